// All that the operator reads of a cluster's pods and objects, and so all that its caches keep.
import type { V1ContainerStatus, V1Pod, V1StatefulSet } from "@kubernetes/client-node";
import type { ClusterRole } from "../../api/cluster.ts";
import { LABELS, type Labelled } from "../../api/labels.ts";
import type { StoredMetadata } from "../../api/manifest.ts";
import { type PodView, viewPod } from "../../workload/pod-view.ts";
import { HASH_ANNOTATION, INITIAL_ANNOTATION } from "./objects.ts";

export interface DaemonPod extends Omit<PodView, "role"> {
  role: ClusterRole;
  setUid?: string;
  revision?: string;
  /** When Spark's container started, while it runs. */
  runningSince?: string;
  /** How Spark's container last ended, until it has passed its startup probe again. */
  crash?: { code: number; reason?: string; at?: string; error?: string };
  cores?: number;
  memoryMiB?: number;
}

export interface ChildView {
  kind: string;
  name: string;
  uid: string;
  isDeleting: boolean;
  owners: string[];
  hash?: string;
  /** The rest is of StatefulSets alone. */
  replicas?: number;
  initialWorkers?: string;
  /** The revision that its pods are to have. Absent until Kubernetes has observed the latest edit, or if none is rolled. */
  revision?: string;
}

function viewRun({ started, state, lastState }: V1ContainerStatus): Pick<DaemonPod, "runningSince" | "crash"> {
  const ended = started ? undefined : (state?.terminated ?? lastState?.terminated);
  return {
    runningSince: state?.running?.startedAt?.toString(),
    crash: ended && { code: ended.exitCode, reason: ended.reason, at: ended.finishedAt?.toString() },
  };
}

/** From the pod itself, which may be of an earlier spec. */
function offered({ spec }: V1Pod, flag: string): number | undefined {
  const args = spec?.containers[0]?.args ?? [];
  return Number.parseInt(args.find((_, at) => args[at - 1] === flag) ?? "", 10) || undefined;
}

export function viewDaemonPod(pod: V1Pod, before?: DaemonPod): DaemonPod {
  const { labels = {}, ownerReferences } = pod.metadata ?? {};
  const view = viewPod(pod, before && { ...before, role: "driver" });
  const status = pod.status?.containerStatuses?.find(({ name }) => name === view.container);
  return {
    ...view,
    role: labels[LABELS.role] === "master" ? "master" : "worker",
    setUid: ownerReferences?.[0]?.uid,
    revision: labels["controller-revision-hash"],
    ...(status && viewRun(status)),
    cores: offered(pod, "--cores"),
    memoryMiB: offered(pod, "--memory"),
  };
}

export function viewChild(
  kind: string,
  object: { metadata: Omit<StoredMetadata, "generation" | "ownerReferences"> & Labelled },
): ChildView {
  const { name, uid, deletionTimestamp, ownerReferences = [], annotations = {} } = object.metadata;
  const { metadata, spec, status } = object as unknown as V1StatefulSet;
  const isRolled =
    status?.observedGeneration === metadata?.generation &&
    spec?.updateStrategy?.type !== "OnDelete" &&
    !spec?.updateStrategy?.rollingUpdate?.partition;
  return {
    kind,
    name,
    uid,
    isDeleting: !!deletionTimestamp,
    owners: ownerReferences.map((owner) => owner.uid),
    hash: annotations[HASH_ANNOTATION],
    replicas: spec?.replicas,
    initialWorkers: annotations[INITIAL_ANNOTATION],
    revision: isRolled ? status?.updateRevision : undefined,
  };
}
