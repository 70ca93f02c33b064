// The conditions in status, as kstatus reads them: beside Ready, a condition is present only while it is true.
import type { Cause } from "../api/reasons.ts";
import type { Condition, State } from "../api/status.ts";
import { timestamp } from "../api/timestamp.ts";

export interface Summary extends Cause {
  state: State | undefined;
  isBlocked: boolean;
  /** Kubeflow's operator started the running driver. */
  isAdopted: boolean;
  refusedEdit?: Cause;
}

export type NewCondition = Omit<Condition, "lastTransitionTime">;
type WithConditions = { status?: { conditions?: Condition[] } };

const ADOPTED = {
  reason: "StartedByKubeflow",
  message: "Kubeflow's operator started this run, and its new executors still need Kubeflow's pod webhook.",
};

export const findCondition = ({ status }: WithConditions, type: string): Condition | undefined =>
  status?.conditions?.find((condition) => condition.type === type);

export const isProblem = ({ state, isBlocked }: Summary): boolean =>
  isBlocked || state === "FAILED" || state === "FAILING" || state === "SUBMISSION_FAILED";

function statusesOf(summary: Summary): Record<string, string> {
  if (summary.state === "COMPLETED") return { Ready: "True", Complete: "True" };
  if (summary.state === "FAILED") return { Ready: "False", Stalled: "True", Failed: "True" };
  if (summary.state === "RUNNING") return { Ready: summary.reason === "MainThreadFailed" ? "False" : "True" };
  if (summary.state === "SUSPENDED") return { Ready: "False" };
  return { Ready: isProblem(summary) ? "False" : "Unknown", Reconciling: "True" };
}

export function conditionsFor(summary: Summary): NewCondition[] {
  const { reason, message, isBlocked, isAdopted, refusedEdit } = summary;
  const statuses = { ...statusesOf(summary), ...(isBlocked && { Blocked: "True" }) };
  return [
    ...Object.entries(statuses).map(([type, status]) => ({ type, status, reason, message })),
    ...(isAdopted ? [{ type: "Adopted", status: "True", ...ADOPTED }] : []),
    ...(refusedEdit ? [{ type: "EditRefused", status: "True", ...refusedEdit }] : []),
  ];
}

/** Adds the generation and the time. A condition keeps the time that it has in `object` until its status changes. */
export function stampConditions(
  conditions: NewCondition[],
  object: WithConditions & { metadata: { generation: number } },
  now: number,
): Condition[] {
  return conditions.map((condition) => {
    const before = findCondition(object, condition.type);
    const lastTransitionTime = before?.status === condition.status ? before.lastTransitionTime : timestamp(now);
    return { ...condition, observedGeneration: object.metadata.generation, lastTransitionTime };
  });
}
