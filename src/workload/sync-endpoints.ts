// A driver's endpoints are its Services, Ingresses and disruption budget. An edit of them applies while the driver runs.
import { cause } from "../api/reasons.ts";
import type { EndpointsResult } from "./decide-types.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { DONE, needs, type Step } from "./step.ts";

const RETRY_MS = 30_000;

export function recordEndpoints(builder: StatusBuilder, { ui, problem }: EndpointsResult): void {
  const { attempt } = builder.record;
  if (ui) attempt.driverInfo = { podName: attempt.driverInfo?.podName, ...ui };
  attempt.endpointsGeneration = problem ? undefined : builder.workload.metadata.generation;
  // Keep the first message for a generation, or a refusal whose text varies would rewrite status in a loop.
  const first = !builder.isNewGeneration && attempt.endpointProblem;
  attempt.endpointProblem = problem && (first || cause("EndpointFailed", problem).message);
  if (!problem) return;
  builder.emit("Warning", "EndpointFailed", problem);
  builder.requeue(builder.now + RETRY_MS);
}

export function syncEndpoints(builder: StatusBuilder): Step {
  const { workload, record, observed } = builder;
  const { endpointsGeneration, endpointProblem } = record.attempt;
  if (endpointsGeneration === workload.metadata.generation && !observed.isEndpointMissing) return DONE;
  // Endpoints that the submission left for later are made before the status that says RUNNING, and are recorded by it.
  const isFirst = endpointsGeneration === undefined && !endpointProblem && !builder.isNewGeneration;
  if (isFirst && builder.state !== "RUNNING") return DONE;
  if (!observed.endpoints) return needs({ kind: "endpoints", attempt: builder.currentAttempt, isFirst });
  recordEndpoints(builder, observed.endpoints);
  return DONE;
}
