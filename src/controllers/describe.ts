// The form in which a kind says what `list` and `status` show of it, and the parts that several kinds share.
import type { StoredObject } from "../api/manifest.ts";
import type { Alert, Status } from "../api/status.ts";

export type Cell = string | number | undefined;

/** A section with no rows, or no log, is not shown. */
export type Section = { title: string } & ({ columns: string[]; rows: Cell[][]; footer?: string } | { log?: string });

export interface Describer<T extends StoredObject = StoredObject> {
  /** The columns of `list`, after the name. A final `!` marks a column of states, and `?` one that may be dropped. */
  columns: string[];
  row(object: T, now: number): Cell[];
  /** What `status` shows. A fact with no value is left out. */
  details(object: T, now: number): { facts: Record<string, Cell>; sections: Section[] };
}

const MAX_EXECUTORS = 20;

/** A duration in its two largest units. */
export function formatDuration(ms: number): string | undefined {
  if (Number.isNaN(ms)) return undefined;
  const seconds = Math.max(Math.round(ms / 1000), 0);
  const parts = [
    [Math.floor(seconds / 86_400), "d"],
    [Math.floor(seconds / 3600) % 24, "h"],
    [Math.floor(seconds / 60) % 60, "m"],
    [seconds % 60, "s"],
  ] as const;
  const first = parts.findIndex(([count]) => count > 0);
  const largest = first < 0 ? [] : parts.slice(first, first + 2);
  return largest.map(([count, unit]) => (count ? count + unit : "")).join("") || "0s";
}

/** The time from one stored timestamp to another, or else to `now`. */
export const elapsed = (now: number, from: string | null | undefined, to?: string | null): string | undefined =>
  formatDuration((to ? Date.parse(to) : now) - Date.parse(from ?? ""));

export const pendingAlertsText = (alerts: Alert[] = []): string =>
  alerts.map(({ event, receiver, problem }) => `${event} for ${receiver}${problem ? ` (${problem})` : ""}`).join(", ");

/** A driver's executors, its ended attempts, and the end of the last attempt's log. */
export function driverSections(status: Status | undefined, now: number): Section[] {
  const executors = Object.entries(status?.executorState ?? {})
    .map(([pod, state]): [number, string, string] => [Number(/(?<!\d)\d+$/.exec(pod)?.[0]), state, pod])
    .sort(([a], [b]) => a - b);
  const shown = executors.slice(-MAX_EXECUTORS);
  const more = `These are the last ${MAX_EXECUTORS} of ${executors.length}; -o yaml has them all.`;
  const footer = shown.length < executors.length ? more : undefined;
  const attempts = status?.firesteel?.attempts ?? [];
  const rows = attempts.map((each) => [
    each.run,
    each.outcome,
    each.exitCode,
    elapsed(now, each.startTime, each.endTime),
    each.endTime,
    `${each.reason}: ${each.message}${each.raisedMemory ? ` It had ${each.raisedMemory}.` : ""}`,
  ]);
  return [
    { title: "Executors", columns: ["ID", "STATE!", "POD"], rows: shown, footer },
    { title: "Attempts that have ended", columns: ["ATTEMPT", "OUTCOME!", "EXIT", "RAN?", "ENDED?", "WHY"], rows },
    { title: "From the last one's log", log: attempts.at(-1)?.logTail },
  ];
}
