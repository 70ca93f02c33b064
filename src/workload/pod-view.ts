import type { V1ContainerStatus, V1ObjectMeta, V1Pod, V1PodStatus } from "@kubernetes/client-node";
import { ANNOTATIONS, applicationUidOf, isOwnerless, LABELS, runOf } from "../api/labels.ts";
import { type Role, sparkContainerName } from "../api/pod-spec.ts";
import { parseQuantity } from "../api/quantity.ts";
import { cut } from "../api/reasons.ts";
import {
  conditionOf,
  hasRun,
  isSandboxUp,
  type PodTermination,
  timeOf,
  viewTermination,
} from "./pod-exit-and-eviction.ts";

interface PodIdentity {
  name: string;
  uid: string;
  appUid?: string;
  run: number;
  role: Role;
  /** The driver that created this executor. */
  owner?: { name: string; uid: string };
  submissionId?: string;
  sparkAppId?: string;
  createdAt: number;
  /** The pod was restored from a backup of another pod. */
  isRestored?: boolean;
}

interface PodScheduling {
  gates?: string[];
  scheduler?: string;
  node?: string;
  unschedulable?: string;
  /** When the pod was bound to a node, if that node's kubelet has reported nothing about it since. */
  unclaimedSince?: number;
}

/** All that the operator reads of a pod, and so all that its cache keeps. */
export interface PodView extends PodIdentity, PodScheduling, PodTermination {
  /** The pod has been deleted, and this view is its last state. */
  isDeleted?: boolean;
  phase: string;
  unreachable: boolean;
  /** The pod's volumes and network are set up. */
  isSandboxUp?: boolean;
  container: string;
  /** The Spark container has run, or still does. */
  started: boolean;
  /** `ready` and `ip` are kept for drivers alone. */
  ready?: boolean;
  ip?: string;
  waiting?: { container: string; image: string; reason: string; message: string };
  memoryLimit?: string;
  /** The memory limit that this executor should have and does not. */
  raiseLimitTo?: string;
}

const STARTING = new Set(["ContainerCreating", "PodInitializing"]);

/**
 * A backup tool drops a pod's owner. So does `kubectl delete --cascade=orphan`, but the operator created that pod: it has
 * its own uid as an annotation, or else the operator among its field managers.
 */
function isRestored(metadata: V1ObjectMeta): boolean {
  const since = (timeOf(metadata.creationTimestamp) ?? 0) - 60_000;
  return (
    isOwnerless(metadata) &&
    metadata.annotations?.[ANNOTATIONS.podUid] !== metadata.uid &&
    !metadata.managedFields?.some(({ manager, time }) => manager === "firesteel" && Number(timeOf(time)) >= since)
  );
}

function waitingOf(status: V1PodStatus, spark: V1ContainerStatus | undefined): PodView["waiting"] {
  for (const container of [...(status.initContainerStatuses ?? []), spark, ...(status.containerStatuses ?? [])]) {
    const { reason, message = "" } = container?.state?.waiting ?? {};
    if (container && reason && !STARTING.has(reason))
      return { container: container.name, image: container.image, reason, message: cut(message, 600) };
  }
  return undefined;
}

/** When a node stops reporting, the node controller clears only the pod's readiness, and gives no reason. */
function isUnreachable(status: V1PodStatus): boolean {
  const unready = status.phase === "Running" && conditionOf(status, "Ready", "False");
  if (!unready) return status.phase === "Unknown";
  return /^(Node|$)/.test(unready.reason ?? "") && !!conditionOf(status, "ContainersReady", "True");
}

function viewIdentity(metadata: V1ObjectMeta): PodIdentity {
  const labels = metadata.labels ?? {};
  const role = labels[LABELS.role] === "executor" ? "executor" : "driver";
  const owner = role === "executor" ? metadata.ownerReferences?.find(({ kind }) => kind === "Pod") : undefined;
  return {
    name: metadata.name ?? "",
    uid: metadata.uid ?? "",
    appUid: applicationUidOf(metadata),
    run: runOf(metadata),
    role,
    owner: owner && { name: owner.name, uid: owner.uid },
    submissionId: labels[LABELS.submissionId],
    sparkAppId: role === "driver" ? labels[LABELS.sparkAppId] : undefined,
    createdAt: timeOf(metadata.creationTimestamp) ?? 0,
    isRestored: isRestored(metadata) || undefined,
  };
}

function viewScheduling({ metadata, spec, status = {} }: V1Pod, sparkStatus?: V1ContainerStatus): PodScheduling {
  const { nodeName: node, schedulerName, schedulingGates } = spec ?? {};
  const unscheduled = conditionOf(status, "PodScheduled", "False");
  const boundAt = conditionOf(status, "PodScheduled", "True")?.lastTransitionTime ?? metadata?.creationTimestamp;
  return {
    gates: schedulingGates?.map(({ name }) => name),
    scheduler: schedulerName === "default-scheduler" ? undefined : schedulerName,
    node,
    unschedulable: unscheduled?.reason === "SchedulingGated" ? undefined : unscheduled?.message,
    unclaimedSince: node && !status.startTime && !sparkStatus ? timeOf(boundAt) : undefined,
  };
}

function viewContainer(
  { metadata, spec }: V1Pod,
  role: Role,
): Pick<PodView, "container" | "memoryLimit" | "raiseLimitTo"> {
  const spark = spec?.containers.find(({ name }) => name === sparkContainerName(role)) ?? spec?.containers[0];
  const memoryLimit = spark?.resources?.limits?.memory;
  const wanted = role === "executor" ? metadata?.annotations?.[ANNOTATIONS.memoryLimit] : undefined;
  const isTooLow = wanted && memoryLimit && Number(parseQuantity(wanted)) > Number(parseQuantity(memoryLimit));
  return { container: spark?.name ?? "", memoryLimit, raiseLimitTo: isTooLow ? wanted : undefined };
}

/** `earlier` is the last view under the pod's name, which shows the order in which things happened to the pod. */
export function viewPod(pod: V1Pod, earlier?: PodView): PodView {
  const { metadata = {}, status = {} } = pod;
  const before = earlier?.uid === metadata.uid ? earlier : undefined;
  const identity = viewIdentity(metadata);
  const spark = viewContainer(pod, identity.role);
  const sparkStatus = status.containerStatuses?.find(({ name }) => name === spark.container);
  return {
    phase: status.phase ?? "Pending",
    isSandboxUp: isSandboxUp(status),
    unreachable: isUnreachable(status),
    started: before?.started || (sparkStatus ? hasRun(sparkStatus) : status.phase === "Running"),
    waiting: waitingOf(status, sparkStatus),
    ...identity,
    ...spark,
    ...viewScheduling(pod, sparkStatus),
    ...viewTermination(pod, sparkStatus, before),
    ...(identity.role === "driver" && { ready: !!conditionOf(status, "Ready", "True"), ip: status.podIP }),
  };
}

/** The Spark container's exit decides, since a sidecar may keep the pod itself running. */
export const hasTerminated = ({ exit, phase, isDeleted }: PodView): boolean =>
  !!exit || !!isDeleted || phase === "Succeeded" || phase === "Failed";
