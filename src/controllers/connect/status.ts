// A Connect server's status, derived from the state machine's, which it keeps under status.firesteel.application.
import { type ConnectStatus, type SleepRecord, type StoredConnect } from "../../api/connect.ts";
import type { Status } from "../../api/status.ts";
import { timestamp } from "../../api/timestamp.ts";
import { findCondition, type NewCondition, stampConditions } from "../../workload/conditions.ts";
import { asStored } from "../../workload/decision-builder.ts";
import type { PodView } from "../../workload/pod-view.ts";
import { stateOf } from "../../workload/status-summary.ts";
import { inConnectTerms } from "./reword-messages.ts";
import { SLEEP } from "./workload.ts";

type Why = Pick<NewCondition, "reason" | "message">;

const POD_READY = { reason: "ServerPodReady", message: "The server takes connections." };
const podNotReady = (state: string): Why => ({
  reason: "ServerPodNotReady",
  message:
    state === "Provisioning"
      ? "The server is starting, and does not take connections yet."
      : "The server does not take connections.",
});

function countPhases(pods: PodView[]): Record<string, number> | undefined {
  const counts: Record<string, number> = {};
  for (const { phase } of pods) counts[phase.toLowerCase()] = (counts[phase.toLowerCase()] ?? 0) + 1;
  return pods.length > 0 ? counts : undefined;
}

/** The Service's problem is reported only while the pod has none. */
function serviceProblemOf({ applicationState, firesteel }: Status): Why | undefined {
  const message = firesteel?.endpointProblem;
  return message && !applicationState?.errorMessage ? { reason: "EndpointFailed", message } : undefined;
}

/** GitOps tools and `helm --wait` judge by Ready, and a server that sleeps is as its spec wants it. */
const SLEEPING_CONDITIONS: NewCondition[] = [
  { type: "Ready", status: "True", ...SLEEP.asleep },
  { type: "ServerPodReady", status: "False", ...SLEEP.asleep },
];

function conditionsOf(status: Status, isPodReady: boolean, state: string): NewCondition[] {
  if (state === "Sleeping") return SLEEPING_CONDITIONS;
  const pod = isPodReady ? POD_READY : podNotReady(state);
  const { reason = "", message = "" } = findCondition({ status }, "Ready") ?? {};
  const serviceProblem = serviceProblemOf(status);
  const why = serviceProblem ?? (reason === "Running" ? pod : { reason, message: inConnectTerms(message) });
  const isStalled = stateOf(status) === "FAILED" || reason === "InvalidSpec";
  const isCurrent = state === "Ready" && !isStalled && !serviceProblem;
  const holding = (type: string, isTrue: unknown): NewCondition[] => (isTrue ? [{ type, status: "True", ...why }] : []);
  return [
    { type: "Ready", status: isCurrent ? "True" : "False", ...why },
    { type: "ServerPodReady", status: isPodReady ? "True" : "False", ...pod },
    ...holding(isStalled ? "Stalled" : "Reconciling", !isCurrent),
    ...holding("Blocked", serviceProblem ?? findCondition({ status }, "Blocked")),
  ];
}

/** A new or woken server is Provisioning until it is first ready, or first has a problem. */
function stateWhileNotReady(application: Status, before: ConnectStatus): string {
  if (stateOf(application) === "FAILED") return "Failed";
  const hasProblem = application.applicationState?.errorMessage || application.firesteel?.endpointProblem;
  return !hasProblem && /^(Provisioning|Sleeping|)$/.test(before.state ?? "") ? "Provisioning" : "NotReady";
}

/** `serviceName` is absent if the server has no Service. */
export function connectStatus(
  connect: StoredConnect,
  { application, sleep }: { application: Status; sleep?: SleepRecord },
  { pods, serviceName }: { pods: PodView[]; serviceName?: string },
  now: number,
): ConnectStatus {
  const before = connect.status ?? {};
  const server = pods.find(({ uid }) => uid === application.firesteel?.driverUID);
  const isPodReady = stateOf(application) === "RUNNING" && !!server?.ready && !server.deletionDeadline;
  const whileAwake = isPodReady && serviceName ? "Ready" : stateWhileNotReady(application, before);
  const state = sleep?.since ? "Sleeping" : whileAwake;
  return asStored({
    observedGeneration: application.observedGeneration,
    conditions: stampConditions(conditionsOf(application, isPodReady, state), connect, now),
    state,
    server: { podName: application.driverInfo?.podName, podIp: server?.ip, serviceName },
    executors: countPhases(pods.filter(({ role }) => role === "executor")),
    startTime: before.startTime ?? timestamp(now),
    lastUpdateTime: before.lastUpdateTime,
    firesteel: { application, sleep },
  });
}
