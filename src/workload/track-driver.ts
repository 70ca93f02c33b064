// An attempt from the recording of its driver's uid to that driver's end.
import { SCHEDULING_GATE } from "../api/labels.ts";
import { cause } from "../api/reasons.ts";
import { diagnoseDriverFailure } from "./diagnose/driver-failure.ts";
import { lastLines, relevantLines } from "./diagnose/find-exception-in-log.ts";
import { diagnoseNoExecutors } from "./diagnose/no-executors.ts";
import { diagnosePending } from "./diagnose/pending-pod.ts";
import { readPodGroup } from "./diagnose/pod-group.ts";
import { awaitsKubeletReason, endingOf } from "./pod-endings.ts";
import { hasTerminated, type PodView } from "./pod-view.ts";
import { hasRestoredStatus, rerunAfterRestore } from "./restored-from-backup.ts";
import { fail, succeed } from "./retry.ts";
import { requestMoreMemory } from "./retry-with-more-memory.ts";
import { diagnoseLostServer, withServersPart } from "./run-on-server.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, runSteps, type Step } from "./step.ts";
import { driverStarting, trackRunningDriver } from "./stuck-driver.ts";
import { LINGER_MS } from "./teardown.ts";
import { resultIn, withRunnersReport } from "./termination-message.ts";
import { exceededTimeout } from "./timeouts.ts";
import { hasHadExecutors, readExecutorLogs, trackExecutors } from "./track-executors.ts";

const UNWATCHED_POLL_MS = 30_000;

/** The recorded driver. An ended pod may not show that it was evicted or had started, so those facts are added. */
function recordedDriver({ observed, record, state }: StatusBuilder): PodView | undefined {
  const pod = observed.pods.find(({ uid }) => uid === record.attempt.driverUID);
  if (!pod || !hasTerminated(pod)) return pod;
  const disruption = observed.eviction ? { reason: "Evicted", message: observed.eviction } : pod.disruption;
  return { ...pod, disruption, started: pod.started || state === "RUNNING" };
}

const exitTime = ({ now }: StatusBuilder, driver?: PodView): number => Math.min(driver?.exit?.at ?? now, now);

const lacksLog = ({ observed }: StatusBuilder, driver: PodView): boolean =>
  !!driver.exit && !driver.isDeleted && observed.log === undefined;

function recordSuccess(builder: StatusBuilder, driver: PodView): Step {
  // A job that ended with no executors may have set a local master in its code, which only its log shows.
  const isSuspect = !hasHadExecutors(builder) && !builder.record.lastDriver.isDriverOnly;
  if (isSuspect && lacksLog(builder, driver)) return needs({ kind: "log", pod: driver, part: "head" });
  const found = diagnoseNoExecutors(builder.observed.log ?? "");
  if (found?.reason === "LocalMaster") builder.emit("Warning", found.reason, found.message);
  builder.emit("Normal", "SparkDriverCompleted", `The driver ${driver.name} has completed.`);
  builder.record.attempt.result = resultIn(driver.exit?.message);
  succeed(builder, exitTime(builder, driver));
  return CONTINUE;
}

/** `driver` is absent if its pod was deleted before the operator saw how it ended. */
function recordFailure(builder: StatusBuilder, driver?: PodView): Step {
  if (driver && lacksLog(builder, driver)) return needs({ kind: "log", pod: driver, part: "tail" });
  const { log = "" } = builder.observed;
  const { driverInfo, executorFailure } = builder.record.attempt;
  const engine = builder.workload.spec.firesteel?.engine;
  const diagnosed = diagnoseDriverFailure(driverInfo?.podName ?? "", driver, log, executorFailure, engine);
  const why = withServersPart(builder, withRunnersReport(diagnosed, driver?.exit?.message));
  const step = requestMoreMemory(builder, why);
  if (step.kind !== "continue") return step;
  const exit = driver?.exit;
  builder.emit("Warning", exit ? "SparkDriverFailed" : "SparkDriverNotFound", why.message);
  fail(builder, why, exitTime(builder, driver), { exitCode: exit?.code, logTail: relevantLines(log) || undefined });
  return CONTINUE;
}

function trackMissingDriver(builder: StatusBuilder): Step {
  if (hasRestoredStatus(builder)) {
    rerunAfterRestore(builder);
    return CONTINUE;
  }
  trackExecutors(builder);
  return recordFailure(builder);
}

function trackPendingDriver(builder: StatusBuilder, driver: PodView): Step {
  if (driver.gates?.includes(SCHEDULING_GATE) && !driver.deletionDeadline && !exceededTimeout(builder, driver))
    builder.act({ kind: "release", pod: driver });
  const blocker = diagnosePending(builder, driver);
  if (blocker) builder.block(blocker, "SUBMITTED");
  else builder.enter("SUBMITTED", driverStarting(driver));
  return CONTINUE;
}

function trackLiveDriver(builder: StatusBuilder, driver: PodView): Step {
  if (builder.observed.livePods?.isDriverUnwatched) builder.requeue(builder.now + UNWATCHED_POLL_MS);
  if (
    driver.node &&
    (driver.unreachable || (driver.deletionDeadline && builder.isDue(driver.deletionDeadline + LINGER_MS)))
  ) {
    const message = `The node ${driver.node} does not answer for the driver ${driver.name}, which may still be running`;
    builder.block(cause("NodeUnreachable", message), driver.started ? "RUNNING" : "SUBMITTED");
    return CONTINUE;
  }
  return runSteps(builder, readPodGroup, () =>
    (driver.started ? trackRunningDriver : trackPendingDriver)(builder, driver),
  );
}

/** Ends an attempt that is past a timeout, or has lost its server. */
function stopEarly(builder: StatusBuilder, driver: PodView): Step {
  const why = builder.hasActiveDriver && (diagnoseLostServer(builder) ?? exceededTimeout(builder, driver));
  if (!why) return CONTINUE;
  const { livePods, lastLines: log } = builder.observed;
  // A stale cache must not stop a job that has just ended, or whose first executor has just started.
  if (!livePods) return needs({ kind: "livePods", driverName: driver.name });
  if (driver.started && log === undefined) return needs({ kind: "log", pod: driver, part: "last" });
  fail(builder, why, builder.now, { logTail: lastLines(log ?? "") || undefined });
  return CONTINUE;
}

function trackPresentDriver(builder: StatusBuilder, driver: PodView): Step {
  const hasSucceeded = endingOf(driver) === "completed";
  // A pod that is evicted for its disk use can exit with 0, and then only an event shows the eviction.
  if (hasSucceeded && !driver.exitedByItself && builder.observed.eviction === undefined)
    return needs({ kind: "eviction", pod: driver });
  const step = driver.isDeleted || hasSucceeded ? CONTINUE : readExecutorLogs(builder, driver);
  if (step.kind !== "continue") return step;
  if (driver.started && builder.state !== "RUNNING")
    builder.alert("start", cause("Running", `The driver ${driver.name} has started`));
  if (hasSucceeded) return (builder.workload.canComplete ? recordSuccess : recordFailure)(builder, driver);
  trackExecutors(builder);
  if (hasTerminated(driver)) return recordFailure(builder, driver);
  return runSteps(
    builder,
    () => trackLiveDriver(builder, driver),
    () => stopEarly(builder, driver),
  );
}

export function trackDriver(builder: StatusBuilder): Step {
  if (!builder.hasActiveDriver) return CONTINUE;
  const driver = recordedDriver(builder);
  if (driver && awaitsKubeletReason(builder, driver)) return DONE;
  // The cache also drops a pod whose label was removed, so only a live read proves that a pod is deleted.
  if ((!driver || driver.isDeleted) && !builder.observed.livePods)
    return needs({ kind: "livePods", driverName: builder.record.attempt.driverInfo?.podName });
  return driver ? trackPresentDriver(builder, driver) : trackMissingDriver(builder);
}
