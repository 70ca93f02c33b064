// spec.suspend, whether a user or Kueue sets it.
import { cause } from "../api/reasons.ts";
import { isUnderKueue, recordEviction } from "./kueue-admission.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, type Step } from "./step.ts";
import { isClean } from "./teardown.ts";

/** Kubeflow emits a warning for each suspension. Under Kueue a suspension is routine. */
function emit(builder: StatusBuilder, reason: string): void {
  const { queue, sleep } = builder.workload;
  if (!sleep) builder.emit(queue ? "Normal" : "Warning", reason, builder.cause.message);
  else if (builder.state !== "SUSPENDED") builder.emit("Normal", builder.cause.reason, builder.cause.message);
}

function suspend(builder: StatusBuilder): void {
  const { workload, record, pods, state } = builder;
  const why =
    workload.sleep?.asleep ?? cause("Suspended", "The application is suspended, and its pods are being removed");
  // An application that was created suspended has no objects yet, and keeps its first run number.
  const isUnstarted = workload.metadata.generation === 1 && !record.submissionID && pods.length === 0;
  if (isUnstarted) builder.enter("SUSPENDING", why);
  else builder.stop("SUSPENDING", isUnderKueue(builder) && state ? recordEviction(builder) : why);
  if (!workload.queue || !isUnstarted) emit(builder, "SparkApplicationSuspending");
}

export function applySuspension(builder: StatusBuilder): Step {
  const isWanted = builder.workload.spec.suspend;
  const isSuspended = builder.state === "SUSPENDING" || builder.state === "SUSPENDED";
  if (isWanted && !isSuspended && !builder.isFinished) suspend(builder);
  if (!isWanted && isSuspended) {
    const resuming = cause("Resuming", "The application is no longer suspended, and starts afresh");
    builder.enter("RESUMING", builder.workload.sleep?.waking ?? resuming);
    emit(builder, "SparkApplicationResuming");
  }
  return CONTINUE;
}

/** SUSPENDING becomes SUSPENDED once the last attempt's objects are deleted. */
export function finishSuspension(builder: StatusBuilder): void {
  if (builder.state !== "SUSPENDING" || !isClean(builder)) return;
  builder.enter("SUSPENDED", builder.workload.sleep?.asleep ?? cause("Suspended", "The application is suspended"));
  emit(builder, "SparkApplicationSuspended");
}
