import { cause } from "../api/reasons.ts";
import type { Prerequisite } from "./decision.ts";
import type { PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

/** How long past its grace period a pod may linger before that is reported. */
export const LINGER_MS = 15_000;

export const isClean = ({ ledger }: StatusBuilder): boolean => ledger.cleanBefore >= ledger.run;

/** Says which pod keeps a new run from starting. It is never forced away: its process may still be writing. */
export function awaitPods(draft: StatusBuilder, pods: PodView[]): undefined {
  if (draft.ledger.driverUID !== undefined || draft.showsOutcome) return;
  const stuck = pods.find(({ deletedBy }) => deletedBy && draft.isDue(deletedBy + LINGER_MS));
  const foreign = pods.find((pod) => !draft.pods.includes(pod));
  const state = draft.state ?? "SUBMITTED";
  if (stuck?.node && (stuck.unreachable || stuck.phase === "Running")) {
    draft.block(
      state,
      cause("NodeUnreachable", `The node ${stuck.node} has not confirmed that the pod ${stuck.name} has stopped`),
    );
  } else if (stuck) {
    draft.block(
      state,
      cause("EarlierPodsRemain", `The pod ${stuck.name} is deleted, and a finalizer or its node still holds it`),
    );
  } else if (foreign) {
    draft.block(
      state,
      cause("EarlierPodsRemain", `The pod ${foreign.name} of an earlier application of this name is still there`),
    );
  }
}

/** Removes all that was made for earlier run numbers or restored from a backup, and any driver of this one that is not the recorded one. */
export function tearDown(draft: StatusBuilder): Prerequisite | undefined {
  const { ledger, seen } = draft;
  const present = draft.pods.filter(({ gone }) => !gone);
  if (ledger.driverUID !== undefined) {
    draft.remove(
      present.filter(
        ({ role, run, uid }) => role === "driver" && run > 0 && run === ledger.run && uid !== ledger.driverUID,
      ),
    );
  }
  // A restored driver would run the job beside ours. What was restored with it counts as run 0.
  const restored = seen.pods.filter((pod) => pod.isRestored && !pod.gone && !draft.pods.includes(pod));
  const old = [...present.filter(({ run }) => run < ledger.run), ...restored];
  if (old.length > 0) {
    const lowest = old.reduce((least, { run }) => Math.min(least, run), ledger.cleanBefore);
    ledger.cleanBefore = restored.length > 0 ? 0 : lowest;
    draft.remove(old);
    awaitPods(draft, old);
    return undefined;
  }
  if (isClean(draft)) return undefined;
  // The cache may not have seen an executor that the old driver made with its last breath.
  if (!seen.livePods) return { kind: "livePods" };
  if (!seen.swept) return { kind: "sweep", before: ledger.run };
  ledger.cleanBefore = ledger.run;
  return undefined;
}
