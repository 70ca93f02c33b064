// Each attempt has a run number, which its objects carry in a label. The one rule for deleting is to remove what has a
// lower number than status has, and any driver that is not the recorded one.
import { type Cause, cause } from "../api/reasons.ts";
import type { PodView } from "./pod-view.ts";
import { restoredPods } from "./restored-from-backup.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, needs, type Step } from "./step.ts";

/** How long past its grace period a deleted pod may stay before that is reported. */
export const LINGER_MS = 15_000;

/** Whether nothing is left of the earlier run numbers. */
export const isClean = ({ record }: StatusBuilder): boolean => record.oldestRemainingRun >= record.run;

function causeOfStuckPod({ name, node, unreachable, phase }: PodView): Cause {
  return node && (unreachable || phase === "Running")
    ? cause("NodeUnreachable", `The node ${node} has not confirmed that the pod ${name} has stopped`)
    : cause("EarlierPodsRemain", `The pod ${name} is deleted, and a finalizer or its node still holds it`);
}

/** Says which pod keeps a new run from starting. No pod is force-deleted, since its process may still be writing. */
export function reportRemainingPods(builder: StatusBuilder, pods: PodView[]): void {
  if (builder.record.attempt.driverUID !== undefined || builder.showsOutcome) return;
  const stuck = pods.find(({ deletionDeadline }) => deletionDeadline && builder.isDue(deletionDeadline + LINGER_MS));
  const foreign = pods.find((pod) => !builder.pods.includes(pod));
  const message = `The pod ${foreign?.name} of an earlier application of this name is still there`;
  if (stuck || foreign) builder.block(stuck ? causeOfStuckPod(stuck) : cause("EarlierPodsRemain", message));
}

export function tearDown(builder: StatusBuilder): Step {
  const { record, observed } = builder;
  const { driverUID } = record.attempt;
  const present = builder.pods.filter(({ isDeleted }) => !isDeleted);
  const drivers = present.filter(({ role, run }) => role === "driver" && run > 0 && run === record.run);
  if (driverUID !== undefined) builder.deletePods(drivers.filter(({ uid }) => uid !== driverUID));
  const restored = restoredPods(builder);
  const old = [...present.filter(({ run }) => run < record.run), ...restored];
  if (old.length > 0) {
    const lowest = old.reduce((least, { run }) => Math.min(least, run), record.oldestRemainingRun);
    // The objects that were restored with those pods have no usable run number, so all runs are cleaned up again.
    record.oldestRemainingRun = restored.length > 0 ? 0 : lowest;
    builder.deletePods(old);
    reportRemainingPods(builder, old);
  } else if (!isClean(builder)) {
    // The cache may lack an executor that the old driver created just before it stopped.
    if (!observed.livePods) return needs({ kind: "livePods" });
    if (!observed.cleanedUp) return needs({ kind: "cleanUp", before: record.run });
    record.oldestRemainingRun = record.run;
  }
  return CONTINUE;
}
