// A Connect server lives as an application that always restarts. These two translate to it, and back.
import type { StoredApplication } from "../../api/application.ts";
import { type ConnectStatus, inConnectTerms, type StoredConnect } from "../../api/connect.ts";
import type { Status } from "../../api/status.ts";
import { stampConditions } from "../../workload/conditions.ts";
import type { PodView } from "../../workload/pod-view.ts";
import { asStored, timestamp } from "../../workload/status-builder.ts";

export function asApplication({ metadata, spec, status }: StoredConnect): StoredApplication {
  return {
    metadata,
    // The Service is left out of the hash, so that an edit of it applies in place.
    spec: {
      ...spec,
      server: { ...spec.server, service: undefined },
      restartPolicy: { type: "Always", onFailureRetryInterval: 2 },
    },
    status: status?.firesteel?.application,
  };
}

function countPhases(pods: PodView[]): Record<string, number> | undefined {
  const counts: Record<string, number> = {};
  for (const { phase } of pods) counts[phase.toLowerCase()] = (counts[phase.toLowerCase()] ?? 0) + 1;
  return pods.length > 0 ? counts : undefined;
}

/** `serviceName` is absent if the server has no Service. */
export function connectStatus(
  { metadata, status: before = {} }: StoredConnect,
  application: Status,
  { pods, serviceName }: { pods: PodView[]; serviceName?: string },
  now: number,
): ConnectStatus {
  const { applicationState, firesteel: ledger, conditions: inner = [] } = application;
  const server = pods.find(({ uid }) => uid === ledger?.driverUID);
  const isPodReady = applicationState?.state === "RUNNING" && !!server?.ready && !server.deletedBy;
  const isReady = isPodReady && !!serviceName;
  const isFailed = applicationState?.state === "FAILED";
  const hasTrouble = applicationState?.errorMessage || ledger?.endpointProblem;
  const isFirstStart = !hasTrouble && (before.state || "Provisioning") === "Provisioning";

  const pod = isPodReady
    ? { reason: "ServerPodReady", message: "The server takes connections." }
    : { reason: "ServerPodNotReady", message: "The server does not take connections." };
  const { reason = "", message = "" } = inner.find(({ type }) => type === "Ready") ?? {};
  const ofService = !applicationState?.errorMessage && ledger?.endpointProblem;
  const ofPod = reason === "Running" ? pod : { reason, message: inConnectTerms(message) };
  const why = ofService ? { reason: "EndpointFailed", message: ofService } : ofPod;
  const isStalled = isFailed || reason === "InvalidSpec";
  const isAsWritten = isReady && !isStalled && !ofService;
  const conditions = [
    { type: "Ready", status: isAsWritten ? "True" : "False", ...why },
    { type: "ServerPodReady", status: isPodReady ? "True" : "False", ...pod },
    ...(isAsWritten ? [] : [{ type: isStalled ? "Stalled" : "Reconciling", status: "True", ...why }]),
    ...(ofService || inner.some(({ type }) => type === "Blocked") ? [{ type: "Blocked", status: "True", ...why }] : []),
  ];
  return asStored({
    observedGeneration: application.observedGeneration,
    conditions: stampConditions(conditions, before.conditions, metadata.generation, timestamp(now)),
    state: isReady ? "Ready" : isFailed ? "Failed" : isFirstStart ? "Provisioning" : "NotReady",
    server: {
      podName: application.driverInfo?.podName,
      podIp: server?.ip,
      serviceName,
    },
    executors: countPhases(pods.filter(({ role }) => role === "executor")),
    startTime: before.startTime ?? timestamp(now),
    lastUpdateTime: before.lastUpdateTime,
    firesteel: { application },
  });
}
