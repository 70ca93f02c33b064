// The times that a schedule names, in the syntax of Kubeflow's cron library.
import { Cron } from "croner";
import { parseDuration } from "../../api/duration.ts";
import { error, type Finding, quote } from "../../api/finding.ts";
import { instantsOf, isZone, offsetsAround } from "./time-zones.ts";

export interface CronSchedule {
  /** The first tick after a time. */
  next(after: number): number;
  /** The last tick up to `now`, given one that is not after it. */
  latest(tick: number, now: number): number;
}

const WORDS = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
]);

const FIELDS = [
  { name: "minute", least: 0, most: 59, words: "" },
  { name: "hour", least: 0, most: 23, words: "" },
  { name: "day of the month", least: 1, most: 31, words: "" },
  { name: "month", least: 1, most: 12, words: "jan feb mar apr may jun jul aug sep oct nov dec" },
  { name: "day of the week", least: 0, most: 6, words: "sun mon tue wed thu fri sat" },
];

/** Says what is wrong, and then how to mend it. */
class Unreadable extends Error {
  readonly fix: string;

  constructor(problem: string, fix: string) {
    super(problem);
    this.fix = fix;
  }
}

/** A field as a plain list or `*`. Croner takes more syntax than Kubeflow, and reads some of the shared syntax otherwise. */
function spellOut(text: string, { name, least, most, words }: (typeof FIELDS)[number]): string {
  const valueOf = (word: string): number =>
    /^\d+$/.test(word)
      ? Number(word)
      : words.split(" ").includes(word)
        ? words.split(" ").indexOf(word) + least
        : Number.NaN;
  const items = text.toLowerCase().split(",");
  const values = items.flatMap((item) => {
    const [, from = "", to, step] = /^([*?]|\w+)(?:-(\w+))?(?:\/(\d+))?$/.exec(item) ?? [];
    const isAny = from === "*" || from === "?";
    const first = isAny ? least : valueOf(from || "none");
    const last = to && !isAny ? valueOf(to) : isAny || step ? most : first;
    const stride = Number(step ?? 1);
    if (!(least <= first && first <= last && last <= most && stride > 0)) {
      const fix = `write *, or values from ${least} to ${most} as in 1,3, 1-5 or */2`;
      throw new Unreadable(`has ${quote(item)} as its ${name}`, fix);
    }
    return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, index) => first + index * stride);
  });
  return items.some((item) => /^[*?](\/0*1)?$/.test(item)) ? "*" : [...new Set(values)].join(",");
}

function every(text: string): CronSchedule {
  const ms = parseDuration(text);
  if (!ms || ms > 3e12)
    throw new Unreadable(`has ${quote(text)} as its interval`, "write one such as 90s, 15m, 36h or 7d");
  if (ms < 1000) throw new Unreadable(`has ${quote(text)} as its interval, below the limit of 1s`, "write 1s or more");
  const interval = Math.floor(ms / 1000) * 1000;
  return {
    next: (after) => Math.floor(after / 1000) * 1000 + interval,
    latest: (tick, now) => now - ((now - tick) % interval),
  };
}

function cron(text: string, zone: string): CronSchedule {
  const parts = text.split(/\s+/);
  if (parts.length !== 5) {
    const fix = `write minute, hour, day, month and weekday, or @every 15m, or one of ${[...WORDS.keys()].join(", ")}`;
    throw new Unreadable("does not have five fields", fix);
  }
  const fields = FIELDS.map((field, index) => spellOut(parts[index] ?? "", field));
  const pattern = new Cron(fields.join(" "), { timezone: "UTC" });
  const nextWall = (after: number): number => pattern.nextRun(new Date(after))?.getTime() ?? Number.POSITIVE_INFINITY;
  if (!Number.isFinite(nextWall(0))) throw new Unreadable("never falls due", "name a day that the month has");

  // A job of every hour goes by real time. Any other runs once for each wall time, even one that is skipped or repeated.
  const isHourly = fields[1] === "*" || fields[1]?.split(",").length === 24;
  const ticksAt = (wall: number): number[] => {
    const instants = instantsOf(zone, wall);
    return isHourly ? instants : [instants[0] ?? wall - offsetsAround(zone, wall)[0]];
  };
  const next = (after: number): number => {
    let best = Number.POSITIVE_INFINITY;
    let wall = nextWall(after + Math.min(...offsetsAround(zone, after)));
    // Around a change of the clocks, a later wall time can be an earlier instant.
    for (; wall - Math.max(...offsetsAround(zone, wall)) < best; wall = nextWall(wall))
      best = Math.min(best, ...ticksAt(wall).filter((tick) => tick > after));
    return best;
  };
  const latest = (tick: number, now: number): number => {
    // By halving, since a year of downtime is half a million ticks of some schedules.
    let [known, bound] = [tick, now];
    while (next(known) <= bound) {
      const middle = Math.floor((known + bound) / 2);
      const found = next(middle);
      if (found <= bound) known = found;
      else [known, bound] = [next(known), middle];
    }
    return known;
  };
  return { next, latest };
}

/** `localZone` is what an unset zone, or `Local`, stands for. */
export function parseCronSchedule(
  schedule: string,
  timeZone: string | undefined,
  localZone: string,
): CronSchedule | Finding {
  const [, prefixed, text = ""] = /^(?:(?:CRON_)?TZ=(\S*)\s*)?(.*)$/s.exec(schedule.trim()) ?? [];
  const named = (prefixed ?? timeZone) || "Local";
  const zone = named === "Local" ? localZone : named;
  if (!isZone(zone)) {
    const path = ["spec", prefixed === undefined ? "timeZone" : "schedule"];
    return error(
      "invalid-schedule",
      path,
      `names the unknown zone ${quote(zone)}`,
      "write one such as Europe/Oslo or UTC",
    );
  }
  try {
    return text.startsWith("@every") ? every(text.slice(6).trim()) : cron(WORDS.get(text) ?? text, zone);
  } catch (problem) {
    if (!(problem instanceof Unreadable)) throw problem;
    return error("invalid-schedule", ["spec", "schedule"], problem.message, problem.fix);
  }
}
