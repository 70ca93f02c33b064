import type { Cause } from "../api/reasons.ts";
import type { ExecutorState } from "../api/status.ts";
import type { Prerequisite } from "./decision.ts";
import { diagnoseExecutorEnd, executorIdOf } from "./diagnose/executor-end.ts";
import { OUT_OF_MEMORY_EXIT } from "./diagnose/memory-errors.ts";
import { diagnosePending } from "./diagnose/pending-pod.ts";
import { releasedIn, TURNED_AWAY_EXIT } from "./diagnose/released-executors.ts";
import { endingOf, isSettling } from "./pod-endings.ts";
import { isOver, type PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

export const MAX_LIVE_EXECUTORS = 1000;
const MAX_ENDED = 100;
/** How long executors have to stop by themselves after their driver, before they are deleted. */
const WIND_DOWN_MS = 30_000;
/** When many executors fail together, the driver's log has to speak for the rest. */
const MAX_LOGS = 8;

const EVENTS = {
  PENDING: "SparkExecutorPending",
  RUNNING: "SparkExecutorRunning",
  COMPLETED: "SparkExecutorCompleted",
  FAILED: "SparkExecutorFailed",
  UNKNOWN: "SparkExecutorUnknown",
} as const;

export const hasEnded = (state: ExecutorState | undefined): boolean => state === "COMPLETED" || state === "FAILED";

export function executorsOf({ pods, status }: StatusBuilder): PodView[] {
  return pods.filter(({ role, submissionId }) => role === "executor" && submissionId === status.submissionID);
}

/**
 * Spark releases an executor by deleting its pod, so an end by deletion is no failure, whatever code the JVM then exits
 * with. It deletes a failed one too, afterwards.
 */
function stateOf(pod: PodView, released: Set<number>): ExecutorState {
  const ending = endingOf(pod);
  if (!ending) return pod.started ? "RUNNING" : "PENDING";
  const wasTurnedAway =
    ending === "error" && pod.exit?.code === TURNED_AWAY_EXIT && released.has(executorIdOf(pod.name));
  return ending === "deleted" || pod.exit?.code === 0 || ending === "completed" || wasTurnedAway
    ? "COMPLETED"
    : "FAILED";
}

/** Keeps status small however many executors come and go: the latest that have ended, and the first that have not. */
function bounded(
  states: Map<string, ExecutorState>,
  before: Map<string, ExecutorState>,
  maxLive = MAX_LIVE_EXECUTORS,
): Map<string, ExecutorState> {
  const wasLive = (name: string): number => Number(before.has(name) && !hasEnded(before.get(name)));
  const entries = [...states].sort(([a], [b]) => executorIdOf(a) - executorIdOf(b));
  const ended = entries
    .filter(([, state]) => hasEnded(state))
    .sort(([a], [b]) => wasLive(a) - wasLive(b))
    .slice(-MAX_ENDED);
  return new Map([...ended, ...entries.filter(([, state]) => !hasEnded(state)).slice(0, maxLive)]);
}

interface Change {
  name: string;
  state: ExecutorState;
  pod?: PodView;
}

/** The executors' states as status is to have them, and those among them that are news. */
function observe(draft: StatusBuilder): { after: Map<string, ExecutorState>; changes: Change[] } {
  const before = new Map(Object.entries(draft.status.executorState ?? {}));
  // One whose phase is still to come stays as it was.
  const pods = new Map(
    executorsOf(draft).map((pod) => [pod.name, isSettling(draft, pod) ? { ...pod, exit: undefined } : pod]),
  );
  const next = new Map<string, ExecutorState>();
  const released = releasedIn(Object.values(draft.seen.executorLogs ?? {}).join("\n"));
  for (const name of new Set([...before.keys(), ...pods.keys()])) {
    const [old, pod] = [before.get(name), pods.get(name)];
    const current = pod ? stateOf(pod, released) : "COMPLETED";
    const state = old && hasEnded(old) && hasEnded(current) ? old : current;
    // An executor may well exit with an error as its driver goes; the job's success stands for it too.
    const shown = state === "FAILED" && old !== state && draft.state === "COMPLETED" ? "COMPLETED" : state;
    // One that never ran is left out, since Kueue counts a COMPLETED executor as one that was ready.
    if (shown !== "COMPLETED" || pod?.started || (old && old !== "PENDING")) next.set(name, shown);
  }
  const after = bounded(next, before, draft.seen.maxLiveExecutors);
  const changes = [...after].filter(([name, state]) => state !== before.get(name));
  return { after, changes: changes.map(([name, state]) => ({ name, state, pod: pods.get(name) })) };
}

/** Asks for logs before an executor is reported as failed: Spark may have given it up, or run out of more than heap. */
export function needExecutorLogs(draft: StatusBuilder, driver: PodView): Prerequisite | undefined {
  const isUnclear = (pod: PodView | undefined): boolean =>
    pod?.exit?.code === TURNED_AWAY_EXIT || pod?.exit?.code === OUT_OF_MEMORY_EXIT;
  if (draft.seen.executorLogs || !executorsOf(draft).some(isUnclear)) return undefined;
  const unclear = observe(draft).changes.flatMap(({ state, pod }) =>
    pod && state === "FAILED" && isUnclear(pod) ? [pod] : [],
  );
  if (unclear.length === 0) return undefined;
  return { kind: "executorLogs", driver, executors: unclear.filter(({ gone }) => !gone).slice(-MAX_LOGS) };
}

export function trackExecutors(draft: StatusBuilder): void {
  const { after, changes } = observe(draft);
  for (const { name, state, pod } of changes) {
    const logs = draft.seen.executorLogs ?? {};
    const failure =
      state === "FAILED" && pod && diagnoseExecutorEnd(pod, logs[name], logs[draft.status.driverInfo?.podName ?? ""]);
    if (failure) draft.ledger.executorFailure = failure;
    draft.emit(
      failure ? "Warning" : "Normal",
      EVENTS[state],
      failure ? failure.message : `The executor ${name} is ${state.toLowerCase()}.`,
    );
  }
  // Even when empty: without it, Argo CD never finds a job healthy that has scaled to no executors.
  draft.status.executorState = Object.fromEntries(after);

  const pods = executorsOf(draft);
  if (pods.some(({ started }) => started)) draft.ledger.hadExecutor = true;

  const live = pods.filter((pod) => !isOver(pod) && !pod.deletedBy);
  if (draft.isFollowing) {
    for (const pod of live) if (pod.raiseLimitTo) draft.act({ kind: "raiseMemoryLimit", pod });
  } else if (live.length > 0 && draft.isDue(draft.endedAt + WIND_DOWN_MS)) {
    draft.remove(live);
  }
}

/** What keeps the job from having any running executor, if anything does. */
export function executorBlocker(draft: StatusBuilder): Cause | undefined {
  const states = Object.entries(draft.status.executorState ?? {}).sort(([a], [b]) => executorIdOf(a) - executorIdOf(b));
  if (states.some(([, state]) => state === "RUNNING")) return undefined;
  for (const pod of executorsOf(draft)) {
    const blocker = !isOver(pod) && diagnosePending(draft, pod);
    if (blocker) return blocker;
  }
  const lastEnded = states.findLast(([, state]) => hasEnded(state));
  return lastEnded?.[1] === "FAILED" ? (draft.ledger.executorFailure as Cause | undefined) : undefined;
}
