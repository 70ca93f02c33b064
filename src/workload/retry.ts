// How an attempt ends, and whether and when the restart policy tries again.
import { DEFAULT_RETRY_SECONDS } from "../api/application-spec.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { PastAttempt } from "../api/status.ts";
import { timestamp } from "../api/timestamp.ts";
import { raiseMemory } from "./retry-with-more-memory.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { DONE, type Step } from "./step.ts";
import { isClean } from "./teardown.ts";

const MAX_BACKOFF_SECONDS = 300;
/** Under the policy Always, a run that lasted this long was healthy, and the back-off starts over. */
const HEALTHY_RUN_MS = 600_000;
const DISRUPTIONS = new Set<string>(["Evicted", "Preempted", "NodeLost", "ServerRestarted"]);
/** How long FAILED waits for the pods of a stopped attempt. On a lost node they are never deleted. */
const MAX_STOP_MS = 120_000;

/** Whether the operator ends the attempt for this reason, so that its driver may still be running. */
export const stopsDriver = ({ reason = "" }: { reason?: string }): boolean =>
  ["MainThreadFailed", "DriverStartTimeout", "ExecutorStartTimeout", "RunTimeout", "ServerRestarted"].includes(reason);

const wasRefused = ({ state, record }: StatusBuilder): boolean =>
  state === "SUBMISSION_FAILED" || record.pastAttempts?.at(-1)?.outcome === "Refused";

const isExcusedDisruption = ({ workload, record }: StatusBuilder): boolean =>
  !!record.pastAttempts?.at(-1)?.isExcused &&
  Number(record.retries.disruptions) <= Number(workload.policy.onDisruption?.retries);

/** The wait before the next attempt, or undefined if the policy allows none. */
function retryDelayMs(builder: StatusBuilder): number | undefined {
  const policy = builder.workload.spec.restartPolicy ?? {};
  const counts = builder.record.retries;
  if (isExcusedDisruption(builder)) return (policy.onFailureRetryInterval ?? DEFAULT_RETRY_SECONDS) * 1000;
  const [failures = 1, retries = 0, interval = DEFAULT_RETRY_SECONDS] = wasRefused(builder)
    ? [counts.submissionFailures, policy.onSubmissionFailureRetries, policy.onSubmissionFailureRetryInterval]
    : [counts.failures, policy.onFailureRetries, policy.onFailureRetryInterval];
  if (policy.type !== "Always" && (policy.type !== "OnFailure" || failures > retries)) return undefined;
  return Math.min(interval * failures, Math.max(interval, MAX_BACKOFF_SECONDS)) * 1000;
}

function deletePdbAndPodGroups(builder: StatusBuilder): void {
  const { workload, record } = builder;
  const name = record.attempt.driverInfo?.podName;
  if (name && workload.spec.driverPodDisruptionBudget) builder.act({ kind: "deletePdb", name });
  if (workload.spec.batchScheduler || record.lastDriver.hasPodGroup) builder.act({ kind: "deletePodGroups" });
}

function rerun(builder: StatusBuilder, message: string): void {
  // After a refusal, and after a driver that the operator stopped, the run number has been raised already.
  if (stopsDriver(builder.cause)) builder.record.attempt.terminationTime = undefined;
  else if (!wasRefused(builder)) builder.startNextAttempt();
  builder.enter("PENDING_RERUN", cause("Retrying", message));
  builder.emit("Warning", "SparkApplicationPendingRerun", builder.cause.message);
}

export function failPermanently(builder: StatusBuilder, why: Cause): void {
  builder.record.attempt.terminationTime ??= timestamp(builder.now);
  builder.enter("FAILED", why);
  builder.emit("Warning", "SparkApplicationFailed", why.message);
  builder.alert("failure", why);
  deletePdbAndPodGroups(builder);
}

/** A final failure that only waits for its pods to stop becomes FAILED now, so that an edit or a suspension cannot hide it. */
export function finalizeFailure(builder: StatusBuilder): void {
  if (builder.state === "FAILING" && retryDelayMs(builder) === undefined && stopsDriver(builder.cause))
    failPermanently(builder, builder.cause);
}

/** The policy is read at each reconcile, so an edit of it applies to a retry that is still waiting. */
export function awaitRetry(builder: StatusBuilder): Step {
  const { cause: why, endedAt } = builder;
  const delay = retryDelayMs(builder);
  if (delay === undefined) {
    // Whatever follows a FAILED job, such as a schedule's next run, must not find the job's driver still running.
    const isStopping = stopsDriver(why) && !isClean(builder) && !builder.isDue(endedAt + MAX_STOP_MS);
    if (!isStopping) failPermanently(builder, why);
  } else if (builder.isDue(endedAt + delay))
    rerun(builder, `A retry starts once the last attempt (${why.reason}) is cleared away`);
  return DONE;
}

function enterFailure(builder: StatusBuilder, state: "FAILING" | "SUBMISSION_FAILED", why: Cause): void {
  builder.enter(state, why);
  if (retryDelayMs(builder) !== undefined) {
    raiseMemory(builder);
    builder.alert("retry", why);
  } else if (!stopsDriver(why)) failPermanently(builder, why);
}

export function failSubmission(builder: StatusBuilder, why: Cause): void {
  const { retries } = builder.record;
  retries.submissionFailures = (retries.submissionFailures ?? 0) + 1;
  builder.emit("Warning", "SparkApplicationSubmissionFailed", why.message);
  // Kueue treats SUBMISSION_FAILED as the job's end, and would release the quota before the retry.
  enterFailure(builder, builder.workload.queue ? "FAILING" : "SUBMISSION_FAILED", why);
}

/** Gives true if the failure is excused: it then counts against onDisruption's retries, and not against restartPolicy. */
function countFailure({ workload, record: { retries } }: StatusBuilder, why: Cause, endedAt: number): boolean {
  const { disruptions = 0, failures = 0, lastSubmissionAttemptTime } = retries;
  const isExcused = DISRUPTIONS.has(why.reason) && disruptions < Number(workload.policy.onDisruption?.retries);
  const lastedMs = endedAt - Date.parse(lastSubmissionAttemptTime ?? "");
  const wasHealthy = workload.spec.restartPolicy?.type === "Always" && lastedMs > HEALTHY_RUN_MS;
  if (isExcused) retries.disruptions = disruptions + 1;
  else retries.failures = (wasHealthy ? 0 : failures) + 1;
  return isExcused;
}

export function fail(builder: StatusBuilder, why: Cause, endedAt: number, details: Partial<PastAttempt> = {}): void {
  const isExcused = countFailure(builder, why, endedAt) || undefined;
  builder.endAttempt("Failed", why, { ...details, isExcused, endTime: timestamp(endedAt) });
  // The attempt's pods still run. Once the next run number is stored they are deleted, even if this process dies.
  if (stopsDriver(why)) builder.startNextAttempt();
  builder.record.attempt.terminationTime = timestamp(endedAt);
  builder.emit("Warning", why.reason, why.message);
  enterFailure(builder, "FAILING", why);
}

export function succeed(builder: StatusBuilder, endedAt: number): void {
  const { record } = builder;
  const why = cause("Completed", "The job has completed");
  record.attempt.terminationTime = timestamp(endedAt);
  builder.endAttempt("Completed", why, { exitCode: 0, endTime: timestamp(endedAt) });
  builder.alert("success", why);
  if (builder.workload.spec.restartPolicy?.type === "Always") {
    record.retries = { ...record.retries, failures: undefined, disruptions: undefined };
    return rerun(builder, "The job has completed, and its restart policy is Always");
  }
  builder.enter("COMPLETED", why);
  builder.emit("Normal", "SparkApplicationCompleted", why.message);
  deletePdbAndPodGroups(builder);
}
