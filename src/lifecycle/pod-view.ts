import type { V1ContainerStatus, V1ObjectMeta, V1Pod, V1PodCondition, V1PodStatus } from "@kubernetes/client-node";
import { ANNOTATIONS, applicationUidOf, isOwnerless, LABELS, runOf } from "../api/labels.ts";
import { parseQuantity } from "../api/quantity.ts";
import { sparkContainerName } from "../api/roles.ts";

export interface Exit {
  container: string;
  code: number;
  reason?: string;
  message?: string;
  at?: number;
}

/** All that the operator reads of a pod, and so all that its cache keeps. */
export interface PodView {
  name: string;
  uid: string;
  appName: string;
  appUid?: string;
  run: number;
  role: "driver" | "executor";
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

/** The kubelet's reason for a container that it cannot find, whether or not that ever ran. */
export const NOT_FOUND = "ContainerStatusUnknown";
/** An exit code above this is a signal's. */
export const SIGNALLED = 128;
/** How long after a deleted pod's exit the kubelet may take to delete it for good. */
const LAST_DELETE_MS = 60_000;
const STARTING = new Set(["ContainerCreating", "PodInitializing"]);

/** The client's types say Date where the wire has text. */
function timeOf(time: Date | string | undefined | null): number | undefined {
  return (time && Date.parse(String(time))) || undefined;
}

/** A container that the kubelet can no longer find is shown as waiting, with its end as the state before. */
function exitOf(status: V1ContainerStatus | undefined): Exit | undefined {
  const lost = status?.state?.waiting && status.lastState?.terminated;
  const terminated = status?.state?.terminated ?? (lost?.reason === NOT_FOUND ? lost : undefined);
  if (!status || !terminated) return undefined;
  const { exitCode, reason, message, finishedAt } = terminated;
  return { container: status.name, code: exitCode, reason, message: message?.slice(0, 400), at: timeOf(finishedAt) };
}

function hasRun({ state, lastState }: V1ContainerStatus): boolean {
  return !!lastState?.terminated || !(state?.waiting || state?.terminated?.reason === NOT_FOUND);
}

/**
 * The kubelet's last delete has no grace, and moves deletionTimestamp past the exit. So the time is kept from an earlier
 * state, and the order in which states were seen settles what whole seconds cannot.
 */
function deletionOf(
  { deletionTimestamp, deletionGracePeriodSeconds: grace = 0 }: V1ObjectMeta,
  end: Exit | undefined,
  before: PodView | undefined,
): Pick<PodView, "deletedBy" | "deletedAt" | "interrupted"> {
  const deletedBy = timeOf(deletionTimestamp);
  if (!deletedBy) return {};
  const deletedAt = before?.deletedAt ?? (grace > 1 || !end ? deletedBy - grace * 1000 : undefined);
  if (before?.exit ?? before?.failedInit) return { deletedBy, deletedAt, interrupted: before?.interrupted };
  if (!end || end.code > SIGNALLED) return { deletedBy, deletedAt, interrupted: true };
  // With no earlier state, an exit with 0 just before the last delete may as well be an answer to SIGTERM.
  const earliest = deletedAt ?? (end.code === 0 ? deletedBy - LAST_DELETE_MS : deletedBy + 1);
  return { deletedBy, deletedAt, interrupted: !(Number(end.at) < earliest) };
}

/**
 * The kubelet's own stops count whatever the exit. Others only mark a pod before they delete it, and the mark stays for
 * minutes if that deletion fails.
 */
function disruptionOf(status: V1PodStatus, exit: Exit | undefined, interrupted = false): PodView["disruption"] {
  const target = status.conditions?.find(({ type, status }) => type === "DisruptionTarget" && status === "True");
  const wasCutShort = interrupted || !exit || exit.code > SIGNALLED;
  // The node controller sets NodeLost on a pod that may go on running.
  const hasReason = status.reason && (status.reason !== "NodeLost" || wasCutShort);
  const source = hasReason ? status : (wasCutShort || target?.reason === "TerminationByKubelet") && target;
  return source ? { reason: source.reason ?? "", message: source.message ?? "" } : undefined;
}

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
    if (reason && !STARTING.has(reason)) return { container: name, image, reason, message: message.slice(0, 600) };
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
  const isSidecar = ({ name }: V1ContainerStatus): boolean =>
    !!spec?.initContainers?.some((init) => init.name === name && init.restartPolicy === "Always");
  const condition = (type: string, value: string): V1PodCondition | undefined =>
    status.conditions?.find((candidate) => candidate.type === type && candidate.status === value);

  const unscheduled = condition("PodScheduled", "False");
  const exit = exitOf(sparkStatus);
  const failedInit = inits
    .filter((init) => !isSidecar(init))
    .map(exitOf)
    .find((exit) => exit?.code);
  const deletion = deletionOf(metadata, exit ?? failedInit, before);
  const ended = status.containerStatuses?.filter(({ state }) => state?.terminated) ?? [];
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
    prepared: !!condition("PodReadyToStartContainers", "True"),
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
