import type { V1ContainerStatus, V1ObjectMeta, V1Pod, V1PodCondition } from "@kubernetes/client-node";
import { ANNOTATIONS, applicationUidOf, isOwnerless, LABELS, runOf } from "../api/labels.ts";
import { sparkContainerName } from "../api/pod-spec.ts";
import { parseQuantity } from "../api/quantity.ts";
import { cut } from "../api/reasons.ts";
import { deletionOf, disruptionOf, type Exit, exitOf, hasRun, timeOf } from "./pod-exit.ts";

/** All that the operator reads of a pod, and so all that its cache keeps. */
export interface PodView {
  name: string;
  uid: string;
  appName: string;
  appUid?: string;
  run: number;
  role: "driver" | "executor";
  /** The driver that made this executor. */
  owner?: { name: string; uid: string };
  submissionId?: string;
  sparkAppId?: string;
  createdAt: number;
  /** When a deletion in progress should be over. */
  deletedBy?: number;
  /** When that deletion was asked for, if a state was seen that shows it. */
  deletedAt?: number;
  /** It no longer exists; this is its last state. */
  gone?: boolean;
  gates?: string[];
  scheduler?: string;
  node?: string;
  unschedulable?: string;
  phase: string;
  /** Why Kubernetes is ending or has ended the pod, if it is not the job's own doing. */
  disruption?: { reason: string; message: string };
  /** It was deleted before its Spark container had ended. */
  interrupted?: boolean;
  /** All its containers have ended, and the kubelet has yet to give the phase, and with it any reason of its own. */
  awaitsPhase?: boolean;
  /** Its exit was seen while its sandbox was up. A kubelet that stops a pod takes the sandbox down with the containers. */
  exitedByItself?: boolean;
  /** It was made from a backup of another pod. */
  isRestored?: boolean;
  unreachable: boolean;
  /** When it was bound to a node, if that node has said nothing of it since. */
  unclaimedSince?: number;
  /** Its volumes and network are set up. */
  prepared?: boolean;
  container: string;
  /** Its Spark container has run, or still does. */
  started: boolean;
  /** These two are kept for drivers alone. */
  ready?: boolean;
  ip?: string;
  exit?: Exit;
  failedInit?: Exit;
  waiting?: { container: string; image: string; reason: string; message: string };
  memoryLimit?: string;
  /** The memory limit that this executor should have and does not. */
  raiseLimitTo?: string;
}

const STARTING = new Set(["ContainerCreating", "PodInitializing"]);

/** A backup tool leaves the owner out. So does `kubectl delete --cascade=orphan`, but that pod is one that we created. */
function isRestored(metadata: V1ObjectMeta): boolean {
  const since = (timeOf(metadata.creationTimestamp) ?? 0) - 60_000;
  return (
    isOwnerless(metadata) &&
    !metadata.managedFields?.some(({ manager, time }) => manager === "firesteel" && Number(timeOf(time)) >= since)
  );
}

function waitingOf(statuses: V1ContainerStatus[]): PodView["waiting"] {
  for (const { name, image, state } of statuses) {
    const { reason, message = "" } = state?.waiting ?? {};
    if (reason && !STARTING.has(reason)) return { container: name, image, reason, message: cut(message, 600) };
  }
  return undefined;
}

/** `earlier` is the last view under the pod's name, which tells in what order things happened to it. */
export function viewPod({ metadata = {}, spec, status = {} }: V1Pod, earlier?: PodView): PodView {
  const before = earlier?.uid === metadata.uid ? earlier : undefined;
  const labels = metadata.labels ?? {};
  const role = labels[LABELS.role] === "executor" ? "executor" : "driver";
  const spark = spec?.containers.find(({ name }) => name === sparkContainerName(role)) ?? spec?.containers[0];
  const sparkStatus = status.containerStatuses?.find(({ name }) => name === spark?.name);
  const inits = status.initContainerStatuses ?? [];
  const sidecars = new Set(spec?.initContainers?.map(({ name, restartPolicy }) => restartPolicy === "Always" && name));
  const condition = (type: string, value: string): V1PodCondition | undefined =>
    status.conditions?.find((candidate) => candidate.type === type && candidate.status === value);

  const owner = role === "executor" ? metadata.ownerReferences?.find(({ kind }) => kind === "Pod") : undefined;
  const unscheduled = condition("PodScheduled", "False");
  const exit = exitOf(sparkStatus);
  const failedInit = inits
    .filter((init) => !sidecars.has(init.name))
    .map(exitOf)
    .find((exit) => exit?.code);
  const deletion = deletionOf(metadata, exit ?? failedInit, before);
  const ended = status.containerStatuses?.filter(({ state }) => state?.terminated) ?? [];
  const prepared = !!condition("PodReadyToStartContainers", "True");
  const memoryLimit = spark?.resources?.limits?.memory;
  const wantedLimit = role === "executor" ? metadata.annotations?.[ANNOTATIONS.memoryLimit] : undefined;
  // When a node falls silent, the node controller clears only the pod's readiness, and unlike others gives no reason.
  const unready = condition("Ready", "False");
  const isSilent = !!unready && /^(Node|$)/.test(unready.reason ?? "") && !!condition("ContainersReady", "True");
  return {
    name: metadata.name ?? "",
    uid: metadata.uid ?? "",
    appName: labels[LABELS.appName] ?? labels[LABELS.connectName] ?? "",
    appUid: applicationUidOf(metadata),
    run: runOf(metadata),
    role,
    owner: owner && { name: owner.name, uid: owner.uid },
    submissionId: labels[LABELS.submissionId],
    sparkAppId: role === "driver" ? labels[LABELS.sparkAppId] : undefined,
    createdAt: timeOf(metadata.creationTimestamp) ?? 0,
    ...deletion,
    isRestored: isRestored(metadata) || undefined,
    gates: spec?.schedulingGates?.map(({ name }) => name),
    scheduler: spec?.schedulerName === "default-scheduler" ? undefined : spec?.schedulerName,
    node: spec?.nodeName,
    unschedulable: unscheduled?.reason === "SchedulingGated" ? undefined : unscheduled?.message,
    phase: status.phase ?? "Pending",
    disruption: disruptionOf(status, exit, deletion.interrupted),
    awaitsPhase: ended.length === spec?.containers.length && status.phase !== "Succeeded" && status.phase !== "Failed",
    unclaimedSince:
      spec?.nodeName && !status.startTime && !sparkStatus
        ? timeOf(condition("PodScheduled", "True")?.lastTransitionTime ?? metadata.creationTimestamp)
        : undefined,
    prepared,
    exitedByItself: before?.exitedByItself || (prepared && !!exit),
    unreachable: status.phase === "Unknown" || (isSilent && status.phase === "Running"),
    container: spark?.name ?? "",
    started: before?.started || (sparkStatus ? hasRun(sparkStatus) : status.phase === "Running"),
    ...(role === "driver" && { ready: !!condition("Ready", "True"), ip: status.podIP }),
    exit,
    failedInit,
    waiting: waitingOf([...inits, ...(sparkStatus ? [sparkStatus] : []), ...(status.containerStatuses ?? [])]),
    memoryLimit,
    raiseLimitTo:
      Number(parseQuantity(wantedLimit ?? "")) > Number(parseQuantity(memoryLimit ?? "")) ? wantedLimit : undefined,
  };
}

/** The Spark container's exit decides, since a sidecar may keep the pod itself running. */
export const isOver = ({ exit, phase, gone }: PodView): boolean =>
  !!exit || !!gone || phase === "Succeeded" || phase === "Failed";
