// The state machine of a workload. It is pure: runtime/workload-io/ does the reads and the writes.
import { cause } from "../api/reasons.ts";
import { adoptFromKubeflow } from "./adopt-from-kubeflow.ts";
import type { Decision, Observed, Prerequisite, Workload } from "./decide-types.ts";
import { diagnoseRefusedRequest } from "./diagnose/refused-requests.ts";
import { awaitAdmission, readKueueWorkload, readSpecErrors } from "./kueue-admission.ts";
import { isReadmitted, recordAdmission } from "./kueue-placement.ts";
import { awaitRetry } from "./retry.ts";
import { resetMemoryAboveCeiling } from "./retry-with-more-memory.ts";
import { applySpecChange, recordSpec } from "./spec-changes.ts";
import { startDriver } from "./start-driver.ts";
import { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, type Needs, runSteps, type Step } from "./step.ts";
import { applySuspension, finishSuspension } from "./suspend.ts";
import { syncEndpoints } from "./sync-endpoints.ts";
import { tearDown } from "./teardown.ts";
import { deleteWhenExpired } from "./time-to-live.ts";
import { trackDriver } from "./track-driver.ts";
import { trackLeftoverExecutors } from "./track-executors.ts";
import { uploadDeadline } from "./upload-deadline.ts";

const STEPS = [
  awaitUpload,
  adoptFromKubeflow,
  // The driver comes before the spec: a job that ended just before an edit or a suspension must not run again.
  trackDriver,
  trackLeftoverExecutors,
  keepDriverThroughInvalidEdit,
  recordAdmission,
  applySpecChange,
  applySuspension,
  storeBeforeActing,
  tearDown,
  actOnState,
];

/** A `firesteel submit` that was killed leaves a partial upload. Deleting the application deletes its ConfigMaps too. */
function awaitUpload(builder: StatusBuilder): Step {
  const abandonedAt = uploadDeadline(builder.workload.metadata);
  if (abandonedAt === undefined || builder.record.submissionID) return CONTINUE;
  // Kueue may admit the job during the upload, and so change its spec.
  recordSpec(builder);
  builder.enter("SUBMITTED", cause("Uploading", "Its files are being uploaded"));
  if (builder.workload.canExpire && builder.isDue(abandonedAt)) builder.act({ kind: "deleteApplication" });
  return DONE;
}

function keepDriverThroughInvalidEdit(builder: StatusBuilder): Step {
  const errors = builder.observed.invalidEdit;
  if (!builder.hasActiveDriver || !errors) return CONTINUE;
  builder.block(cause("InvalidSpec", errors));
  return DONE;
}

/** Pods are created and deleted from the stored status. So if this decision changes what they depend on, it ends here. */
function storeBeforeActing(builder: StatusBuilder): Step {
  const isNewRun = builder.record.run !== (builder.workload.status?.firesteel?.run ?? 1);
  const isResuming = builder.state === "RESUMING" && builder.storedState !== "RESUMING";
  return isNewRun || isResuming || isReadmitted(builder) ? DONE : resetMemoryAboveCeiling(builder);
}

function actOnState(builder: StatusBuilder): Step {
  if (builder.hasActiveDriver) return syncEndpoints(builder);
  if (builder.isFinished) return deleteWhenExpired(builder);
  if (builder.state === "FAILING" || builder.state === "SUBMISSION_FAILED") return awaitRetry(builder);
  finishSuspension(builder);
  if (!builder.workload.spec.suspend) return startDriver(builder);
  const isQueued = builder.workload.queue && builder.state === "SUSPENDED";
  return isQueued ? runSteps(builder, readKueueWorkload, readSpecErrors, awaitAdmission) : DONE;
}

function reportRefusal(builder: StatusBuilder): void {
  const { refusal } = builder.observed;
  if (refusal && !builder.showsOutcome) builder.block(diagnoseRefusedRequest(refusal));
}

/**
 * Gives the next status with the actions that may follow once it is stored, or else a prerequisite. The caller then
 * satisfies that, adds the answer to `observed`, and calls again.
 */
export function decide(workload: Workload, observed: Observed, now: number): Decision | Needs<Prerequisite> {
  const builder = new StatusBuilder(workload, observed, now);
  const step = runSteps(builder, ...STEPS);
  if (step.kind === "needs") return step;
  reportRefusal(builder);
  return builder.build();
}

/** The decision after `observed.refusal`: nothing moves, and status says why. Undefined if there is nothing to write. */
export function decideAfterRefusal(workload: Workload, observed: Observed, now: number): Decision | undefined {
  const builder = new StatusBuilder(workload, observed, now);
  if (!workload.status?.firesteel || (builder.showsOutcome && !builder.record.alerts)) return undefined;
  reportRefusal(builder);
  return builder.build();
}
