// Kueue's label on an application, and the Workload by which Kueue admits the application.
import type { V1PodSpec } from "@kubernetes/client-node";
import type { Labelled } from "./labels.ts";
import { digest } from "./names.ts";
import type { Condition } from "./status.ts";

export const KUEUE_PREFIX = "kueue.x-k8s.io/";
export const QUEUE_LABEL = `${KUEUE_PREFIX}queue-name`;
export const KUEUE_WORKLOADS = { apiVersion: `${KUEUE_PREFIX}v1beta2`, plural: "workloads" };

/** An init container that only Kueue reads. No pod gets it. */
export const QUOTA_CONTAINER = "kueue-quota";

/** The LocalQueue that an application is in, if any. */
export const queueOf = ({ labels }: Labelled): string | undefined => labels?.[QUEUE_LABEL] || undefined;

export const workloadSelector = (uid: string): string => `${KUEUE_PREFIX}job-uid=${uid}`;

/** A Workload that has finished is never admitted again. */
export const cannotRunAgain = (name: string): string =>
  `Kueue admits an application only until it ends, so ${name} cannot run again within its quota; delete it, and apply or submit it anew`;

export interface KueueWorkload {
  metadata: { name: string; uid: string; deletionTimestamp?: string };
  spec: { active?: boolean; podSets?: { name: string; count?: number; template: { spec: V1PodSpec } }[] };
  status?: { admission?: object; conditions?: Condition[] };
}

export interface KueueWorkloadView {
  admissionState: "admitted" | "waiting" | "deactivated" | "finished";
  /** Kueue's message on why the Workload is not admitted. */
  message?: string;
  /** While the Workload is admitted: an id that differs for each admission, and how many executors are admitted. */
  admission?: string;
  executors?: number;
}

export function viewKueueWorkload({ metadata, spec, status }: KueueWorkload): KueueWorkloadView {
  const { uid, deletionTimestamp } = metadata;
  const conditionOf = (type: string, value = "True"): Condition | undefined =>
    status?.conditions?.find((condition) => condition.type === type && condition.status === value);
  const evicted = conditionOf("Evicted");
  if (conditionOf("Finished")) return { admissionState: "finished" };
  if (spec.active === false) return { admissionState: "deactivated", message: evicted?.message };
  const admitted = conditionOf("Admitted");
  if (admitted && !evicted && !deletionTimestamp) {
    const admission = digest(JSON.stringify([uid, admitted.lastTransitionTime, status?.admission])).slice(0, 16);
    const executors = spec.podSets?.find((set) => set.name === "executor")?.count;
    return { admissionState: "admitted", admission, executors };
  }
  const why = conditionOf("QuotaReserved", "False") ?? evicted ?? conditionOf("Admitted", "False");
  return { admissionState: "waiting", message: why?.message };
}
