// What a change of the spec does: it starts a new run, moves the pods, or is refused.

import { formatFinding } from "../api/finding.ts";
import { cannotRunAgain } from "../api/kueue.ts";
import { type Cause, cause } from "../api/reasons.ts";
import { hasHash, hashUnplacedSpec } from "../api/spec-hash.ts";
import { ignoreSuspensionIfAdmitted, isUnderKueue, readKueueWorkload, readSpecErrors } from "./kueue-admission.ts";
import { runsUnderSameAdmission } from "./kueue-placement.ts";
import { finalizeFailure } from "./retry.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, type Step } from "./step.ts";

/** `placement` is what Kueue writes as it suspends or resumes a job. Unlike an edit, it does not reset the retries. */
type Change = "edit" | "placement" | undefined;

function detectChange(builder: StatusBuilder): Change {
  const { spec } = builder.workload;
  const { specHash, unplacedHash, isFromKubeflow, wasSuspended } = builder.record.spec;
  // The invalid field may be one that the hash leaves out.
  if (builder.cause.reason === "InvalidSpec" && builder.isNewGeneration) return "edit";
  if (specHash === builder.specHash || hasHash(spec, specHash, isFromKubeflow)) return undefined;
  // Kueue can evict and admit a job again between two reconciles, so the spec need not be suspended.
  const mayBeFromKueue = spec.suspend || wasSuspended || isUnderKueue(builder);
  if (!mayBeFromKueue || unplacedHash !== hashUnplacedSpec(spec)) return "edit";
  return runsUnderSameAdmission(builder) ? undefined : "placement";
}

/** Makes the current spec the one against which the next edit is detected. */
export function recordSpec({ workload: { metadata, spec }, record, specHash, exceededLimit }: StatusBuilder): void {
  if (exceededLimit) return;
  const { wasSuspended, ...before } = record.spec;
  const specGeneration = before.specHash === specHash ? before.specGeneration : metadata.generation;
  record.spec = { specHash, specGeneration, unplacedHash: hashUnplacedSpec(spec), wasSuspended };
}

/** An invalid spec would fail the job, and Kueue never admits a finished job again. So the old driver runs on. */
function refuseInvalidEdit(builder: StatusBuilder): Step {
  const { specErrors } = builder.observed;
  if (specErrors === undefined) return readSpecErrors(builder);
  if (specErrors === "") return CONTINUE;
  builder.refuseEdit(cause("InvalidSpec", `The edit starts nothing, and the job runs on: ${specErrors}`));
  return DONE;
}

/** Under Kueue, neither an invalid edit nor a user's suspension may stop the driver. Both give DONE. */
function checkWithKueue(builder: StatusBuilder, change: Change): Step {
  const { suspend } = builder.workload.spec;
  const isAffected = builder.hasActiveDriver ? change || suspend : change && builder.isFinished;
  const step = isAffected ? readKueueWorkload(builder) : CONTINUE;
  if (step.kind !== "continue" || !isAffected || builder.isFinished || !isUnderKueue(builder)) return step;
  if (change === "edit") return suspend ? CONTINUE : refuseInvalidEdit(builder);
  return suspend ? ignoreSuspensionIfAdmitted(builder) : CONTINUE;
}

/** A size limit neither stops a run nor undoes an outcome, and is reported only once the spec is edited. */
function oversizedEdit(builder: StatusBuilder): Cause | undefined {
  const { exceededLimit, hasActiveDriver, isFinished, hasRefusedEdit, isNewGeneration } = builder;
  if (!exceededLimit || !(hasRefusedEdit || isNewGeneration) || !(hasActiveDriver || isFinished)) return undefined;
  return cause("InvalidSpec", `The edit starts nothing: ${formatFinding(exceededLimit)}`);
}

function restartForEdit(builder: StatusBuilder): void {
  if (builder.state !== "SUSPENDED") {
    const message = "The spec has changed, so a new run starts once the last one's pods are gone";
    builder.stop("INVALIDATING", cause("SpecChanged", message));
    builder.emit("Normal", "SparkApplicationPendingRerun", builder.cause.message);
  }
  builder.record.retries = {};
}

function applyChange(builder: StatusBuilder, change: NonNullable<Change>): void {
  const { metadata, spec } = builder.workload;
  if (change === "edit" && builder.isFinished && isUnderKueue(builder))
    return builder.refuseEdit(cause("WorkloadFinished", `The edit starts nothing: ${cannotRunAgain(metadata.name)}`));
  builder.refuseEdit(undefined);
  if (change === "edit") restartForEdit(builder);
  else if (builder.hasActiveDriver && !spec.suspend)
    builder.stop("RESUMING", cause("Resuming", "Its pods are to be placed elsewhere, so it starts afresh"));
  recordSpec(builder);
}

export function applySpecChange(builder: StatusBuilder): Step {
  const { workload, record } = builder;
  const change = detectChange(builder);
  const step = checkWithKueue(builder, change);
  if (step.kind !== "continue") return step;
  if (workload.spec.suspend || change) finalizeFailure(builder);
  record.spec.wasSuspended = workload.spec.suspend || undefined;
  if (change) applyChange(builder, change);
  else builder.refuseEdit(oversizedEdit(builder));
  if (!change && workload.canSuspend && !builder.isFinished && !builder.exceededLimit)
    record.spec.unplacedHash ??= hashUnplacedSpec(workload.spec);
  return CONTINUE;
}
