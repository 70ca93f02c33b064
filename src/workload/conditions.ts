import type { Cause } from "../api/reasons.ts";
import type { Condition, State } from "../api/status.ts";

export interface Standing extends Cause {
  state: State | undefined;
  blocked: boolean;
  /** Its driver was started by Kubeflow's operator. */
  adopted: boolean;
  refusedEdit?: Cause;
}

const ADOPTED = {
  reason: "StartedByKubeflow",
  message: "Kubeflow's operator started this run, and its new executors still need Kubeflow's pod webhook.",
};

export function isProblem({ state, blocked }: Standing): boolean {
  return blocked || state === "FAILED" || state === "FAILING" || state === "SUBMISSION_FAILED";
}

/** As kstatus has it: beside Ready, a condition is there only while it is true. */
function statusesOf(standing: Standing): Record<string, string> {
  if (standing.state === "COMPLETED") return { Ready: "True", Complete: "True" };
  if (standing.state === "FAILED") return { Ready: "False", Stalled: "True", Failed: "True" };
  if (standing.state === "RUNNING") return { Ready: standing.reason === "MainThreadFailed" ? "False" : "True" };
  if (standing.state === "SUSPENDED") return { Ready: "False" };
  return { Ready: isProblem(standing) ? "False" : "Unknown", Reconciling: "True" };
}

/** A condition keeps its time for as long as its status stays. */
export function stampConditions(
  conditions: Omit<Condition, "lastTransitionTime">[],
  before: Condition[] | undefined,
  observedGeneration: number,
  now: string,
): Condition[] {
  return conditions.map((condition) => {
    const unchanged = before?.find(({ type, status }) => type === condition.type && status === condition.status);
    return { ...condition, observedGeneration, lastTransitionTime: unchanged?.lastTransitionTime ?? now };
  });
}

export function conditionsFor(standing: Standing): Omit<Condition, "lastTransitionTime">[] {
  const statuses = {
    ...statusesOf(standing),
    ...(standing.blocked && { Blocked: "True" }),
    ...(standing.adopted && { Adopted: "True" }),
    ...(standing.refusedEdit && { EditRefused: "True" }),
  };
  const ownCauses: Record<string, typeof ADOPTED | undefined> = { Adopted: ADOPTED, EditRefused: standing.refusedEdit };
  return Object.entries(statuses).map(([type, status]) => {
    const { reason, message } = ownCauses[type] ?? standing;
    return { type, status, reason, message };
  });
}
