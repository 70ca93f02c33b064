// Whether a job can start, or go on, on the Connect server or the standalone cluster that it names.
import { readinessOf, type StoredCluster } from "../../api/cluster.ts";
import type { StoredConnect } from "../../api/connect.ts";
import { type Cause, cause, type Reason } from "../../api/reasons.ts";
import { describeRunOn, type RunOn } from "../../api/run-on.ts";
import type { Status } from "../../api/status.ts";
import { findCondition } from "../../workload/conditions.ts";
import type { ServerView } from "../../workload/decide-types.ts";
import { hasTerminated, type PodView } from "../../workload/pod-view.ts";

export function missingServer(runOn: RunOn, isServed: boolean): ServerView {
  const message = isServed
    ? `There is no ${describeRunOn(runOn)} in this namespace; create that ${runOn.kind}, or correct spec.firesteel.runOn`
    : `The operator does not serve ${runOn.kind}; ask its administrator to turn standalone clusters on`;
  return { blocker: cause("ServerMissing", message) };
}

const starting = (runOn: RunOn): Cause =>
  cause("ServerStarting", `The job waits for the ${describeRunOn(runOn)}, which is starting`);

const failed = (runOn: RunOn, why: string): Cause =>
  cause("ServerFailed", `The job waits for the ${describeRunOn(runOn)}, which has a problem: ${why}`);

/** What keeps a server that takes connections from running tasks, such as executors that fit no node. */
function executorProblemOf(runOn: RunOn, status: Status): Cause | undefined {
  const { reason = "InvalidSpec", message } = findCondition({ status }, "Blocked") ?? {};
  if (reason === "InvalidSpec") return undefined;
  return cause(reason as Reason, `The ${describeRunOn(runOn)} cannot run the job's tasks: ${message}`);
}

export function viewConnect(runOn: RunOn, { metadata, status = {} }: StoredConnect, pods: PodView[]): ServerView {
  const { application = {} } = status.firesteel ?? {};
  const { driverUID, endpointProblem } = application.firesteel ?? {};
  const instance = pods.find((pod) => pod.uid === driverUID && !hasTerminated(pod) && !pod.deletionDeadline)?.uid;
  if (instance && status.state === "Ready" && status.observedGeneration === metadata.generation)
    return { instance, executorProblem: executorProblemOf(runOn, application) };
  const why = application.applicationState?.errorMessage || endpointProblem;
  return { instance, blocker: why ? failed(runOn, why) : starting(runOn) };
}

export function viewCluster(runOn: RunOn, cluster: StoredCluster): ServerView {
  const { isReady, message } = readinessOf(cluster);
  const { currentState, firesteel } = cluster.status ?? {};
  const hasProblem = /Fail/.test(currentState?.currentStateSummary ?? "") || findCondition(cluster, "Blocked");
  const blocker = hasProblem ? failed(runOn, message) : starting(runOn);
  // Apache's CRD drops our part of status. The state then stands in, since it changes while there is no master.
  const instance = firesteel ? firesteel.masterStartTime : (isReady && currentState?.lastTransitionTime) || undefined;
  if (isReady) return { instance };
  const executorProblem = cause("ServerFailed", `The ${describeRunOn(runOn)} cannot run the job's tasks: ${message}`);
  return { instance, blocker, executorProblem };
}
