// How an attempt ends, and what the restart policy makes of it.
import { DEFAULT_RETRY_SECONDS } from "../api/application-spec.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { PastAttempt } from "../api/status.ts";
import { raiseMemory } from "./retry-memory.ts";
import { type StatusBuilder, timestamp } from "./status-builder.ts";
import { isClean } from "./teardown.ts";
import { stopsDriver } from "./timeouts.ts";

const MAX_BACKOFF_SECONDS = 300;
/** Under Always, a run that lasted this long was healthy, and the back-off starts over. */
const HEALTHY_RUN_MS = 600_000;
const DISRUPTIONS = new Set<string>(["Evicted", "Preempted", "NodeLost"]);
/** How long a timed-out attempt's pods may keep it from FAILED. On a lost node they never go. */
const MAX_STOP_MS = 120_000;

const wasRefused = ({ state, ledger }: StatusBuilder): boolean =>
  state === "SUBMISSION_FAILED" || ledger.attempts?.at(-1)?.outcome === "Refused";

/** The wait before the next try, or undefined if the policy allows none. */
function retryDelayMs(draft: StatusBuilder): number | undefined {
  const { app, care, ledger } = draft;
  const policy = app.spec.restartPolicy ?? {};
  if (ledger.attempts?.at(-1)?.isExcused && Number(ledger.disruptions) <= Number(care.onDisruption?.retries))
    return (policy.onFailureRetryInterval ?? DEFAULT_RETRY_SECONDS) * 1000;
  const [failures = 1, retries = 0, interval = DEFAULT_RETRY_SECONDS] = wasRefused(draft)
    ? [ledger.submissionFailures, policy.onSubmissionFailureRetries, policy.onSubmissionFailureRetryInterval]
    : [ledger.failures, policy.onFailureRetries, policy.onFailureRetryInterval];
  if (policy.type !== "Always" && (policy.type !== "OnFailure" || failures > retries)) return undefined;
  return Math.min(interval * failures, Math.max(interval, MAX_BACKOFF_SECONDS)) * 1000;
}

function dropReservations(draft: StatusBuilder): undefined {
  const name = draft.status.driverInfo?.podName;
  if (name && draft.app.spec.driverPodDisruptionBudget) draft.act({ kind: "deleteBudget", name });
  if (draft.app.spec.batchScheduler || draft.ledger.hasPodGroup) draft.act({ kind: "deletePodGroups" });
}

function rerun(draft: StatusBuilder, message: string): undefined {
  // A refusal and a timeout have moved the run number on already.
  if (!wasRefused(draft) && !stopsDriver(draft.cause)) draft.nextRun();
  if (stopsDriver(draft.cause)) draft.status.terminationTime = undefined;
  draft.enter("PENDING_RERUN", cause("Retrying", message));
  draft.emit("Warning", "SparkApplicationPendingRerun", draft.cause.message);
}

export function failForGood(draft: StatusBuilder, why: Cause): undefined {
  draft.status.terminationTime ??= timestamp(draft.now);
  draft.enter("FAILED", why);
  draft.emit("Warning", "SparkApplicationFailed", why.message);
  draft.alert("failure", why);
  dropReservations(draft);
}

/** A last failure that only waits for its pods to go stands, whatever comes next: an edit, or a suspension. */
export function concludeFailure(draft: StatusBuilder): undefined {
  if (draft.state === "FAILING" && retryDelayMs(draft) === undefined && stopsDriver(draft.cause))
    failForGood(draft, draft.cause);
}

/** The policy is read anew each time, so an edit of it applies to a retry that is still waiting. */
export function awaitRetry(draft: StatusBuilder): undefined {
  const delay = retryDelayMs(draft);
  if (delay === undefined) {
    // Whatever follows a FAILED job, such as a schedule's next run, must not find its driver still running.
    const isStopping = stopsDriver(draft.cause) && !isClean(draft) && !draft.isDue(draft.endedAt + MAX_STOP_MS);
    if (!isStopping) failForGood(draft, draft.cause);
  } else if (draft.isDue(draft.endedAt + delay))
    rerun(draft, `A retry starts once the last attempt (${draft.cause.reason}) is cleared away`);
}

function enterFailure(draft: StatusBuilder, state: "FAILING" | "SUBMISSION_FAILED", why: Cause): undefined {
  draft.enter(state, why);
  if (retryDelayMs(draft) !== undefined) {
    raiseMemory(draft);
    draft.alert("retry", why);
  } else if (!stopsDriver(why)) failForGood(draft, why);
}

export function failSubmission(draft: StatusBuilder, why: Cause): undefined {
  draft.ledger.submissionFailures = (draft.ledger.submissionFailures ?? 0) + 1;
  draft.emit("Warning", "SparkApplicationSubmissionFailed", why.message);
  // Kueue takes SUBMISSION_FAILED for the end, and would give the quota away before the retry.
  enterFailure(draft, draft.queue ? "FAILING" : "SUBMISSION_FAILED", why);
}

export function fail(draft: StatusBuilder, why: Cause, endedAt: number, details: Partial<PastAttempt> = {}): undefined {
  const lasted = endedAt - Date.parse(draft.status.lastSubmissionAttemptTime ?? "");
  const startsOver = draft.app.spec.restartPolicy?.type === "Always" && lasted > HEALTHY_RUN_MS;
  const { ledger } = draft;
  const isExcused =
    (DISRUPTIONS.has(why.reason) && (ledger.disruptions ?? 0) < Number(draft.care.onDisruption?.retries)) || undefined;
  if (isExcused) ledger.disruptions = (ledger.disruptions ?? 0) + 1;
  else ledger.failures = (startsOver ? 0 : (ledger.failures ?? 0)) + 1;
  draft.close("Failed", why, { ...details, isExcused, endTime: timestamp(endedAt) });
  // Its pods still run. Once the next number is stored they are removed, whatever becomes of this process.
  if (stopsDriver(why)) draft.nextRun();
  draft.status.terminationTime = timestamp(endedAt);
  draft.emit("Warning", why.reason, why.message);
  enterFailure(draft, "FAILING", why);
}

export function succeed(draft: StatusBuilder, endedAt: number): undefined {
  const why = cause("Completed", "The job has completed");
  draft.status.terminationTime = timestamp(endedAt);
  draft.close("Completed", why, { exitCode: 0, endTime: timestamp(endedAt) });
  draft.alert("success", why);
  if (draft.app.spec.restartPolicy?.type === "Always") {
    Object.assign(draft.ledger, { failures: undefined, disruptions: undefined });
    return rerun(draft, "The job has completed, and its restart policy is Always");
  }
  draft.enter("COMPLETED", why);
  draft.emit("Normal", "SparkApplicationCompleted", why.message);
  dropReservations(draft);
}
