// Kueue writes a flavor's node selectors and tolerations into the spec, and applying the manifest again removes them.
// So they are recorded at admission, and every attempt under that admission is placed by the record.

import { ROLES } from "../api/pod-spec.ts";
import { canonicalJson } from "../api/spec-hash.ts";
import type { Placement } from "../api/status.ts";
import { placementOf } from "../plan/plan-live-application.ts";
import { kueueWorkloadOf, readKueueWorkload } from "./kueue-admission.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, runSteps, type Step } from "./step.ts";

const constraintsOf = (placement: Placement): string[] =>
  ROLES.flatMap((role) => {
    const { nodeSelector, tolerations = [] } = placement[role];
    const items = [...Object.entries({ ...placement.nodeSelector, ...nodeSelector }), ...tolerations];
    return items.map((item) => role + canonicalJson(item));
  });

function warnOfUndoneEdit(builder: StatusBuilder, admitted: Placement, executors: number | undefined): void {
  const { spec, metadata } = builder.workload;
  const kept = new Set(constraintsOf(admitted));
  const isCountEdited = executors !== undefined && executors !== (spec.executor?.instances ?? 0);
  if (!isCountEdited && constraintsOf(placementOf(spec)).every((item) => kept.has(item))) return;
  const message = `Kueue holds an admitted job to its node selectors, tolerations and count of executors; to change those, run \`firesteel suspend ${metadata.name}\`, edit it, and resume it.`;
  builder.emit("Warning", "EditUndone", message);
}

function compareWithAdmission(builder: StatusBuilder): Step {
  const { metadata, spec } = builder.workload;
  const { waiting } = builder.record;
  const { admission: id, executors } = kueueWorkloadOf(builder) ?? {};
  const admitted = id && waiting.admission?.id === id ? waiting.admission.placement : undefined;
  if (admitted) warnOfUndoneEdit(builder, admitted, executors);
  const placement = id ? (admitted ?? placementOf(spec)) : undefined;
  waiting.admission = { generation: metadata.generation, id, placement };
  return CONTINUE;
}

/** Compares each generation of the spec with the Workload's admission, once. */
export function recordAdmission(builder: StatusBuilder): Step {
  const { metadata, spec, queue } = builder.workload;
  const { waiting } = builder.record;
  if (!queue) waiting.admission = undefined;
  if (!queue || spec.suspend || builder.isFinished || builder.exceededLimit) return CONTINUE;
  if (waiting.admission?.generation === metadata.generation) return CONTINUE;
  return runSteps(builder, readKueueWorkload, compareWithAdmission);
}

const storedAdmission = ({ workload }: StatusBuilder): string | undefined => workload.status?.firesteel?.admission?.id;

/** Whether status still holds an earlier admission, from whose placement nothing may be planned. */
export const isReadmitted = (builder: StatusBuilder): boolean =>
  !!storedAdmission(builder) && storedAdmission(builder) !== builder.record.waiting.admission?.id;

/** If the driver's admission still holds, a change of placement in the spec did not come from Kueue. */
export const runsUnderSameAdmission = (builder: StatusBuilder): boolean =>
  builder.hasActiveDriver && !builder.workload.spec.suspend && !!storedAdmission(builder) && !isReadmitted(builder);
