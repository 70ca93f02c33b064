// A backup tool restores objects with new uids and without their owner references.
import { cause } from "../api/reasons.ts";
import type { PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

/** A restored driver would run the job beside ours, so teardown deletes these pods. */
export const restoredPods = ({ observed, pods }: StatusBuilder): PodView[] =>
  observed.pods.filter((pod) => pod.isRestored && !pod.isDeleted && !pods.includes(pod));

/** The submission id comes from the application's uid, so a restored status has one that no longer fits. */
export const hasRestoredStatus = ({ record, currentAttempt }: StatusBuilder): boolean =>
  !record.spec.isFromKubeflow && record.submissionID !== currentAttempt.submissionId;

export function rerunAfterRestore(builder: StatusBuilder): void {
  builder.stop("PENDING_RERUN", cause("Retrying", "The application was restored from a backup, and runs again"));
}
