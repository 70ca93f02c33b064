import type { Status } from "../api/status.ts";
import type { PodView } from "./pod-view.ts";

/**
 * The pods of this very application, and not of a namesake. A stream that is restored from its checkpoint gives its
 * executors the labels of the attempt that wrote it, so an executor's owner counts before its labels.
 */
export function ownPods(pods: PodView[], uid: string, { firesteel, submissionID, driverInfo }: Status): PodView[] {
  return pods.flatMap((pod) => {
    const { owner, appUid, role, submissionId = "none" } = pod;
    if (owner && owner.uid === firesteel?.driverUID)
      return { ...pod, appUid: uid, run: firesteel.run, submissionId: submissionID };
    if (owner && driverInfo?.podName && owner.name !== driverInfo.podName) return [];
    // An executor that Kubeflow's webhook passed over is tied to its application by the submission id alone.
    return (appUid ? appUid === uid : role === "executor" && submissionId === submissionID) ? pod : [];
  });
}
