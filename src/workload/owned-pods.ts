import type { Status } from "../api/status.ts";
import type { PodView } from "./pod-view.ts";

/**
 * The pods of the object with this uid, without those of an earlier object of the same name. An executor's owner counts
 * before its labels, since a stream that resumes from a checkpoint gives its executors an earlier attempt's labels.
 */
export function ownedPods(pods: PodView[], uid: string, { firesteel, submissionID, driverInfo }: Status): PodView[] {
  return pods.flatMap((pod) => {
    const { owner, appUid, role, submissionId = "none" } = pod;
    if (owner && owner.uid === firesteel?.driverUID)
      return { ...pod, appUid: uid, run: firesteel.run, submissionId: submissionID };
    if (owner && driverInfo?.podName && owner.name !== driverInfo.podName) return [];
    // An executor that Kubeflow's webhook did not patch is tied to its application by the submission id alone.
    return (appUid ? appUid === uid : role === "executor" && submissionId === submissionID) ? pod : [];
  });
}
