// Each way in which a pod ends, simulated with the writes that Kubernetes makes. test/e2e/pod-endings.test.ts checks
// some of them on a real node.
import type { V1ContainerState } from "@kubernetes/client-node";
import type { Reason } from "../../src/api/reasons.ts";
import type { Ending } from "../../src/workload/pod-endings.ts";
import { exited, type FakeKubelet, now } from "./fake-kubelet.ts";

export interface EndingScenario {
  ending: Ending;
  /** The reason that the application gets when its driver ends this way. */
  reason: Reason;
  /** Whether the pod ends before its Spark container runs. */
  isEarly?: boolean;
  /** Makes the writes. The pod must already be bound to a node. */
  play: (kubelet: FakeKubelet) => Promise<unknown>;
}

type Step = EndingScenario["play"];

const NOT_FOUND: V1ContainerState = { terminated: { exitCode: 137, reason: "ContainerStatusUnknown" } };
const CREATING: V1ContainerState = { waiting: { reason: "ContainerCreating" } };

function play(ending: Ending, reason: Reason, ...steps: Step[]): EndingScenario {
  return {
    ending,
    reason,
    play: async (kubelet) => {
      for (const step of steps) await step(kubelet);
    },
  };
}

const early = (base: EndingScenario): EndingScenario => ({ ...base, isEarly: true });
const exit =
  (code: number, reason?: string): Step =>
  (kubelet) =>
    kubelet.exit(code, reason);
const remove =
  (grace?: number): Step =>
  (kubelet) =>
    kubelet.delete(grace);
const stop =
  (code: number): Step =>
  (kubelet) =>
    kubelet.finishDeleting(exited(code));
const mark =
  (reason: string, message: string): Step =>
  (kubelet) =>
    kubelet.mark(reason, message);
const failOutright: Step = (kubelet) => kubelet.patch({ phase: "Failed" });
const reject =
  (reason: string): Step =>
  (kubelet) =>
    kubelet.patch({
      phase: "Failed",
      reason,
      message: "Pod was rejected: the node cannot take it",
      containerStatuses: [],
    });

/**
 * The kubelet withholds the phase, its reason and DisruptionTarget until it knows that no container runs, so the exit
 * may be reported first. Exit code 0 makes the phase Succeeded, which drops the reason.
 */
function stopByKubelet(
  code: number,
  reason: string,
  message: string,
  { isMarked = true, staysFailed = false } = {},
): Step {
  return async (kubelet) => {
    const state = exited(code);
    const target = {
      type: "DisruptionTarget",
      status: "True",
      reason: "TerminationByKubelet",
      message,
      lastTransitionTime: now(),
    };
    const outcome = code === 0 && !staysFailed ? { phase: "Succeeded" } : { phase: "Failed", reason, message };
    await kubelet.report({ phase: "Running" }, state);
    await kubelet.report({ ...outcome, conditions: isMarked ? [target] : [] }, state);
  };
}

const PRESSURE = "The node was low on resource: memory.";
const DISK = 'Usage of EmptyDir volume "spark-local-dir-1" exceeds the limit "1Mi".';
const SHUTDOWN = "Pod was terminated in response to imminent node shutdown.";
const PREEMPTION = mark("PreemptionByScheduler", "default-scheduler: preempting to accommodate a higher priority pod");

export const ENDING_SCENARIOS: Record<string, EndingScenario> = {
  "exits with 0": play("completed", "Completed", exit(0)),
  "exits with 0 and is then deleted": play("completed", "Completed", exit(0), remove()),
  "is marked for an eviction that never comes": play(
    "completed",
    "Completed",
    mark("EvictionByEvictionAPI", "Eviction API: evicting"),
    exit(0),
  ),
  "exits with 255": play("error", "JobFailed", exit(255)),
  "exits with 137 and is then deleted": play("error", "JobFailed", exit(137), remove()),
  "outgrows its memory": play("oomKilled", "DriverOOMKilled", exit(137, "OOMKilled")),
  "has no such command": play("startError", "ContainerStartFailed", exit(128, "StartError")),
  "has an init container that fails": early(
    play("initFailed", "InitContainerFailed", (kubelet) => {
      const init = { name: "fetch", image: "spark", imageID: "", ready: false, restartCount: 0, state: exited(3) };
      return kubelet.report(
        { phase: "Failed", initContainerStatuses: [init] },
        { waiting: { reason: "PodInitializing" } },
      );
    }),
  ),
  "is deleted and exits with 0": play("deleted", "DriverDeleted", remove(), stop(0)),
  "is deleted and exits with 1": play("deleted", "DriverDeleted", remove(), stop(1)),
  "is deleted and exits with 143": play("deleted", "DriverDeleted", remove(), stop(143)),
  "is deleted and outlasts its grace": play("deleted", "DriverDeleted", remove(1), stop(137)),
  "is deleted and outgrows its memory as it stops": play("deleted", "DriverDeleted", remove(), (kubelet) =>
    kubelet.finishDeleting(exited(137, "OOMKilled")),
  ),
  "is deleted by force": play("deleted", "DriverDeleted", remove(0)),
  "is deleted before it starts": early(
    play(
      "deleted",
      "DriverDeleted",
      (kubelet) => kubelet.report({ phase: "Pending" }, CREATING),
      remove(),
      (kubelet) => kubelet.finishDeleting(NOT_FOUND),
    ),
  ),
  "is drained and exits with 0": play("evicted", "Evicted", (kubelet) => kubelet.drain(), stop(0)),
  "is evicted under pressure and exits with 0": play("evicted", "Evicted", stopByKubelet(0, "Evicted", PRESSURE)),
  "is evicted under pressure and exits with 143": play("evicted", "Evicted", stopByKubelet(143, "Evicted", PRESSURE)),
  "is evicted for its disk use and exits with 0": play(
    "evicted",
    "Evicted",
    (kubelet) => kubelet.warn("Evicted", DISK),
    stopByKubelet(0, "Evicted", DISK, { isMarked: false }),
  ),
  "is preempted and exits with 0": play("preempted", "Preempted", PREEMPTION, remove(), stop(0)),
  "is preempted by Volcano": play(
    "preempted",
    "Preempted",
    (kubelet) => kubelet.patch({ conditions: [{ type: "Ready", status: "False", reason: "Evict" }] }),
    PREEMPTION,
    remove(),
    stop(143),
  ),
  "is preempted by its kubelet and exits with 0": play(
    "preempted",
    "Preempted",
    stopByKubelet(0, "Preempting", "Pod was preempted by Kubelet to accommodate a critical pod."),
  ),
  "passes its deadline and exits with 0": play(
    "deadlineExceeded",
    "DeadlineExceeded",
    stopByKubelet(0, "DeadlineExceeded", "Pod was active on the node longer than the specified deadline", {
      isMarked: false,
      staysFailed: true,
    }),
  ),
  "is on a node that shuts down and exits with 0": play(
    "nodeGone",
    "NodeLost",
    stopByKubelet(0, "Terminated", SHUTDOWN),
  ),
  "is on a node that is deleted": play(
    "nodeGone",
    "NodeLost",
    mark("DeletionByPodGC", "PodGC: node no longer exists"),
    failOutright,
    remove(0),
  ),
  "is on a node that was silent for too long": play(
    "nodeGone",
    "NodeLost",
    mark("DeletionByTaintManager", "Taint manager: deleting due to NoExecute taint"),
    remove(),
    stop(143),
  ),
  "is on a node that is out of service": play("collected", "NodeLost", remove(), failOutright, remove(0)),
  "is on a node that reboots": play("rebooted", "NodeLost", exit(255, "Unknown")),
  "is on a node that is made anew": play(
    "nodeReplaced",
    "NodeLost",
    (kubelet) => kubelet.report({ phase: "Running" }, CREATING, false, NOT_FOUND),
    (kubelet) => kubelet.report({ phase: "Failed" }, NOT_FOUND, false, NOT_FOUND),
  ),
  "is rejected by its node": early(play("rejected", "RejectedByNode", reject("OutOfmemory"))),
  "is rejected by its node after a restart": play(
    "rejectedAfterRestart",
    "NodeLost",
    reject("UnexpectedAdmissionError"),
  ),
};
