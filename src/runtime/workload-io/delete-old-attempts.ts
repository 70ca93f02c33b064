import type { ChildKind } from "../../plan/build/object-metadata.ts";
import type { WorkloadContext } from "./context.ts";
import { deleteOwned } from "./owned-objects.ts";
import { deletePodGroups } from "./pod-groups.ts";

/** Deletes the objects of the run numbers below `before`, except their pods, which teardown deletes. */
export async function cleanUp(context: WorkloadContext, before: number): Promise<void> {
  const kinds: ChildKind[] = ["ConfigMap", "Service", "Ingress", "PodDisruptionBudget", "PersistentVolumeClaim"];
  if (context.renderSettings.networkPeers) kinds.push("NetworkPolicy");
  const kept = context.adapter.stableService?.nameOf(context.object);
  await Promise.all([
    deleteOwned(
      context,
      kinds,
      ({ metadata }, kind, run) => run < before && !(kind === "Service" && metadata.name === kept),
    ),
    deletePodGroups(context, before),
  ]);
}
