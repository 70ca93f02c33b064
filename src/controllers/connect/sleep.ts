// When a server sleeps and wakes. This is the pure rule, and usage-cache.ts finds out what it asks for.
import { type SleepRecord, type StoredConnect, sleepAfterMs } from "../../api/connect.ts";
import { ANNOTATIONS } from "../../api/labels.ts";
import { digest } from "../../api/names.ts";
import { timestamp } from "../../api/timestamp.ts";
import { isAtLeast } from "../../spark/version.ts";
import { findCondition } from "../../workload/conditions.ts";
import { stateOf } from "../../workload/status-summary.ts";
import { REPORT_SECONDS, type SessionReport } from "./session-reporter.ts";

const MAX_LOOK_INTERVAL_MS = 60_000;
/** Spark 3 has no call that ends a session. It expires one after this time, but notices only when another client comes. */
const SPARK_3_SESSION_MS = 3_600_000;

export interface Use {
  /** Whether a job that wants to run names the server. */
  hasJobs: boolean;
  /** When this process last saw such a job come or go, which may both have happened since the last decision. */
  jobSeenAt?: number;
  /** Until then, the last report still holds. */
  nextLookAt?: number;
  /** Absent until it is asked for, and null if it cannot be read. */
  report?: SessionReport | null;
}

export interface SleepDecision {
  /** Absent for a server that never sleeps. */
  record?: SleepRecord;
  requeueAt?: number;
  /** Decide again with a report that is read now. */
  needsReport?: true;
}

/** Status keeps whole seconds, and a time that was rounded down would let the server sleep early. */
const roundedUp = (ms: number): string => timestamp(Math.ceil(ms / 1000) * 1000);

function idleOf(report: SessionReport | null, sparkVersion?: string): { ms: number; by?: SleepRecord["keptAwakeBy"] } {
  if (!report) return { ms: 0, by: "Unknown" };
  if (report.isWorking) return { ms: 0, by: "Query" };
  if (report.sessions === 0) return { ms: report.quietMs };
  const sinceExpiry = isAtLeast(sparkVersion, 4, 0) ? 0 : report.quietMs - SPARK_3_SESSION_MS;
  return sinceExpiry > 0 ? { ms: sinceExpiry } : { ms: 0, by: "Session" };
}

/** The record of a server that a job, an edit or a request has used since `before`. Undefined if none has. */
function afterUse({ metadata, status }: StoredConnect, { hasJobs }: Use, now: number): SleepRecord | undefined {
  const before = status?.firesteel?.sleep;
  const request = metadata.annotations?.[ANNOTATIONS.wake];
  const wakeRequest = request === undefined ? before?.wakeRequest : digest(request).slice(0, 16);
  const isRequested = wakeRequest !== before?.wakeRequest || status?.observedGeneration !== metadata.generation;
  const hadJobs = before?.keptAwakeBy === "Job";
  if (before && !isRequested && hasJobs === hadJobs) return hasJobs ? { ...before, since: undefined } : undefined;
  return { lastUseTime: roundedUp(now), wakeRequest, keptAwakeBy: hasJobs ? "Job" : undefined };
}

function decideByReport(connect: StoredConnect, record: SleepRecord, use: Use, now: number): SleepDecision {
  if (use.report === undefined) return { needsReport: true };
  const idle = idleOf(use.report, connect.spec.sparkVersion);
  const remaining = sleepAfterMs(connect.spec) - idle.ms;
  if (remaining <= 0) return { record: { ...record, keptAwakeBy: undefined, since: record.since ?? timestamp(now) } };
  const wait = Math.min(Math.max(remaining, REPORT_SECONDS * 1000), MAX_LOOK_INTERVAL_MS);
  return { record: { ...record, keptAwakeBy: idle.by, since: undefined }, requeueAt: now + wait };
}

function decideWhileAwake(connect: StoredConnect, before: SleepRecord, use: Use, now: number): SleepDecision {
  const limit = sleepAfterMs(connect.spec);
  const lastUse = Math.max(Date.parse(before.lastUseTime ?? "") || now, use.jobSeenAt ?? 0);
  const record = { ...before, lastUseTime: roundedUp(lastUse) };
  // A server with a problem stays up, since a sleeping one counts as healthy.
  const ready = findCondition(connect, "Ready");
  if (ready?.status !== "True") return { record: { ...record, keptAwakeBy: undefined } };
  const dueAt = Math.max(lastUse + limit, Date.parse(ready.lastTransitionTime) + limit, use.nextLookAt ?? 0);
  return dueAt > now ? { record, requeueAt: dueAt } : decideByReport(connect, record, use, now);
}

/**
 * A server falls asleep in two decisions. The first only stores the state Sleeping, after which no job starts on it. The
 * second looks at the jobs and the sessions again, and only then is the pod stopped.
 */
export function decideSleep(connect: StoredConnect, use: Use, now: number): SleepDecision {
  const limit = sleepAfterMs(connect.spec);
  if (!limit) return {};
  const before = connect.status?.firesteel?.sleep;
  const used = afterUse(connect, use, now);
  if (used || !before) return { record: used, requeueAt: use.hasJobs ? undefined : now + limit };
  if (before.since) {
    const isStopped = stateOf(connect.status?.firesteel?.application).startsWith("SUSPEND");
    return isStopped ? { record: before } : decideByReport(connect, before, use, now);
  }
  return decideWhileAwake(connect, before, use, now);
}
