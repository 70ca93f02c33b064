// status.executorState, the events for each executor, and what keeps a job from having one.
import type { Cause } from "../api/reasons.ts";
import { type ExecutorState, isEndState } from "../api/status.ts";
import { diagnoseExecutorFailure, executorIdOf } from "./diagnose/executor-failure.ts";
import { OUT_OF_MEMORY_EXIT } from "./diagnose/out-of-memory.ts";
import { diagnosePending } from "./diagnose/pending-pod.ts";
import { findReleasedExecutors, REJECTED_EXECUTOR_EXIT } from "./diagnose/released-executors.ts";
import { awaitsKubeletReason, endingOf } from "./pod-endings.ts";
import { hasTerminated, type PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, needs, type Step } from "./step.ts";

export const MAX_LIVE_EXECUTORS = 1000;
const MAX_ENDED_EXECUTORS = 100;
/** How long executors have to stop by themselves after their driver, before they are deleted. */
const WIND_DOWN_MS = 30_000;
/** When more executors than this fail together, the rest are diagnosed from the driver's log alone. */
const MAX_LOGS = 8;

const EVENTS = {
  PENDING: "SparkExecutorPending",
  RUNNING: "SparkExecutorRunning",
  COMPLETED: "SparkExecutorCompleted",
  FAILED: "SparkExecutorFailed",
  UNKNOWN: "SparkExecutorUnknown",
} as const;

type Entry = [name: string, state: ExecutorState];
type Change = { name: string; state: ExecutorState; pod?: PodView };

const byId = ([a]: Entry, [b]: Entry): number => executorIdOf(a) - executorIdOf(b);
const recorded = ({ record }: StatusBuilder): Entry[] => Object.entries(record.attempt.executorState ?? {});

export const hasHadExecutors = (builder: StatusBuilder): boolean => recorded(builder).length > 0;
export const hasLostAllExecutors = (builder: StatusBuilder): boolean =>
  hasHadExecutors(builder) && recorded(builder).every(([, state]) => isEndState(state));

export const executorsOf = ({ pods, record }: StatusBuilder): PodView[] =>
  pods.filter(({ role, submissionId }) => role === "executor" && submissionId === record.submissionID);

/**
 * Spark releases an executor by deleting its pod, so an end by deletion is no failure, whatever the exit code. Spark
 * deletes a failed executor too, but only after it has exited.
 */
function executorStateOf(pod: PodView, released: Set<number>): ExecutorState {
  const ending = endingOf(pod);
  if (!ending) return pod.started ? "RUNNING" : "PENDING";
  const code = pod.exit?.code;
  const wasReleased = ending === "error" && code === REJECTED_EXECUTOR_EXIT && released.has(executorIdOf(pod.name));
  return ending === "deleted" || ending === "completed" || code === 0 || wasReleased ? "COMPLETED" : "FAILED";
}

/** Keeps status small however many executors come and go: the latest that have ended, and the first that have not. */
function truncate(states: Entry[], before: Map<string, ExecutorState>, maxLive = MAX_LIVE_EXECUTORS): Entry[] {
  const wasLive = ([name]: Entry): number => Number(before.has(name) && !isEndState(before.get(name)));
  const sorted = states.toSorted(byId);
  const ended = sorted.filter(([, state]) => isEndState(state)).sort((a, b) => wasLive(a) - wasLive(b));
  return [...ended.slice(-MAX_ENDED_EXECUTORS), ...sorted.filter(([, state]) => !isEndState(state)).slice(0, maxLive)];
}

/** The next executorState, and the entries that differ from the recorded one. */
function nextStates(builder: StatusBuilder): { after: Entry[]; changes: Change[] } {
  const before = new Map(recorded(builder));
  const pods = new Map(
    executorsOf(builder).map((pod) => [
      pod.name,
      awaitsKubeletReason(builder, pod) ? { ...pod, exit: undefined } : pod,
    ]),
  );
  const released = findReleasedExecutors(Object.values(builder.observed.executorLogs ?? {}).join("\n"));
  const states = [...new Set([...before.keys(), ...pods.keys()])].flatMap((name): Entry[] => {
    const [old, pod] = [before.get(name), pods.get(name)];
    const current = pod ? executorStateOf(pod, released) : "COMPLETED";
    if (old && isEndState(old) && isEndState(current)) return [[name, old]];
    // An executor often exits with an error as its driver stops. If the job succeeded, so did the executor.
    const state = current === "FAILED" && builder.state === "COMPLETED" ? "COMPLETED" : current;
    // An executor that never ran is left out, since Kueue counts a COMPLETED executor as one that was ready.
    return state !== "COMPLETED" || pod?.started || (old && old !== "PENDING") ? [[name, state]] : [];
  });
  const after = truncate(states, before, builder.observed.maxLiveExecutors);
  const changes = after.filter(([name, state]) => state !== before.get(name));
  return { after, changes: changes.map(([name, state]) => ({ name, state, pod: pods.get(name) })) };
}

/** Two exit codes are ambiguous without the logs: Spark may have released the executor, or it lacked more than heap. */
export function readExecutorLogs(builder: StatusBuilder, driver: PodView): Step {
  const isAmbiguous = ({ exit }: PodView): boolean =>
    exit?.code === REJECTED_EXECUTOR_EXIT || exit?.code === OUT_OF_MEMORY_EXIT;
  if (builder.observed.executorLogs || !executorsOf(builder).some(isAmbiguous)) return CONTINUE;
  const { changes } = nextStates(builder);
  const failed = changes.flatMap(({ state, pod }) => (pod && state === "FAILED" && isAmbiguous(pod) ? [pod] : []));
  const executors = failed.filter(({ isDeleted }) => !isDeleted).slice(-MAX_LOGS);
  return failed.length > 0 ? needs({ kind: "executorLogs", driver, executors }) : CONTINUE;
}

function reportChange(builder: StatusBuilder, { name, state, pod }: Change): void {
  if (state !== "FAILED" || !pod)
    return builder.emit("Normal", EVENTS[state], `The executor ${name} is ${state.toLowerCase()}.`);
  const { attempt } = builder.record;
  const logs = builder.observed.executorLogs ?? {};
  attempt.executorFailure = diagnoseExecutorFailure(pod, logs[name], logs[attempt.driverInfo?.podName ?? ""]);
  builder.emit("Warning", EVENTS[state], attempt.executorFailure.message);
}

export function trackExecutors(builder: StatusBuilder): void {
  const { attempt } = builder.record;
  const { after, changes } = nextStates(builder);
  for (const change of changes) reportChange(builder, change);
  // Without an empty map here, Argo CD never reports a job as healthy once it has scaled to no executors.
  attempt.executorState = Object.fromEntries(after);

  const pods = executorsOf(builder);
  if (pods.some(({ started }) => started)) attempt.hadExecutor = true;
  const live = pods.filter((pod) => !hasTerminated(pod) && !pod.deletionDeadline);
  if (builder.hasActiveDriver) {
    for (const pod of live) if (pod.raiseLimitTo) builder.act({ kind: "raiseMemoryLimit", pod });
  } else if (live.length > 0 && builder.isDue(builder.endedAt + WIND_DOWN_MS)) builder.deletePods(live);
}

/** Executors can outlive a driver that has ended. */
export function trackLeftoverExecutors(builder: StatusBuilder): Step {
  if (builder.record.attempt.driverUID !== undefined && !builder.hasActiveDriver) trackExecutors(builder);
  return CONTINUE;
}

/** Why the job has no running executor, if its pods show why. */
export function executorBlocker(builder: StatusBuilder): Cause | undefined {
  const states = recorded(builder).sort(byId);
  if (states.some(([, state]) => state === "RUNNING")) return undefined;
  for (const pod of executorsOf(builder)) {
    const blocker = !hasTerminated(pod) && diagnosePending(builder, pod);
    if (blocker) return blocker;
  }
  const lastEnded = states.findLast(([, state]) => isEndState(state));
  return lastEnded?.[1] === "FAILED" ? builder.record.attempt.executorFailure : undefined;
}
