// An attempt from the recording of its driver to that driver's end.
import { attemptOf } from "../api/attempt.ts";
import { GATE } from "../api/labels.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { EndpointsResult, Prerequisite } from "./decision.ts";
import { diagnoseEnd } from "./diagnose/driver-end.ts";
import { lastLines, relevantLines } from "./diagnose/driver-log.ts";
import { diagnoseDeadMainThread, diagnoseUncaught, isBeyondWork } from "./diagnose/main-thread.ts";
import { diagnoseNoExecutors } from "./diagnose/no-executors.ts";
import { diagnosePending } from "./diagnose/pending-pod.ts";
import { needPodGroup } from "./diagnose/pod-group.ts";
import { endingOf, isSettling } from "./pod-endings.ts";
import { isOver, type PodView } from "./pod-view.ts";
import { fail, succeed } from "./retry.ts";
import { needMoreMemory } from "./retry-memory.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { LINGER_MS } from "./teardown.ts";
import { exceededTimeout } from "./timeouts.ts";
import { executorBlocker, hasEnded, needExecutorLogs, trackExecutors } from "./track-executors.ts";

/** No driver has asked for executors this soon, so until then their absence says nothing. */
const FIRST_EXECUTOR_MS = 10_000;
const RECHECK_MS = 30_000;
/** How long a JVM whose main thread has died may take to exit by itself. */
const SHUTDOWN_MS = 60_000;
const LATEST_LINES = 80;

export const starting = (driver: PodView): Cause => cause("Submitted", `The driver pod ${driver.name} is starting`);

const hasHadExecutors = ({ status }: StatusBuilder): boolean => Object.keys(status.executorState ?? {}).length > 0;
const hasLostAllExecutors = (draft: StatusBuilder): boolean =>
  hasHadExecutors(draft) && Object.values(draft.status.executorState ?? {}).every(hasEnded);

function conclude(draft: StatusBuilder, driver: PodView | undefined): Prerequisite | undefined {
  const { log } = draft.seen;
  // A server has no end to reach, so it has failed however it exits.
  const succeeded = driver && endingOf(driver) === "completed" && !draft.seen.server;
  if (
    driver?.exit &&
    !driver.gone &&
    log === undefined &&
    !(succeeded && (hasHadExecutors(draft) || draft.ledger.isDriverOnly))
  ) {
    return { kind: "log", pod: driver, part: succeeded ? "head" : "tail" };
  }
  const endedAt = Math.min(driver?.exit?.at ?? draft.now, draft.now);
  if (succeeded) {
    const oddity = diagnoseNoExecutors(log ?? "");
    if (oddity?.reason === "LocalMaster") draft.emit("Warning", oddity.reason, oddity.message);
    draft.emit("Normal", "SparkDriverCompleted", `The driver ${driver.name} has completed.`);
    return succeed(draft, endedAt);
  }
  const name = draft.status.driverInfo?.podName ?? "";
  const why = diagnoseEnd(name, driver, log ?? "", draft.ledger.executorFailure as Cause | undefined);
  const need = needMoreMemory(draft, why);
  if (need) return need;
  draft.emit("Warning", driver?.exit ? "SparkDriverFailed" : "SparkDriverNotFound", why.message);
  return fail(draft, why, endedAt, {
    exitCode: driver?.exit?.code,
    logTail: relevantLines(log ?? "") || undefined,
  });
}

function followPending(draft: StatusBuilder, driver: PodView): undefined {
  if (driver.gates?.includes(GATE) && !driver.deletedBy && !exceededTimeout(draft, driver))
    draft.act({ kind: "release", pod: driver });
  const blocker = diagnosePending(draft, driver);
  return blocker ? draft.block("SUBMITTED", blocker) : draft.enter("SUBMITTED", starting(driver));
}

function followRunning(draft: StatusBuilder, driver: PodView): Prerequisite | undefined {
  const running = cause("Running", `The driver ${driver.name} is running`);
  if (draft.state !== "RUNNING") draft.emit("Normal", "SparkDriverRunning", running.message);
  const { isDriverOnly, scales } = draft.ledger;
  const { log, isLogsTurn, uncaught } = draft.seen;
  if (isLogsTurn && !draft.ledger.mainThreadFailure) {
    if (uncaught === undefined) return { kind: "uncaught", pod: driver };
    draft.ledger.mainThreadFailure = diagnoseUncaught(uncaught)?.message;
  }
  let blocker = executorBlocker(draft);
  if (!hasHadExecutors(draft) && draft.isDue(driver.createdAt + FIRST_EXECUTOR_MS)) {
    if (log === undefined) return { kind: "log", pod: driver, part: isDriverOnly ? "recent" : "head" };
    blocker =
      diagnoseDeadMainThread(log, !scales && !isDriverOnly) ?? (isDriverOnly ? undefined : diagnoseNoExecutors(log));
    draft.requeue(draft.now + Math.min(Math.max((draft.now - driver.createdAt) / 8, 3000), 600_000));
  } else if (!blocker && hasLostAllExecutors(draft)) {
    if (log === undefined) return { kind: "log", pod: driver, part: "recent" };
    // Spark repeats a refusal every second while it lasts, so one further back is over.
    blocker =
      diagnoseDeadMainThread(log, !scales) ?? diagnoseNoExecutors(log.split("\n").slice(-LATEST_LINES).join("\n"));
    draft.requeue(draft.now + RECHECK_MS);
  } else if (!blocker && (isLogsTurn || draft.cause.reason === "MainThreadFailed")) {
    if (log === undefined) return { kind: "log", pod: driver, part: "recent" };
    blocker = diagnoseDeadMainThread(log, false);
    if (blocker) draft.requeue(draft.now + RECHECK_MS);
  }
  if (draft.ledger.mainThreadFailure)
    blocker ??= { reason: "MainThreadFailed", message: draft.ledger.mainThreadFailure };
  if (!blocker) return draft.enter("RUNNING", running);
  const deadSince = draft.cause.reason === "MainThreadFailed" && isBeyondWork(log ?? "") && draft.blockedSince;
  if (deadSince && blocker.reason === "MainThreadFailed" && draft.isDue(deadSince + SHUTDOWN_MS))
    return fail(draft, blocker, draft.now, { logTail: relevantLines(log ?? "") || undefined });
  return draft.block("RUNNING", blocker);
}

function enforceTimeouts(draft: StatusBuilder, driver: PodView): Prerequisite | undefined {
  const why = exceededTimeout(draft, driver);
  if (!why) return undefined;
  // A job that has just ended, or whose executor has just started, must not be stopped on a stale view.
  if (!draft.seen.livePods) return { kind: "livePods", driverName: driver.name };
  if (driver.started && draft.seen.lastLines === undefined) return { kind: "log", pod: driver, part: "last" };
  return fail(draft, why, draft.now, { logTail: lastLines(draft.seen.lastLines ?? "") || undefined });
}

function followLive(draft: StatusBuilder, driver: PodView): Prerequisite | undefined {
  if (driver.node && (driver.unreachable || (driver.deletedBy && draft.isDue(driver.deletedBy + LINGER_MS)))) {
    const message = `The node ${driver.node} does not answer for the driver ${driver.name}, which may still be running`;
    return draft.block(driver.started ? "RUNNING" : "SUBMITTED", cause("NodeUnreachable", message));
  }
  return needPodGroup(draft) ?? (driver.started ? followRunning(draft, driver) : followPending(draft, driver));
}

/** The recorded driver, with what its pod may no longer show. */
function driverOf({ seen, ledger, state }: StatusBuilder): PodView | undefined {
  const pod = seen.pods.find(({ uid }) => uid === ledger.driverUID);
  if (!pod || !isOver(pod)) return pod;
  const disruption = seen.eviction ? { reason: "Evicted", message: seen.eviction } : pod.disruption;
  return { ...pod, disruption, started: pod.started || state === "RUNNING" };
}

/** Whether the driver has exited, and nothing may be done until the kubelet says why. */
export function awaitsOutcome(draft: StatusBuilder): boolean {
  const driver = draft.isFollowing && driverOf(draft);
  return !!driver && isSettling(draft, driver);
}

/** An attempt's id comes from its application's uid, which a restore changes. */
function hasRestoredStatus({ app, ledger, status }: StatusBuilder): boolean {
  return (
    !ledger.inherited && status.submissionID !== attemptOf(app.metadata.uid, ledger.run, ledger.specHash).submissionId
  );
}

export function follow(draft: StatusBuilder): Prerequisite | undefined {
  const driver = driverOf(draft);
  // The cache also drops a pod whose label was removed, so only a live read proves that it is gone.
  if ((!driver || driver.gone) && !draft.seen.livePods)
    return { kind: "livePods", driverName: draft.status.driverInfo?.podName };
  if (!driver && hasRestoredStatus(draft))
    return draft.stop("PENDING_RERUN", cause("Retrying", "The application was restored from a backup, and runs again"));
  const hasSucceeded = driver && endingOf(driver) === "completed";
  // A pod that is evicted for its disk use, and then exits with 0, is left with no trace of that but an event.
  if (hasSucceeded && !driver.exitedByItself && draft.seen.eviction === undefined)
    return { kind: "eviction", pod: driver };
  const need = driver && !driver.gone && !hasSucceeded ? needExecutorLogs(draft, driver) : undefined;
  if (need) return need;
  if (driver?.started && draft.state !== "RUNNING")
    draft.alert("start", cause("Running", `The driver ${driver.name} has started`));
  if (!hasSucceeded) trackExecutors(draft);
  if (!driver || isOver(driver)) return conclude(draft, driver);
  if (driver.appName === "") draft.requeue(draft.now + RECHECK_MS);
  return followLive(draft, driver) ?? (draft.isFollowing ? enforceTimeouts(draft, driver) : undefined);
}

export function noteEndpoints(draft: StatusBuilder, { ui, problem }: EndpointsResult): undefined {
  if (ui) draft.status.driverInfo = { podName: draft.status.driverInfo?.podName, ...ui };
  if (problem) draft.emit("Warning", "EndpointFailed", problem);
  draft.ledger.endpointsGeneration = problem ? undefined : draft.app.metadata.generation;
  // The first words for one spec stand, or a refusal whose words vary would have status rewritten without pause.
  const isSameSpec = draft.app.status?.observedGeneration === draft.app.metadata.generation;
  draft.ledger.endpointProblem =
    problem && ((isSameSpec && draft.ledger.endpointProblem) || cause("EndpointFailed", problem).message);
  if (problem) draft.requeue(draft.now + RECHECK_MS);
}

/** Brings the Services, Ingresses and disruption budget in line with the spec, while the job keeps running. */
export function keepEndpoints(draft: StatusBuilder): Prerequisite | undefined {
  const { app, ledger, seen } = draft;
  if (ledger.endpointsGeneration === app.metadata.generation && seen.server?.hasService !== false) return undefined;
  if (!seen.endpoints) return { kind: "endpoints", attempt: attemptOf(app.metadata.uid, ledger.run, ledger.specHash) };
  return noteEndpoints(draft, seen.endpoints);
}
