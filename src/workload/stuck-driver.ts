// Whether a running driver is stuck: it gets no executors, or its main thread has died and the JVM stays up.
import { type Cause, cause } from "../api/reasons.ts";
import type { LogPart } from "./decide-types.ts";
import { diagnoseDeadMainThread, diagnoseUncaught, isSafeToStop } from "./diagnose/dead-main-thread.ts";
import { relevantLines } from "./diagnose/find-exception-in-log.ts";
import { diagnoseNoExecutors, diagnoseNoFreeWorker } from "./diagnose/no-executors.ts";
import type { PodView } from "./pod-view.ts";
import { fail } from "./retry.ts";
import { serverExecutorProblem } from "./run-on-server.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, needs, type Step } from "./step.ts";
import { executorBlocker, hasHadExecutors, hasLostAllExecutors } from "./track-executors.ts";

/** No driver asks for executors this soon after its creation, so until then their absence means nothing. */
const FIRST_EXECUTOR_MS = 10_000;
const NO_EXECUTOR_POLL = { share: 1 / 8, minMs: 3000, maxMs: 600_000 };
const RECHECK_MS = 30_000;
/** How long a JVM whose main thread has died may take to exit by itself. */
const SHUTDOWN_MS = 60_000;
/** Spark logs a refusal every second while it lasts, so a refusal further back than this many lines is over. */
const RECENT_LINES = 80;

export const driverStarting = ({ name }: PodView): Cause => cause("Submitted", `The driver pod ${name} is starting`);
export const driverRunning = ({ name }: PodView): Cause => cause("Running", `The driver ${name} is running`);

interface LogCheck {
  part: LogPart;
  diagnose: (log: string) => Cause | undefined;
  /** Absent if the check is repeated only while it finds something. */
  recheckAt?: number;
}

/** What to look for in the driver's log, if its pods leave the question open. */
function logCheckFor(builder: StatusBuilder, driver: PodView, podBlocker: Cause | undefined): LogCheck | undefined {
  const { isDriverOnly, hasDynamicAllocation } = builder.record.lastDriver;
  if (!hasHadExecutors(builder) && builder.isDue(driver.createdAt + FIRST_EXECUTOR_MS)) {
    const recheckAt = builder.backoff(driver.createdAt, NO_EXECUTOR_POLL);
    const withoutPods = (log: string): Cause | undefined =>
      diagnoseDeadMainThread(log, false) ?? diagnoseNoFreeWorker(log);
    if (isDriverOnly) return { part: "recent", diagnose: withoutPods, recheckAt };
    return {
      part: "head",
      diagnose: (log) => diagnoseDeadMainThread(log, !hasDynamicAllocation) ?? diagnoseNoExecutors(log),
      recheckAt,
    };
  }
  if (podBlocker) return undefined;
  if (hasLostAllExecutors(builder)) {
    const diagnose = (log: string): Cause | undefined =>
      diagnoseDeadMainThread(log, !hasDynamicAllocation) ??
      diagnoseNoExecutors(log.split("\n").slice(-RECENT_LINES).join("\n"));
    return { part: "recent", diagnose, recheckAt: builder.now + RECHECK_MS };
  }
  const isDue = builder.observed.isLogPollDue || builder.cause.reason === "MainThreadFailed";
  return isDue ? { part: "recent", diagnose: (log) => diagnoseDeadMainThread(log, false) } : undefined;
}

/** Fails the attempt if the main thread has been dead for SHUTDOWN_MS and Spark has stopped, and otherwise only reports. */
function reportBlocker(builder: StatusBuilder, blocker: Cause): void {
  const { log = "" } = builder.observed;
  const deadSince = builder.cause.reason === "MainThreadFailed" && isSafeToStop(log) && builder.blockedSince;
  if (deadSince && blocker.reason === "MainThreadFailed" && builder.isDue(deadSince + SHUTDOWN_MS))
    fail(builder, blocker, builder.now, { logTail: relevantLines(log) || undefined });
  else builder.block(blocker, "RUNNING");
}

function checkForBlocker(builder: StatusBuilder, driver: PodView): Step {
  const { log } = builder.observed;
  let blocker = executorBlocker(builder);
  const check = logCheckFor(builder, driver, blocker);
  if (check) {
    if (log === undefined) return needs({ kind: "log", pod: driver, part: check.part });
    blocker = check.diagnose(log);
    if (check.recheckAt || blocker) builder.requeue(check.recheckAt ?? builder.now + RECHECK_MS);
  }
  const { mainThreadFailure } = builder.record.attempt;
  if (mainThreadFailure) blocker ??= { reason: "MainThreadFailed", message: mainThreadFailure };
  blocker ??= serverExecutorProblem(builder);
  if (blocker) reportBlocker(builder, blocker);
  else builder.enter("RUNNING", driverRunning(driver));
  return CONTINUE;
}

export function trackRunningDriver(builder: StatusBuilder, driver: PodView): Step {
  const { isLogPollDue, uncaught } = builder.observed;
  const { attempt } = builder.record;
  if (builder.state !== "RUNNING") builder.emit("Normal", "SparkDriverRunning", driverRunning(driver).message);
  if (isLogPollDue && !attempt.mainThreadFailure) {
    if (uncaught === undefined) return needs({ kind: "uncaught", pod: driver });
    attempt.mainThreadFailure = diagnoseUncaught(uncaught)?.message;
  }
  return checkForBlocker(builder, driver);
}
