import type { V1ObjectMeta } from "@kubernetes/client-node";
import { withoutReservedKeys } from "../../api/labels.ts";
import { type Identity, trackingLabels } from "../names-labels-and-paths.ts";

export type ChildKind =
  "Pod" | "ConfigMap" | "Service" | "PersistentVolumeClaim" | "Ingress" | "NetworkPolicy" | "PodDisruptionBudget";

/** An object that an attempt creates. */
export interface Child<Spec = object> {
  apiVersion: string;
  kind: ChildKind | "PodGroup" | "StatefulSet" | "HorizontalPodAutoscaler";
  metadata: V1ObjectMeta & { name: string; namespace: string };
  spec?: Spec;
  data?: Record<string, string>;
  immutable?: boolean;
}

/** Whatever a template or a key says, a child is in its application's namespace and is garbage-collected with it. */
export function childMetadata(
  identity: Identity,
  name: string,
  { labels, annotations }: Pick<V1ObjectMeta, "labels" | "annotations"> = {},
): Child["metadata"] {
  const { name: owner, namespace, uid } = identity.metadata;
  const { apiVersion, kind } = identity.profile.owner;
  return {
    name,
    namespace,
    labels: { ...withoutReservedKeys(labels), ...trackingLabels(identity) },
    ...(annotations && Object.keys(annotations).length > 0 && { annotations }),
    ownerReferences: [{ apiVersion, kind, name: owner, uid, controller: true, blockOwnerDeletion: true }],
  };
}
