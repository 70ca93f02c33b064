// Every way in which a pod ends, as the kubelet, the API server and the controllers leave it in the pod's status.

import { type Cause, cause, type Reason } from "../api/reasons.ts";
import { NOT_FOUND } from "./pod-exit-and-eviction.ts";
import { hasTerminated, type PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

interface EndingRule {
  matches: (pod: PodView) => unknown;
  /** The reason, and a sentence that continues "The driver NAME". A rule without it leaves the cause to the log. */
  why?: (pod: PodView) => [Reason, string];
}

const SIGTERM_EXIT = 143;
/** A pod's phase follows its container's exit within seconds, unless the node goes down in between. */
const MAX_PHASE_DELAY_MS = 20_000;
const REJECTION =
  /^OutOf|Admission|Affinity|NodePorts|Forbidden|NotSupported|TaintToleration|^AppArmor|Pod was rejected/;

const disruptionText = ({ disruption }: PodView): string =>
  disruption ? `${disruption.reason} ${disruption.message}` : "";

const stoppedByKubernetes = (reason: Reason, pattern: RegExp): EndingRule => ({
  matches: (pod) => pattern.test(disruptionText(pod)),
  why: ({ disruption }) => [reason, `was stopped by Kubernetes: ${disruption?.message || disruption?.reason}`],
});

/** The first rule that a pod matches is its ending. */
export const ENDINGS = {
  // Under cgroup v1 the kernel may kill only a child process, and the job still succeed. An OOM kill that comes while a
  // deleted pod shuts down is not what ended the pod.
  oomKilled: {
    matches: ({ exit, interrupted, deletedAt }) =>
      exit?.reason === "OOMKilled" && exit.code !== 0 && !(interrupted && Number(deletedAt) <= Number(exit.at)),
    why: ({ role, memoryLimit }) => [
      role === "driver" ? "DriverOOMKilled" : "ExecutorOOMKilled",
      `was killed for using more than its ${memoryLimit} of memory; raise ${role}.memoryOverhead`,
    ],
  },
  // By a scheduler, or by the kubelet for a critical pod.
  preempted: stoppedByKubernetes("Preempted", /^\w*Preempt|^TerminationByKubelet .*preempted/),
  deadlineExceeded: stoppedByKubernetes("DeadlineExceeded", /^DeadlineExceeded /),
  // A graceful shutdown, or the control plane giving a node up.
  nodeGone: stoppedByKubernetes(
    "NodeLost",
    /^(DeletionByTaintManager|DeletionByPodGC|NodeLost|NodeShutdown|Terminated) |node shutdown/,
  ),
  // A kubelet admits its pods anew when it starts, and may not yet know its devices or labels.
  rejectedAfterRestart: {
    matches: (pod) => pod.started && REJECTION.test(disruptionText(pod)),
    why: ({ node, disruption }) => ["NodeLost", `was lost when its node ${node} restarted: ${disruption?.message}`],
  },
  rejected: stoppedByKubernetes("RejectedByNode", REJECTION),
  // A drain, pressure on the node, a limit on disk use, or a reason that is newer than this table.
  evicted: stoppedByKubernetes("Evicted", /./),
  // The pod garbage collector fails a pod whose node is out of service, and leaves the containers' states unchanged.
  collected: {
    matches: ({ phase, started, exit }) => phase === "Failed" && started && !exit,
    why: ({ node }) => ["NodeLost", `was given up with its node ${node}`],
  },
  // A deleted pod may never have started, or exit with 143, 0 from a SIGTERM handler, or 137 after its grace period.
  deleted: {
    matches: ({ interrupted, isDeleted, deletionDeadline, exit, failedInit, phase }) =>
      interrupted ||
      ((isDeleted || deletionDeadline) && (exit ? exit.code === SIGTERM_EXIT : !failedInit && phase !== "Succeeded")),
    why: () => ["DriverDeleted", "was deleted before the job had ended"],
  },
  // After a reboot the runtime still has the container, but no record of how it ended.
  rebooted: {
    matches: ({ exit, failedInit }) => (exit ?? failedInit)?.reason === "Unknown",
    why: ({ node }) => ["NodeLost", `was lost when its node ${node} or its container runtime restarted`],
  },
  nodeReplaced: {
    matches: ({ exit, failedInit }) => (failedInit ?? exit)?.reason === NOT_FOUND,
    why: ({ node }) => ["NodeLost", `was lost: its node ${node} no longer has its container, as when it is made anew`],
  },
  initFailed: {
    matches: ({ failedInit }) => failedInit,
    why: ({ failedInit }) => [
      "InitContainerFailed",
      `did not start: its init container ${failedInit?.container} exited with code ${failedInit?.code} (${failedInit?.reason})`,
    ],
  },
  startError: {
    matches: ({ exit }) => exit?.reason === "StartError" || exit?.reason === "ContainerCannotRun",
    why: ({ exit }) => ["ContainerStartFailed", `could not be run: ${exit?.message}`],
  },
  completed: { matches: ({ exit, phase }) => (exit ? exit.code === 0 : phase === "Succeeded") },
  error: { matches: () => true },
} satisfies Record<string, EndingRule>;

export type Ending = keyof typeof ENDINGS;

export function endingOf(pod: PodView): Ending | undefined {
  return hasTerminated(pod)
    ? (Object.keys(ENDINGS) as Ending[]).find((ending) => ENDINGS[ending].matches(pod))
    : undefined;
}

/** The cause, if the pod's own status shows it. */
export function causeFromPodStatus(pod: PodView): Cause | undefined {
  const rule: EndingRule = ENDINGS[endingOf(pod) ?? "error"];
  const [reason, detail] = rule.why?.(pod) ?? [];
  return reason && cause(reason, `The ${pod.role} ${reason === "DriverDeleted" ? "pod " : ""}${pod.name} ${detail}`);
}

/** The kubelet may report a container's exit first. That it evicted the pod, or is shutting down, comes with the phase. */
export function awaitsKubeletReason(builder: StatusBuilder, pod: PodView): boolean {
  const exitedAt = pod.exit?.at;
  const isExplained = pod.exitedByItself || pod.isDeleted || pod.deletionDeadline;
  if (!pod.awaitsPhase || !exitedAt || isExplained || causeFromPodStatus(pod)) return false;
  return !builder.isDue(exitedAt + MAX_PHASE_DELAY_MS);
}
