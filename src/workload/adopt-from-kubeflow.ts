// An application whose status Kubeflow's operator wrote. Its driver is tracked from here on, and nothing starts or stops.

import { SCHEDULING_GATE } from "../api/labels.ts";
import { type Cause, cause, type Reason } from "../api/reasons.ts";
import { hashAdoptedSpec } from "../api/spec-hash.ts";
import { isEndState, type State } from "../api/status.ts";
import { timestamp } from "../api/timestamp.ts";
import type { PodView } from "./pod-view.ts";
import { succeed } from "./retry.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, type Step } from "./step.ts";
import { driverRunning, driverStarting } from "./stuck-driver.ts";

/** Recorded as the uid of a driver that was deleted before the adoption. */
const DELETED_DRIVER_UID = "gone";

/** Kubeflow writes status only after it has created the pod, so there may be a driver that status does not name. */
function driverToAdopt({ pods, state, record }: StatusBuilder): PodView | undefined {
  if (state === "INVALIDATING" || state === "SUSPENDING" || state === "SUSPENDED") return undefined;
  const isOfLastRun = (pod: PodView): boolean => state === "PENDING_RERUN" && pod.submissionId === record.submissionID;
  return pods.find(
    (pod) => pod.role === "driver" && !pod.isDeleted && !pod.gates?.includes(SCHEDULING_GATE) && !isOfLastRun(pod),
  );
}

const failure = ({ workload }: StatusBuilder, reason: Reason): Cause =>
  cause(reason, workload.status?.applicationState?.errorMessage || "The run failed under Kubeflow's operator");

function recordDriverUid({ record: { attempt, retries } }: StatusBuilder, uid: string): void {
  attempt.driverUID = uid;
  retries.failures = Math.max((retries.executionAttempts ?? 1) - 1, 0);
}

function adoptDriver(builder: StatusBuilder, driver: PodView): void {
  const { attempt, retries, submissionID } = builder.record;
  if (driver.submissionId !== submissionID) {
    retries.submissionAttempts = (retries.submissionAttempts ?? 0) + 1;
    retries.executionAttempts = (retries.executionAttempts ?? 0) + 1;
    retries.lastSubmissionAttemptTime = timestamp(driver.createdAt);
  }
  builder.record.submissionID = driver.submissionId;
  attempt.sparkApplicationId = driver.sparkAppId;
  attempt.terminationTime = undefined;
  attempt.driverInfo = { ...attempt.driverInfo, podName: driver.name };
  recordDriverUid(builder, driver.uid);
  if (driver.started) builder.enter("RUNNING", driverRunning(driver));
  else builder.enter("SUBMITTED", driverStarting(driver));
}

function adoptFinished(builder: StatusBuilder, state: "COMPLETED" | "FAILED"): void {
  const { attempt } = builder.record;
  attempt.terminationTime ??= timestamp(builder.now);
  attempt.executorState &&= Object.fromEntries(
    Object.entries(attempt.executorState).map(([name, was]) => [name, isEndState(was) ? was : state]),
  );
  builder.enter(
    state,
    state === "FAILED" ? failure(builder, "JobFailed") : cause("Completed", "The job has completed"),
  );
}

function adoptWithoutDriver(builder: StatusBuilder, state: State): void {
  const { retries } = builder.record;
  if (state === "SUCCEEDING") return succeed(builder, builder.endedAt);
  if (state === "FAILING") {
    retries.failures = retries.executionAttempts;
    return builder.enter(state, failure(builder, "JobFailed"));
  }
  if (state === "SUBMITTED" || state === "RUNNING" || state === "UNKNOWN") {
    recordDriverUid(builder, DELETED_DRIVER_UID);
    return builder.enter("RUNNING", cause("Running", "The driver is being looked for"));
  }
  builder.startNextAttempt();
  if (state === "SUBMISSION_FAILED") {
    retries.submissionFailures = retries.submissionAttempts;
    builder.enter(state, failure(builder, "SubmissionRefused"));
  } else if (state === "SUSPENDED" || state === "SUSPENDING")
    builder.enter(state, cause("Suspended", "The application is suspended"));
  else builder.enter(state, cause("Retrying", "A new run is about to start"));
}

function startRecord(builder: StatusBuilder, driver: PodView | undefined): void {
  const { workload, record, pods, isFinished } = builder;
  const { attempt, retries } = record;
  record.run = driver?.run ?? pods.reduce((highest, pod) => Math.max(highest, pod.run), 0);
  record.oldestRemainingRun = record.run;
  record.stateSince =
    (isFinished ? attempt.terminationTime : retries.lastSubmissionAttemptTime) ?? timestamp(builder.now);
  record.spec = {
    isFromKubeflow: true,
    specHash: builder.exceededLimit ? builder.specHash : hashAdoptedSpec(workload.spec),
  };
  attempt.endpointsGeneration = workload.metadata.generation;
}

/** Only writes the first record, from Kubeflow's status. The next reconcile goes on from that record. */
export function adoptFromKubeflow(builder: StatusBuilder): Step {
  if (builder.workload.status?.firesteel) return CONTINUE;
  const { state, isFinished } = builder;
  const driver = driverToAdopt(builder);
  if (!state && !driver) return CONTINUE;
  if (!driver && !isFinished && !builder.observed.livePods) return needs({ kind: "livePods" });
  startRecord(builder, driver);
  if (isEndState(state)) adoptFinished(builder, state);
  else if (driver) adoptDriver(builder, driver);
  else if (state) adoptWithoutDriver(builder, state);
  return DONE;
}
