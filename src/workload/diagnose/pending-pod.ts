import { SCHEDULING_GATE } from "../../api/labels.ts";
import { type Cause, cause, type Reason } from "../../api/reasons.ts";
import type { Observed } from "../decide-types.ts";
import type { PodView } from "../pod-view.ts";
import { describeGroupWait } from "./pod-group.ts";

type PendingPod = Omit<PodView, "role"> & { role: string };

export interface PendingEvidence {
  observed: Pick<Observed, "podGroup" | "podWarningOf">;
  /** Whether a time has come. If not, the object is reconciled again then. */
  isDue(time: number): boolean;
}

const IMAGE_PROBLEMS = new Set([
  "ErrImagePull",
  "ImagePullBackOff",
  "ErrImageNeverPull",
  "InvalidImageName",
  "ImageInspectError",
]);

/** How long a pod may be ignored before that is reported. Kubernetes' own scheduler and kubelet can be far behind in a burst. */
const NAMED_SCHEDULER_MS = 20_000;
const KUBERNETES_MS = 120_000;

const unschedulable = ({ role }: PendingPod): Reason =>
  role === "executor" ? "ExecutorsUnschedulable" : "Unschedulable";

function missingObject(message: string): Reason | undefined {
  if (/secret "[^"]*" not found|key \S+ in Secret|non-existent secret key/.test(message)) return "SecretMissing";
  if (/configmap "[^"]*" not found|key \S+ in ConfigMap|non-existent config key/.test(message))
    return "ConfigMapMissing";
  return /persistentvolumeclaim "[^"]*" (not found|is being deleted)/.test(message) ? "VolumeClaimMissing" : undefined;
}

/** Whether a kubelet's event says why a scheduled pod does not start, which the pod's own status does not. */
export function explainsStartFailure(reason: string | undefined, message: string): boolean {
  const isAboutStart =
    reason === "FailedMount" || reason === "FailedAttachVolume" || reason === "FailedCreatePodSandBox";
  return isAboutStart && !/failed to sync \w+ cache/.test(message);
}

const podCause = ({ role, name }: PendingPod, reason: Reason, problem: string): Cause =>
  cause(reason, `The ${role} pod ${name} ${problem}`);

function reportedBlocker(pod: PendingPod, warning: string | undefined): Cause | undefined {
  const gates = pod.gates?.filter((gate) => gate !== SCHEDULING_GATE) ?? [];
  if (gates.length > 0) return podCause(pod, "SchedulingGated", `is held by the scheduling gate ${gates.join(", ")}`);
  if (!pod.node && pod.unschedulable)
    return podCause(pod, missingObject(pod.unschedulable) ?? unschedulable(pod), `has no node: ${pod.unschedulable}`);
  if (pod.waiting) {
    const { container, image, reason, message } = pod.waiting;
    // The kubelet alternates between an error and its back-off, which repeats the error.
    const detail = message.replace(/^Back-off pulling image "[^"]*"(: ErrImagePull: )?/, "") || reason;
    if (IMAGE_PROBLEMS.has(reason)) return podCause(pod, "ImagePullFailed", `cannot get the image ${image}: ${detail}`);
    const problem = `cannot start its container ${container}: ${detail}`;
    return podCause(pod, missingObject(message) ?? "ContainerStartFailed", problem);
  }
  if (!warning || pod.isSandboxUp) return undefined;
  const reason = missingObject(warning) ?? (/sandbox/i.test(warning) ? "ContainerStartFailed" : "VolumeMountFailed");
  return podCause(pod, reason, `cannot start: ${warning}`);
}

/** What keeps a pod's Spark container from starting, if anything does. */
export function diagnosePending(builder: PendingEvidence, pod: PendingPod): Cause | undefined {
  const isUnscheduled = !pod.node && !pod.gates;
  const isIgnored =
    isUnscheduled &&
    !pod.unschedulable &&
    builder.isDue(pod.createdAt + (pod.scheduler ? NAMED_SCHEDULER_MS : KUBERNETES_MS));
  const groupWait = isUnscheduled && describeGroupWait(builder.observed.podGroup, isIgnored);
  if (groupWait) return podCause(pod, unschedulable(pod), `has no node: ${groupWait}`);
  const reported = reportedBlocker(pod, builder.observed.podWarningOf(pod.uid));
  if (reported) return reported;
  const subject = `the ${pod.role} pod ${pod.name}`;
  if (isIgnored) {
    const scheduler = pod.scheduler ?? "default-scheduler";
    return cause(unschedulable(pod), `The scheduler ${scheduler} has not placed ${subject}, nor said why`);
  }
  if (pod.unclaimedSince && builder.isDue(pod.unclaimedSince + KUBERNETES_MS))
    return cause("NodeUnreachable", `The node ${pod.node} has not begun to start ${subject}`);
  return undefined;
}
