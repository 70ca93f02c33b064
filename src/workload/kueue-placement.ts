// Kueue writes a flavor's node selectors and tolerations into the spec, where applying the manifest again takes them out.
// So they are recorded at admission, and every attempt under that admission is placed by the record.

import { ROLES } from "../api/pod-spec.ts";
import { canonicalJson } from "../api/spec-hash.ts";
import type { Placement } from "../api/status.ts";
import { placementOf } from "../plan/plan-stored.ts";
import type { Prerequisite } from "./decision.ts";
import { needWorkload, workloadOf } from "./kueue-admission.ts";
import type { StatusBuilder } from "./status-builder.ts";

const itemsOf = (placement: Placement): string[] =>
  ROLES.flatMap((role) => {
    const { nodeSelector, tolerations = [] } = placement[role];
    const items = [...Object.entries({ ...placement.nodeSelector, ...nodeSelector }), ...tolerations];
    return items.map((item) => role + canonicalJson(item));
  });

function warnOfUndoneEdit(draft: StatusBuilder, admitted: Placement, executors: number | undefined): undefined {
  const { spec, metadata } = draft.app;
  const kept = new Set(itemsOf(admitted));
  const isRecounted = executors !== undefined && executors !== (spec.executor?.instances ?? 0);
  if (!isRecounted && itemsOf(placementOf(spec)).every((item) => kept.has(item))) return;
  const message = `Kueue holds an admitted job to its node selectors, tolerations and count of executors; to change those, run \`firesteel suspend ${metadata.name}\`, edit it, and resume it.`;
  draft.emit("Warning", "EditUndone", message);
}

/** Compares each generation of the spec with the Workload's admission, once. */
export function recordAdmission(draft: StatusBuilder): Prerequisite | undefined {
  const { app, ledger, queue } = draft;
  const { generation } = app.metadata;
  if (!queue) ledger.admission = undefined;
  if (!queue || app.spec.suspend || draft.isFinished || draft.pastLimit) return undefined;
  if (ledger.admission?.generation === generation) return undefined;
  const need = needWorkload(draft);
  if (need) return need;
  const { admission: id, executors } = workloadOf(draft) ?? {};
  const earlier = id && ledger.admission?.id === id ? ledger.admission.placement : undefined;
  if (earlier) warnOfUndoneEdit(draft, earlier, executors);
  ledger.admission = { generation, id, placement: id ? (earlier ?? placementOf(app.spec)) : undefined };
  return undefined;
}

/** Whether the stored record is of an earlier admission. Nothing may be planned from it. */
export function isReadmitted({ app, ledger }: StatusBuilder): boolean {
  const stored = app.status?.firesteel?.admission?.id;
  return !!stored && stored !== ledger.admission?.id;
}

/** Whether its driver runs under the admission that it still has, so that no change of placement is Kueue's. */
export const keepsItsPlace = (draft: StatusBuilder): boolean =>
  draft.isFollowing && !draft.app.spec.suspend && !!draft.app.status?.firesteel?.admission?.id && !isReadmitted(draft);
