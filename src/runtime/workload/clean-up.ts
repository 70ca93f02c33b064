import type { ChildKind } from "../../plan/build/object-metadata.ts";
import type { Pass } from "../write-status.ts";
import { deleteChildren, lastingService } from "./owned-objects.ts";
import { deletePodGroups } from "./pod-groups.ts";

/** Deletes all but the pods of the runs below `before`. */
export async function sweep(pass: Pass, before: number): Promise<void> {
  const kinds: ChildKind[] = ["ConfigMap", "Service", "Ingress", "PodDisruptionBudget", "PersistentVolumeClaim"];
  if (pass.settings.networkPeers) kinds.push("NetworkPolicy");
  const kept = pass.connect && lastingService(pass.connect);
  await Promise.all([
    deleteChildren(
      pass,
      kinds,
      ({ metadata }, kind, run) => run < before && !(kind === "Service" && metadata.name === kept),
    ),
    deletePodGroups(pass, before),
  ]);
}
