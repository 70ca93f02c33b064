import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { type CronSchedule, parseCronSchedule } from "../../../../src/controllers/schedule/cron.ts";
import { SEED } from "../../../support/arbitraries.ts";

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;

function cronSchedule(schedule: string, zone?: string) {
  const read = parseCronSchedule(schedule, zone, "Asia/Tokyo");
  if ("problem" in read) throw new Error(read.problem);
  return read;
}

function ticks(parsed: CronSchedule, after: number, until: number) {
  const found: number[] = [];
  for (let tick = parsed.next(after); tick <= until; tick = parsed.next(tick)) found.push(tick);
  return found;
}

function nextThree(schedule: string, from: string, zone?: string) {
  const parsed = cronSchedule(schedule, zone);
  let tick = Date.parse(`${from}Z`);
  return [1, 2, 3].map(() => new Date((tick = parsed.next(tick))).toISOString().slice(0, 16)).join(" ");
}

describe("Kubeflow's syntax", () => {
  it.for([
    ["*/20 * * * *", "2026-01-01T00:20 2026-01-01T00:40 2026-01-01T01:00"],
    ["50/5 ? * * ?", "2026-01-01T00:50 2026-01-01T00:55 2026-01-01T01:50"],
    ["*/90 0-12/6 * * *", "2026-01-01T06:00 2026-01-01T12:00 2026-01-02T00:00"],
    ["0 0 * FEB Sat,sun", "2026-02-01T00:00 2026-02-07T00:00 2026-02-08T00:00"],
    ["0 0 13 * mon-tue", "2026-01-05T00:00 2026-01-06T00:00 2026-01-12T00:00"],
    ["0 0 */10 * 1", "2026-01-05T00:00 2026-01-11T00:00 2026-01-12T00:00"],
    ["0 0 */1 * 1", "2026-01-05T00:00 2026-01-12T00:00 2026-01-19T00:00"],
    ["0 0 1-31 * 1", "2026-01-02T00:00 2026-01-03T00:00 2026-01-04T00:00"],
    ["0 0 29 2 *", "2028-02-29T00:00 2032-02-29T00:00 2036-02-29T00:00"],
    ["0 0 31 * *", "2026-01-31T00:00 2026-03-31T00:00 2026-05-31T00:00"],
    ["@weekly", "2026-01-04T00:00 2026-01-11T00:00 2026-01-18T00:00"],
    ["@every 1h30m", "2026-01-01T01:30 2026-01-01T03:00 2026-01-01T04:30"],
    ["CRON_TZ=Asia/Kolkata @daily", "2026-01-01T18:30 2026-01-02T18:30 2026-01-03T18:30"],
    [" TZ=Local  0 0 * * * ", "2026-01-01T15:00 2026-01-02T15:00 2026-01-03T15:00"],
  ])("reads %s", ([schedule, expected]) => {
    expect(nextThree(schedule!, "2026-01-01T00:00", "UTC")).toBe(expected);
  });

  it.for([
    ["0 0 * * * *", "five fields"],
    ["@fortnightly", "five fields"],
    ["60 * * * *", "minute"],
    ["0 0 L * *", "day of the month"],
    ["0 0 * * 7", "day of the week"],
    ["0 0 * * fri-sun", "day of the week"],
    ["0 0 * * 1#2", "day of the week"],
    ["*/0 * * * *", "minute"],
    ["1,,2 * * * *", "minute"],
    ["0 0 30 2 *", "never"],
    ["@every 1w", "interval"],
    ["TZ=Mars/Olympus @daily", "unknown zone"],
  ])("refuses %s", ([schedule, words]) => {
    expect(parseCronSchedule(schedule!, "UTC", "UTC")).toMatchObject({
      code: "invalid-schedule",
      problem: expect.stringContaining(words!),
    });
  });
});

describe("when the clocks change", () => {
  it("a daily job's skipped time runs an hour later, and its repeated time runs once", () => {
    expect(nextThree("30 2 * * *", "2026-03-28T00:00", "Europe/Oslo")).toBe(
      "2026-03-28T01:30 2026-03-29T01:30 2026-03-30T00:30",
    );
    expect(nextThree("30 2 * * *", "2026-10-24T00:00", "Europe/Oslo")).toBe(
      "2026-10-24T00:30 2026-10-25T00:30 2026-10-26T01:30",
    );
  });

  // Changes of an hour and of half an hour, at midnight and later, in both hemispheres, and zones with none.
  const CHANGES = Object.entries({
    "Europe/Oslo": ["2026-03-29", "2026-10-25"],
    "America/New_York": ["2026-03-08", "2026-11-01"],
    "America/Santiago": ["2026-04-05", "2026-09-06"],
    "America/Havana": ["2026-03-08", "2026-11-01"],
    "America/St_Johns": ["2026-03-08", "2026-11-01"],
    "Australia/Lord_Howe": ["2026-04-05", "2026-10-04"],
    "Pacific/Chatham": ["2026-04-05", "2026-09-27"],
    "Asia/Kathmandu": ["2026-06-01"],
  }).flatMap(([zone, days]) => days.map((day) => ({ zone, day: Date.parse(day) })));

  /** Every quarter of an hour for five days, with what the zone's clocks show then. It shares nothing with the code. */
  const CLOCKS = CHANGES.map(({ zone, day }) => {
    const format = new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "short" });
    const instants = Array.from({ length: 5 * 96 }, (_, index) => day - 2 * DAY + index * 15 * MINUTE);
    return { zone, day, shown: instants.map((instant) => ({ instant, text: format.format(instant) })) };
  });
  const clocks = fc.constantFrom(...CLOCKS);
  const minute = fc.constantFrom("00", "15", "30", "45");
  const options = { seed: SEED, numRuns: 300 };

  it("a daily job runs once on each day, at its time if the day has it", async () => {
    const hour = fc
      .oneof(fc.nat(3), fc.integer({ min: 22, max: 23 }), fc.nat(23))
      .map((number) => String(number).padStart(2, "0"));
    await fc.assert(
      fc.property(clocks, hour, minute, ({ zone, day, shown }, hh, mm) => {
        const found = ticks(cronSchedule(`${mm} ${hh} * * *`, zone), day - 4 * DAY, day + 5 * DAY);
        for (const offset of [-1, 0, 1]) {
          const wanted = `${new Date(day + offset * DAY).toISOString().slice(0, 10)} ${hh}:${mm}`;
          const first = shown.find(({ text }) => text >= wanted)!;
          const near = found.filter((tick) => Math.abs(tick - first.instant) < 12 * 60 * MINUTE);
          expect(near).toHaveLength(1);
          expect(near[0]! - first.instant).toBeLessThanOrEqual(first.text === wanted ? 0 : 45 * MINUTE);
          expect(near[0]).toBeGreaterThanOrEqual(first.instant);
        }
      }),
      options,
    );
  });

  it("an hourly job runs whenever the clocks show its minute", async () => {
    await fc.assert(
      fc.property(clocks, fc.uniqueArray(minute, { minLength: 1 }), ({ zone, shown }, minutes) => {
        const wanted = shown
          .filter(({ text }) => minutes.includes(text.slice(-2) as any))
          .map(({ instant }) => instant);
        expect(ticks(cronSchedule(`${minutes.join(",")} * * * *`, zone), wanted[0]! - 1, wanted.at(-1)!)).toEqual(
          wanted,
        );
      }),
      { ...options, numRuns: 25 },
    );
  });

  it("the next and the latest tick are the same from wherever they are looked for", async () => {
    const schedule = fc.constantFrom("30 2 * * *", "15,45 0-3 * * *", "0 */2 * * *", "20 * * * *", "0 0 * * 0");
    await fc.assert(
      fc.property(clocks, schedule, fc.integer({ min: -DAY, max: DAY }), ({ zone, day }, text, offset) => {
        const parsed = cronSchedule(text, zone);
        const now = day + offset;
        const all = ticks(parsed, day - (text.endsWith("0") ? 9 : 2.2) * DAY, now);
        expect(parsed.latest(all[0]!, now)).toBe(all.at(-1));
        expect(parsed.next(now)).toBe(parsed.next(all.at(-1)!));
      }),
      { ...options, numRuns: 120 },
    );
  });
});

it("finds the latest tick after years of downtime", () => {
  const [from, now] = [Date.parse("2020-01-01T00:00Z"), Date.parse("2026-05-05T10:07:30Z")];
  expect(cronSchedule("* * * * *", "Europe/Oslo").latest(from, now)).toBe(now - 30_000);
  expect(cronSchedule("@every 1h").latest(from, now)).toBe(Date.parse("2026-05-05T10:00Z"));
});
