// A cluster's status, from its pods and StatefulSets.
import {
  type CLUSTER_STATES,
  type ClusterRole,
  type ClusterStatus,
  masterUrlOf,
  type StoredCluster,
} from "../../api/cluster.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import { timestamp } from "../../api/timestamp.ts";
import { type NewCondition, stampConditions } from "../../workload/conditions.ts";
import { asStored } from "../../workload/decision-builder.ts";
import type { PendingEvidence } from "../../workload/diagnose/pending-pod.ts";
import { diagnoseFailedCreate, diagnosePod, diagnoseUnregistered } from "./diagnose.ts";
import type { ChildView, DaemonPod } from "./views.ts";

const MAX_LISTED_WORKERS = 100;
const MAX_HISTORY = 20;

export interface Observed {
  /** The objects that the cluster owns. */
  children: ChildView[];
  pods: DaemonPod[];
  /** The messages of a StatefulSet's FailedCreate events, the latest last. */
  failedCreatesOf: (setUid: string) => string[];
  podWarningOf: (podUid: string) => string | undefined;
  /** Why the spec is not applied, or not all of it. */
  unapplied?: Cause;
}

export interface Decision {
  status: ClusterStatus;
  /** Ready's reason, or that of the problem beside it. */
  why: Cause;
  hasProblem: boolean;
  /** Pods of an earlier spec that cannot run. Kubernetes would wait for them before it rolls on. */
  stuck: DaemonPod[];
  requeueAt?: number;
}

interface Group {
  set?: ChildView;
  pods: DaemonPod[];
}

const isServing = ({ ready, deletionDeadline }: DaemonPod): boolean => !!ready && !deletionDeadline;
const ordinalOf = (podName: string): number => Number(podName.slice(podName.lastIndexOf("-") + 1));
/** The order in which pods' problems are looked for: the master, and then the workers by number. */
export const inOrder = (pods: DaemonPod[]): DaemonPod[] =>
  pods.toSorted((a, b) => a.role.localeCompare(b.role) || ordinalOf(a.name) - ordinalOf(b.name));
const isOutdated = ({ set }: Group, { revision }: DaemonPod): boolean => !!set?.revision && revision !== set.revision;

function groupOf({ metadata }: StoredCluster, role: ClusterRole, { children, pods }: Observed): Group {
  const set = children.find(({ kind, name }) => kind === "StatefulSet" && name === `${metadata.name}-${role}`);
  const own = pods.filter(({ setUid }) => set && setUid === set.uid);
  return { set, pods: inOrder(own) };
}

/** An event outlives its cause, so it counts only while the pod that it names is wanted and missing. */
function refusalOf({ set, pods }: Group, observed: Observed): Cause | undefined {
  for (const event of set ? observed.failedCreatesOf(set.uid).toReversed() : []) {
    const [, podName = ""] = / Pod (\S+) in StatefulSet /i.exec(event) ?? [];
    if (ordinalOf(podName) < Number(set?.replicas) && !pods.some(({ name }) => name === podName))
      return diagnoseFailedCreate(podName, event);
  }
  return undefined;
}

function firstOf(pods: DaemonPod[], diagnose: (pod: DaemonPod) => Cause | undefined): Cause | undefined {
  for (const pod of pods) {
    const found = diagnose(pod);
    if (found) return found;
  }
  return undefined;
}

function workerState(pod: DaemonPod): string {
  if (pod.deletionDeadline) return "Decommissioning";
  if (pod.ready) return "Registered";
  return pod.started ? "Unregistered" : "Starting";
}

function stateOf(isReady: boolean, problem: Cause | undefined): (typeof CLUSTER_STATES)[number] {
  if (isReady) return "RunningHealthy";
  if (!problem) return "Submitted";
  return /^(InvalidSpec$|Master|Worker)/.test(problem.reason) ? "Failed" : "SchedulingFailure";
}

function withState(before: ClusterStatus, currentStateSummary: string, message: string, now: number): ClusterStatus {
  const isSame = before.currentState?.currentStateSummary === currentStateSummary;
  const lastTransitionTime = isSame ? before.currentState?.lastTransitionTime : timestamp(now);
  const currentState = { currentStateSummary, lastTransitionTime, message };
  const history = Object.entries(before.stateTransitionHistory ?? {});
  if (!isSame) history.push([String(Number(history.at(-1)?.[0] ?? -1) + 1), currentState]);
  return { currentState, stateTransitionHistory: Object.fromEntries(history.slice(-MAX_HISTORY)) };
}

function conditionsOf(isReady: boolean, isSettled: boolean, why: Cause, problem?: Cause): NewCondition[] {
  const holding = (type: string, said: Cause): NewCondition => ({ type, status: "True", ...said });
  const ready = { type: "Ready", status: isReady ? "True" : "False", ...why };
  if (problem?.reason === "InvalidSpec") return [ready, holding("Stalled", problem)];
  if (problem) return [ready, holding("Reconciling", problem), holding("Blocked", problem)];
  return isSettled ? [ready] : [ready, holding("Reconciling", why)];
}

function progressOf(isMasterUp: boolean, isReady: boolean, registered: string, problem?: Cause): Cause {
  if (isReady) return cause("Running", `The master takes applications, and ${registered}. ${problem?.message ?? ""}`);
  return problem ?? cause("Submitted", isMasterUp ? `The master is up, and ${registered}` : "The master is starting");
}

/** The master's problem comes first, since the workers' may follow from it. */
function diagnose(
  cluster: StoredCluster,
  [masters, workers]: [Group, Group],
  observed: Observed,
  evidence: PendingEvidence,
): Cause | undefined {
  const master = masters.pods.find(isServing);
  const problemOf = (group: Group): Cause | undefined =>
    firstOf(group.pods, (pod) => diagnosePod(pod, evidence)) ?? refusalOf(group, observed);
  return (
    problemOf(masters) ??
    problemOf(workers) ??
    (master && firstOf(workers.pods, (worker) => diagnoseUnregistered(cluster, master, worker, evidence)))
  );
}

/** A master that has not restarted still takes applications, and they wait for the workers that are being replaced. */
function wasReadyWith(
  { status: { currentState, firesteel } = {} }: StoredCluster,
  { runningSince = "" }: DaemonPod,
): boolean {
  if (currentState?.currentStateSummary !== "RunningHealthy") return false;
  // Apache's CRD drops our part of status.
  return firesteel
    ? firesteel.masterStartTime === runningSince
    : runningSince <= (currentState.lastTransitionTime ?? "");
}

export function decide(cluster: StoredCluster, observed: Observed, now: number): Decision {
  let requeueAt: number | undefined;
  const evidence: PendingEvidence = {
    observed,
    isDue(time) {
      if (time > now) requeueAt = Math.min(time, requeueAt ?? time);
      return time <= now;
    },
  };
  const [masters, workers] = [groupOf(cluster, "master", observed), groupOf(cluster, "worker", observed)];
  const master = masters.pods.find(isServing);
  const problem = observed.unapplied ?? diagnose(cluster, [masters, workers], observed, evidence);
  const wanted = workers.set?.replicas ?? 0;
  const registered = master ? workers.pods.filter(isServing).length : 0;
  const isReady =
    !!master && !!workers.set && (registered > 0 || wanted === 0 || (!problem && wasReadyWith(cluster, master)));
  const outdated = [masters, workers].flatMap((group) => group.pods.filter((pod) => isOutdated(group, pod)));
  const isSettled =
    isReady && outdated.length === 0 && [registered, workers.pods.length].every((count) => count === wanted);
  const why = progressOf(!!master, isReady, `${registered} of ${wanted} workers have registered`, problem);
  const status = asStored({
    ...withState(cluster.status ?? {}, stateOf(isReady, problem), `${why.reason}: ${why.message}`, now),
    observedGeneration: cluster.metadata.generation,
    conditions: stampConditions(conditionsOf(isReady, isSettled, why, problem), cluster, now),
    firesteel: {
      masterURL: masterUrlOf(cluster),
      masterStartTime: masters.pods.find(({ deletionDeadline }) => !deletionDeadline)?.runningSince,
      wantedWorkers: wanted,
      registeredWorkers: registered,
      workers: workers.pods.slice(0, MAX_LISTED_WORKERS).map((pod) => {
        const { name: podName, ip: address, cores, memoryMiB } = pod;
        return { podName, state: workerState({ ...pod, ready: pod.ready && !!master }), address, cores, memoryMiB };
      }),
    },
  });
  const stuck = outdated.filter((pod) => !pod.deletionDeadline && !pod.unreachable && diagnosePod(pod, evidence));
  return { status, why: problem ?? why, hasProblem: !!problem, stuck, requeueAt };
}
