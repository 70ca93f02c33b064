// A run in the history server that its status names.
import type { V1Pod, V1Service } from "@kubernetes/client-node";
import type { Status } from "../api/status.ts";
import { pathOf, RESOURCES } from "../kube/resources.ts";
import { viewPod } from "../workload/pod-view.ts";
import { stateOf } from "../workload/status-summary.ts";
import type { Cluster } from "./cluster.ts";
import type { PodPort } from "./port-forward.ts";
import type { SparkApi } from "./spark-api.ts";

/** The server replays a run's whole log when it is first asked. */
const REPLAY_MS = 300_000;

async function locate(
  { client }: Cluster,
  name: string,
  status: Status | undefined,
): Promise<{ service: V1Service; namespace: string; appId: string }> {
  const { url, service: place = "" } = status?.firesteel?.history ?? {};
  if (!url && /^(NEW|SUBMITTED|PENDING_RERUN|SUBMISSION_FAILED|RESUMING)$/.test(stateOf(status)))
    throw new Error(`The driver of ${name} has not started; \`firesteel status ${name}\` says what it waits for.`);
  if (!url)
    throw new Error(
      `${name} has no running driver, and no run in a history server; the chart's historyServer.enable keeps the runs that start after it.`,
    );
  const [namespace = "", serviceName] = place.split("/");
  const service = serviceName && (await client.find<V1Service>(pathOf(RESOURCES.Service, namespace, serviceName)));
  if (!service) throw new Error(`The history server is not in this cluster, or no longer; try ${url}.`);
  return { service, namespace, appId: /\/history\/([\w-]+)\/jobs\/$/.exec(url)?.[1] ?? "-" };
}

export async function historyApi(cluster: Cluster, name: string, status: Status | undefined): Promise<SparkApi> {
  const { service, namespace, appId } = await locate(cluster, name, status);
  const root = `${pathOf(RESOURCES.Service, namespace, service.metadata?.name ?? "")}:${service.spec?.ports?.[0]?.port}/proxy/api/v1/applications/${appId}`;
  return (path, query) => cluster.client.json({ path: path ? `${root}/${path}` : root, query, deadlineMs: REPLAY_MS });
}

export async function historyPort(
  cluster: Cluster,
  name: string,
  status: Status | undefined,
): Promise<PodPort & { path: string }> {
  const { service, namespace, appId } = await locate(cluster, name, status);
  const labelSelector = Object.entries(service.spec?.selector ?? { none: "none" })
    .map((pair) => pair.join("="))
    .join();
  const pods = await cluster.client.list<V1Pod>(pathOf(RESOURCES.Pod, namespace), { labelSelector });
  const pod = pods.find((each) => viewPod(each).ready && !each.metadata?.deletionTimestamp);
  const target = service.spec?.ports?.[0]?.targetPort;
  const port =
    Number(target) ||
    pod?.spec?.containers.flatMap(({ ports = [] }) => ports).find((each) => each.name === target)?.containerPort;
  if (!pod || !port)
    throw new Error(`The history server has no ready pod; look at it with \`kubectl get pods -n ${namespace}\`.`);
  return { namespace, podName: pod.metadata?.name ?? "", port, path: `/history/${appId}/jobs/` };
}
