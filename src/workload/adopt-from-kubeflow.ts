// Applications whose status Kubeflow's operator wrote. Their drivers are followed, and nothing starts or stops.

import { GATE } from "../api/labels.ts";
import { cause } from "../api/reasons.ts";
import { hashAdoptedSpec } from "../api/spec-hash.ts";
import type { Prerequisite } from "./decision.ts";
import type { PodView } from "./pod-view.ts";
import { succeed } from "./retry.ts";
import { type StatusBuilder, timestamp } from "./status-builder.ts";
import { starting } from "./track-driver.ts";
import { hasEnded } from "./track-executors.ts";

/** Stands for the uid of a driver that was gone before the takeover. */
const NO_POD = "gone";

/** Kubeflow writes status only after it has made the pod, so a driver may be there that status does not name. */
function driverToAdopt({ pods, state, status }: StatusBuilder): PodView | undefined {
  if (state === "INVALIDATING" || state === "SUSPENDING" || state === "SUSPENDED") return undefined;
  const isTornDown = (pod: PodView): boolean => state === "PENDING_RERUN" && pod.submissionId === status.submissionID;
  return pods.find((pod) => pod.role === "driver" && !pod.gone && !pod.gates?.includes(GATE) && !isTornDown(pod));
}

export function isInherited(draft: StatusBuilder): boolean {
  return !draft.app.status?.firesteel && (draft.state !== undefined || driverToAdopt(draft) !== undefined);
}

function adopt(draft: StatusBuilder, driver: PodView): void {
  const { status, ledger } = draft;
  if (driver.submissionId !== status.submissionID) {
    status.submissionAttempts = (status.submissionAttempts ?? 0) + 1;
    status.executionAttempts = (status.executionAttempts ?? 0) + 1;
    status.lastSubmissionAttemptTime = timestamp(driver.createdAt);
  }
  Object.assign(status, {
    submissionID: driver.submissionId,
    sparkApplicationId: driver.sparkAppId,
    terminationTime: undefined,
  });
  status.driverInfo = { ...status.driverInfo, podName: driver.name };
  Object.assign(ledger, { driverUID: driver.uid, failures: Math.max((status.executionAttempts ?? 1) - 1, 0) });
  if (driver.started) draft.enter("RUNNING", cause("Running", `The driver ${driver.name} is running`));
  else draft.enter("SUBMITTED", starting(driver));
}

/** Starts the ledger from Kubeflow's status, and does nothing else: the next pass goes on from there. */
export function takeOver(draft: StatusBuilder): Prerequisite | undefined {
  const { status, ledger, state = "SUBMITTED" } = draft;
  const isOver = state === "COMPLETED" || state === "FAILED";
  const driver = driverToAdopt(draft);
  if (!driver && !isOver && !draft.seen.livePods) return { kind: "livePods" };

  const run = driver?.run ?? draft.pods.reduce((highest, pod) => Math.max(highest, pod.run), 0);
  const failure = status.applicationState?.errorMessage || "The run failed under Kubeflow's operator";
  Object.assign(ledger, { run, cleanBefore: run, endpointsGeneration: draft.app.metadata.generation });
  Object.assign(ledger, {
    inherited: true,
    stateSince: (isOver ? status.terminationTime : status.lastSubmissionAttemptTime) ?? timestamp(draft.now),
    specHash: draft.pastLimit ? draft.specHash : hashAdoptedSpec(draft.app.spec),
  });
  if (isOver) {
    status.terminationTime ??= timestamp(draft.now);
    const executors = status.executorState ?? {};
    for (const [name, was] of Object.entries(executors)) if (!hasEnded(was)) executors[name] = state;
    draft.enter(state, state === "FAILED" ? cause("JobFailed", failure) : cause("Completed", "The job has completed"));
  } else if (driver) {
    adopt(draft, driver);
  } else if (state === "SUCCEEDING") {
    succeed(draft, draft.endedAt);
  } else if (state === "FAILING") {
    ledger.failures = status.executionAttempts;
    draft.enter(state, cause("JobFailed", failure));
  } else if (state === "SUBMITTED" || state === "RUNNING" || state === "UNKNOWN") {
    Object.assign(ledger, { driverUID: NO_POD, failures: Math.max((status.executionAttempts ?? 1) - 1, 0) });
    draft.enter("RUNNING", cause("Running", "The driver is being looked for"));
  } else {
    if (state === "SUBMISSION_FAILED") ledger.submissionFailures = status.submissionAttempts;
    draft.nextRun();
    const isHeld = state === "SUSPENDED" || state === "SUSPENDING";
    const waiting = isHeld
      ? cause("Suspended", "The application is suspended")
      : cause("Retrying", "A new run is about to start");
    draft.enter(state, state === "SUBMISSION_FAILED" ? cause("SubmissionRefused", failure) : waiting);
  }
  return undefined;
}
