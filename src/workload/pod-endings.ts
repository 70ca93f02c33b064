// Every way in which a pod ends, as the kubelet, the API server and the controllers leave it in the pod's status.

import { type Cause, cause, type Reason } from "../api/reasons.ts";
import { NOT_FOUND } from "./pod-exit.ts";
import { isOver, type PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

interface Row {
  shows: (pod: PodView) => unknown;
  /** The reason, and a sentence that goes on from "The driver NAME". It is absent where the log has to tell. */
  why?: (pod: PodView) => [Reason, string];
}

const SIGTERM_EXIT = 143;
/** The phase follows the exit within seconds, unless the node goes down in between. */
const PHASE_MS = 20_000;
const REJECTION =
  /^OutOf|Admission|Affinity|NodePorts|Forbidden|NotSupported|TaintToleration|^AppArmor|Pod was rejected/;

const disruptionText = ({ disruption }: PodView): string =>
  disruption ? `${disruption.reason} ${disruption.message}` : "";

const stoppedByKubernetes = (reason: Reason, sign: RegExp): Row => ({
  shows: (pod) => sign.test(disruptionText(pod)),
  why: ({ disruption }) => [reason, `was stopped by Kubernetes: ${disruption?.message || disruption?.reason}`],
});

/** The first row that a pod shows is its ending. */
export const ENDINGS = {
  // Under cgroup v1 the kernel may kill a child alone, and the job go on to succeed. A kill while it stops ends nothing.
  oomKilled: {
    shows: ({ exit, interrupted, deletedAt }) =>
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
    shows: (pod) => pod.started && REJECTION.test(disruptionText(pod)),
    why: ({ node, disruption }) => ["NodeLost", `was lost when its node ${node} restarted: ${disruption?.message}`],
  },
  rejected: stoppedByKubernetes("RejectedByNode", REJECTION),
  // A drain, pressure on the node, a limit on disk use, or a reason that is newer than this table.
  evicted: stoppedByKubernetes("Evicted", /./),
  // The pod collector fails a pod whose node is out of service, with its containers as they last were.
  collected: {
    shows: ({ phase, started, exit }) => phase === "Failed" && started && !exit,
    why: ({ node }) => ["NodeLost", `was given up with its node ${node}`],
  },
  // Before or after its start, and with any exit: 0 from a handler of SIGTERM, 143, or 137 once its grace has run out.
  deleted: {
    shows: ({ interrupted, gone, deletedBy, exit, failedInit, phase }) =>
      interrupted ||
      ((gone || deletedBy) && (exit ? exit.code === SIGTERM_EXIT : !failedInit && phase !== "Succeeded")),
    why: () => ["DriverDeleted", "was deleted before the job had ended"],
  },
  // After a reboot the runtime still has the container, and no word of how it ended.
  rebooted: {
    shows: ({ exit, failedInit }) => (exit ?? failedInit)?.reason === "Unknown",
    why: ({ node }) => ["NodeLost", `was lost when its node ${node} or its container runtime restarted`],
  },
  nodeReplaced: {
    shows: ({ exit, failedInit }) => (failedInit ?? exit)?.reason === NOT_FOUND,
    why: ({ node }) => ["NodeLost", `was lost: its node ${node} no longer has its container, as when it is made anew`],
  },
  initFailed: {
    shows: ({ failedInit }) => failedInit,
    why: ({ failedInit }) => [
      "InitContainerFailed",
      `did not start: its init container ${failedInit?.container} exited with code ${failedInit?.code} (${failedInit?.reason})`,
    ],
  },
  startError: {
    shows: ({ exit }) => exit?.reason === "StartError" || exit?.reason === "ContainerCannotRun",
    why: ({ exit }) => ["ContainerStartFailed", `could not be run: ${exit?.message}`],
  },
  completed: { shows: ({ exit, phase }) => (exit ? exit.code === 0 : phase === "Succeeded") },
  error: { shows: () => true },
} satisfies Record<string, Row>;

export type Ending = keyof typeof ENDINGS;

export function endingOf(pod: PodView): Ending | undefined {
  return isOver(pod) ? (Object.keys(ENDINGS) as Ending[]).find((ending) => ENDINGS[ending].shows(pod)) : undefined;
}

/** The cause, if the pod's own status shows it. */
export function evidentCause(pod: PodView): Cause | undefined {
  const row: Row = ENDINGS[endingOf(pod) ?? "error"];
  const [reason, words] = row.why?.(pod) ?? [];
  return reason && cause(reason, `The ${pod.role} ${reason === "DriverDeleted" ? "pod " : ""}${pod.name} ${words}`);
}

/** The kubelet may report an exit first, and only with the phase that it had evicted the pod or stopped it for a shutdown. */
export function isSettling(draft: StatusBuilder, pod: PodView): boolean {
  const exitedAt = pod.exit?.at;
  if (!pod.awaitsPhase || pod.exitedByItself || pod.gone || pod.deletedBy || !exitedAt || evidentCause(pod))
    return false;
  return !draft.isDue(exitedAt + PHASE_MS);
}
