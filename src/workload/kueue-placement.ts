// Kueue writes a flavor's node selectors and tolerations into the spec, where applying the manifest again takes them out.
// So they are recorded at admission, and every attempt under that admission is placed by the record.
import type { StoredApplication } from "../api/application.ts";
import { canonicalJson } from "../api/attempt.ts";
import { ROLES } from "../api/pod-spec.ts";
import type { Placement } from "../api/status.ts";
import type { Need } from "./decision.ts";
import { needWorkload, workloadOf } from "./kueue-admission.ts";
import type { Draft } from "./status-builder.ts";

type StoredSpec = StoredApplication["spec"];

function placementOf({ nodeSelector, driver = {}, executor = {} }: Partial<Placement>): Placement {
  const of = ({ nodeSelector, tolerations }: typeof driver): Placement["driver"] => ({ nodeSelector, tolerations });
  return { nodeSelector, driver: of(driver), executor: of(executor) };
}

/** The spec, placed as Kueue admitted it. */
export function asAdmitted(spec: StoredSpec, placement: Placement | undefined): StoredSpec {
  if (!placement) return spec;
  const { nodeSelector, driver, executor } = placementOf(placement);
  return { ...spec, nodeSelector, driver: { ...spec.driver, ...driver }, executor: { ...spec.executor, ...executor } };
}

const itemsOf = (placement: Placement): string[] =>
  ROLES.flatMap((role) => {
    const { nodeSelector, tolerations = [] } = placement[role];
    const items = [...Object.entries({ ...placement.nodeSelector, ...nodeSelector }), ...tolerations];
    return items.map((item) => role + canonicalJson(item));
  });

function warnOfUndoneEdit(draft: Draft, admitted: Placement, executors: number | undefined): undefined {
  const { spec, metadata } = draft.app;
  const kept = new Set(itemsOf(admitted));
  const isRecounted = executors !== undefined && executors !== (spec.executor?.instances ?? 0);
  if (!isRecounted && itemsOf(placementOf(spec)).every((item) => kept.has(item))) return;
  const message = `Kueue holds an admitted job to its node selectors, tolerations and count of executors; to change those, run \`firesteel suspend ${metadata.name}\`, edit it, and resume it.`;
  draft.emit("Warning", "EditUndone", message);
}

/** Compares each generation of the spec with the Workload's admission, once. */
export function recordAdmission(draft: Draft): Need | undefined {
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
export function isReadmitted({ app, ledger }: Draft): boolean {
  const stored = app.status?.firesteel?.admission?.id;
  return !!stored && stored !== ledger.admission?.id;
}

/** Whether its driver runs under the admission that it still has, so that no change of placement is Kueue's. */
export const keepsItsPlace = (draft: Draft): boolean =>
  draft.isFollowing && !draft.app.spec.suspend && !!draft.app.status?.firesteel?.admission?.id && !isReadmitted(draft);
