export interface Resource {
  apiVersion: string;
  plural: string;
}

export interface KubeObject {
  metadata: {
    name: string;
    namespace: string;
    uid: string;
    resourceVersion: string;
    deletionTimestamp?: string;
    labels?: Record<string, string>;
    annotations?: Record<string, string>;
    ownerReferences?: { uid: string; kind?: string }[];
    finalizers?: string[];
  };
}

export interface List<T> {
  metadata: { resourceVersion: string; continue?: string };
  items: T[];
}

export const RESOURCES = {
  Pod: { apiVersion: "v1", plural: "pods" },
  ConfigMap: { apiVersion: "v1", plural: "configmaps" },
  Secret: { apiVersion: "v1", plural: "secrets" },
  ServiceAccount: { apiVersion: "v1", plural: "serviceaccounts" },
  Service: { apiVersion: "v1", plural: "services" },
  PersistentVolumeClaim: { apiVersion: "v1", plural: "persistentvolumeclaims" },
  Event: { apiVersion: "v1", plural: "events" },
  Ingress: { apiVersion: "networking.k8s.io/v1", plural: "ingresses" },
  Namespace: { apiVersion: "v1", plural: "namespaces" },
  NetworkPolicy: { apiVersion: "networking.k8s.io/v1", plural: "networkpolicies" },
  PodDisruptionBudget: { apiVersion: "policy/v1", plural: "poddisruptionbudgets" },
  StatefulSet: { apiVersion: "apps/v1", plural: "statefulsets" },
  HorizontalPodAutoscaler: { apiVersion: "autoscaling/v2", plural: "horizontalpodautoscalers" },
  Lease: { apiVersion: "coordination.k8s.io/v1", plural: "leases" },
} satisfies Record<string, Resource>;

/** A name can come from a manifest, and must not lead to another path. */
export const pathPart = (name: string): string => encodeURIComponent(name).replace(/^\.\.?$/, "-");

/** The URL path of a collection, or of an object and its subresource. With no namespace it spans them all. */
export function pathOf({ apiVersion, plural }: Resource, namespace?: string, ...rest: string[]): string {
  const root = apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`;
  const parts = [...(namespace ? ["namespaces", namespace] : []), plural, ...rest];
  return [root, ...parts.map(pathPart)].join("/");
}
