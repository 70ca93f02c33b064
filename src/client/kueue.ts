import { KUEUE_WORKLOADS, type KueueWorkload, queueOf, workloadSelector } from "../api/kueue.ts";
import type { Metadata } from "../api/manifest.ts";
import { hasCode } from "../kube/api-error.ts";
import type { Cluster } from "./cluster.ts";
import { Forbidden, NotFound } from "./errors.ts";

export const hasKueue = async ({ client }: Cluster): Promise<boolean> =>
  !!(await client.find(`/apis/${KUEUE_WORKLOADS.apiVersion}`));

/** On a cluster with no Kueue, the queue label means nothing. */
export const isUnderKueue = async (cluster: Cluster, metadata: Metadata): Promise<boolean> =>
  !!queueOf(metadata) && (await hasKueue(cluster));

/** Kueue undoes any change of `suspend`, and holds a job only while its Workload is inactive. Returns whether it was active. */
export async function setWorkloadActive(cluster: Cluster, { name, uid }: Metadata, active: boolean): Promise<boolean> {
  const rule = `Kueue decides when ${name} runs, and goes by spec.active of its Workload`;
  try {
    const [workload] = await cluster.client.list<KueueWorkload>(cluster.path(KUEUE_WORKLOADS), {
      labelSelector: workloadSelector(uid),
    });
    if (workload) {
      const path = cluster.path(KUEUE_WORKLOADS, workload.metadata.name);
      await cluster.client.json({ method: "PATCH", path, body: { spec: { active } } });
      return workload.spec.active !== false;
    }
  } catch (error) {
    if (hasCode(error, 403))
      throw new Forbidden(
        `${rule}, which you may not change; ask for the right to list and patch workloads, or delete the job.`,
      );
    if (!hasCode(error, 404)) throw error;
  }
  throw new NotFound(
    `${rule}, which does not exist; see that Kueue runs and manages SparkApplications, or take the queue's label off.`,
  );
}
