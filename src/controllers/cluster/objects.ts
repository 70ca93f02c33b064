// The objects of a SparkCluster, under the names that Apache's operator gives them.
import type { V1ObjectMeta, V1ServiceSpec, V1StatefulSetSpec } from "@kubernetes/client-node";
import { CLUSTER, CLUSTER_ROLES, type ClusterRole, clusterSelector } from "../../api/cluster.ts";
import { LABELS, withoutReservedKeys } from "../../api/labels.ts";
import { hashSpec } from "../../api/spec-hash.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import { podSpecOf, portsOf } from "./pod.ts";
import { isAutoscaled, portOf, type ResolvedCluster } from "./resolve.ts";

/** On each object: a hash of what it was built from. The object is rewritten only when that changes. */
export const HASH_ANNOTATION = "firesteel/spec-hash";
/** On the workers' StatefulSet under an autoscaler: the initWorkers that was last applied. */
export const INITIAL_ANNOTATION = "firesteel/initial-workers";

/** A worker that leaves takes cached data with it, so they come sooner than they go. */
const DEFAULT_AUTOSCALER = {
  metrics: [
    {
      type: "ContainerResource",
      containerResource: { name: "cpu", container: "worker", target: { type: "Utilization", averageUtilization: 30 } },
    },
  ],
  behavior: {
    scaleUp: { policies: [{ type: "Pods", value: 1, periodSeconds: 60 }] },
    scaleDown: { policies: [{ type: "Pods", value: 1, periodSeconds: 600 }] },
  },
};

const selectorOf = ({ metadata }: ResolvedCluster, role?: ClusterRole): Record<string, string> => ({
  ...clusterSelector(metadata.name),
  ...(role && { [LABELS.role]: role }),
});

function metadataOf(cluster: ResolvedCluster, role: ClusterRole | undefined, own: V1ObjectMeta = {}): V1ObjectMeta {
  const apaches = {
    "spark.operator/spark-cluster-name": cluster.metadata.name,
    "spark-version": cluster.spec.runtimeVersions.sparkVersion,
  };
  return {
    labels: { ...withoutReservedKeys(own.labels), ...apaches, ...selectorOf(cluster, role) },
    annotations: withoutReservedKeys(own.annotations),
  };
}

interface Draft extends Pick<Child, "apiVersion" | "kind"> {
  suffix: string;
  metadata: V1ObjectMeta;
  spec: object;
  /** What the hash is taken of, if not the object itself. */
  source?: object;
}

function childOf(
  { metadata: owner }: ResolvedCluster,
  { apiVersion, kind, suffix, metadata, spec, source }: Draft,
): Child {
  const { name, namespace, uid } = owner;
  return {
    apiVersion,
    kind,
    metadata: {
      name: `${name}-${suffix}`,
      namespace,
      labels: metadata.labels,
      annotations: { ...metadata.annotations, [HASH_ANNOTATION]: hashSpec(source ?? { metadata, spec }) },
      ownerReferences: [
        { apiVersion: CLUSTER.apiVersion, kind: CLUSTER.kind, name, uid, controller: true, blockOwnerDeletion: true },
      ],
    },
    spec,
  };
}

/** Executors listen on any port, so the namespace gets all of them. The administrator's peers get the UIs alone. */
function networkPolicy(cluster: ResolvedCluster): Draft {
  const peers = cluster.settings.networkPeers ?? [];
  const ports = CLUSTER_ROLES.map((role) => ({ port: portOf(cluster.conf, role) }));
  const ingress = [{ from: [{ podSelector: {} }] }, ...(peers.length > 0 ? [{ from: peers, ports }] : [])];
  return {
    apiVersion: "networking.k8s.io/v1",
    kind: "NetworkPolicy",
    suffix: "cluster",
    metadata: metadataOf(cluster, undefined),
    spec: { podSelector: { matchLabels: selectorOf(cluster) }, policyTypes: ["Ingress"], ingress },
  };
}

/** The master's Service has an address of its own, so that no cache of names hides a restarted master from its workers. */
function service(cluster: ResolvedCluster, role: ClusterRole): Draft {
  const { serviceMetadata, serviceSpec: own } = cluster.spec[`${role}Spec`] ?? {};
  const ports = portsOf(cluster.conf, role).map(({ name, containerPort }) => ({
    name,
    port: containerPort,
    targetPort: name,
  }));
  const spec: V1ServiceSpec = {
    publishNotReadyAddresses: role === "worker",
    ...(role === "worker" && (own?.type ?? "ClusterIP") === "ClusterIP" && { clusterIP: "None" }),
    ...own,
    selector: selectorOf(cluster, role),
    ports: [
      ...ports.filter(({ name, port }) => !own?.ports?.some((other) => other.name === name || other.port === port)),
      ...(own?.ports ?? []).map((port) => ({ ...port, name: port.name || `port-${port.port}` })),
    ],
  };
  return {
    apiVersion: "v1",
    kind: "Service",
    suffix: `${role}-svc`,
    metadata: metadataOf(cluster, role, serviceMetadata),
    spec,
  };
}

/** Only what the user wrote for this role is hashed, so neither a new default nor the other role's edit restarts a pod. */
function statefulSet(cluster: ResolvedCluster, role: ClusterRole): Draft {
  const { sparkConf, runtimeVersions, clusterTolerations, [`${role}Spec` as const]: own = {} } = cluster.spec;
  const { statefulSetMetadata, statefulSetSpec } = own;
  const { initWorkers } = clusterTolerations.instanceConfig;
  const daemon = cluster[role];
  const spec: V1StatefulSetSpec = {
    ...statefulSetSpec,
    replicas: role === "master" ? 1 : initWorkers,
    ordinals: undefined,
    podManagementPolicy: "Parallel",
    serviceName: `${cluster.metadata.name}-${role}-svc`,
    selector: { matchLabels: selectorOf(cluster, role) },
    template: { metadata: metadataOf(cluster, role, daemon.template.metadata), spec: podSpecOf(cluster, daemon) },
  };
  const metadata = metadataOf(cluster, role, statefulSetMetadata);
  if (role === "worker" && isAutoscaled(cluster.spec))
    metadata.annotations = { ...metadata.annotations, [INITIAL_ANNOTATION]: String(initWorkers) };
  const source = { sparkConf, runtimeVersions, statefulSetMetadata, statefulSetSpec };
  return { apiVersion: "apps/v1", kind: "StatefulSet", suffix: role, metadata, spec, source };
}

/** Unlike a minimum, this does not keep a node with the only worker from being drained. */
const disruptionBudget = (cluster: ResolvedCluster): Draft => ({
  apiVersion: "policy/v1",
  kind: "PodDisruptionBudget",
  suffix: "worker-pdb",
  metadata: metadataOf(cluster, "worker"),
  spec: { maxUnavailable: 1, selector: { matchLabels: selectorOf(cluster, "worker") } },
});

function autoscaler(cluster: ResolvedCluster): Draft {
  const { minWorkers, maxWorkers } = cluster.spec.clusterTolerations.instanceConfig;
  return {
    apiVersion: "autoscaling/v2",
    kind: "HorizontalPodAutoscaler",
    suffix: "worker-hpa",
    metadata: metadataOf(cluster, "worker"),
    spec: {
      ...(cluster.spec.workerSpec?.horizontalPodAutoscalerSpec ?? DEFAULT_AUTOSCALER),
      scaleTargetRef: { apiVersion: "apps/v1", kind: "StatefulSet", name: `${cluster.metadata.name}-worker` },
      minReplicas: Math.max(minWorkers, 1),
      maxReplicas: maxWorkers,
    },
  };
}

/** In the order in which they are created: no pod may run before the policy that guards it. */
export function clusterObjects(cluster: ResolvedCluster): Child[] {
  return [
    networkPolicy(cluster),
    ...CLUSTER_ROLES.map((role) => service(cluster, role)),
    ...CLUSTER_ROLES.map((role) => statefulSet(cluster, role)),
    disruptionBudget(cluster),
    ...(isAutoscaled(cluster.spec) ? [autoscaler(cluster)] : []),
  ].map((draft) => childOf(cluster, draft));
}
