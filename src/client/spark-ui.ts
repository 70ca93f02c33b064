// Finding a run's Spark UI, and its REST API in the history server that its status names.
import type { V1Pod, V1Service } from "@kubernetes/client-node";
import { UI_PORT_NAME } from "../api/cluster.ts";
import type { StoredRecord } from "../api/status.ts";
import { pathOf, RESOURCES } from "../kube/resources.ts";
import { viewPod } from "../workload/pod-view.ts";
import { stateOf } from "../workload/status-summary.ts";
import type { Cluster } from "./cluster.ts";
import { NotFound, NotReady } from "./errors.ts";
import { type FoundRun, requireAwake } from "./find-run.ts";
import type { PodPort } from "./port-forward.ts";
import { driverPort, portNamed, refuseConnectClient, type SparkApi } from "./spark-api.ts";

/** The server replays a run's whole log when it is first asked. */
const REPLAY_MS = 300_000;

function historyOf({ name, status }: FoundRun): NonNullable<StoredRecord["history"]> {
  refuseConnectClient(status);
  const { history, server } = status?.firesteel ?? {};
  if (history) return history;
  if (/^(NEW|SUBMITTED|PENDING_RERUN|SUBMISSION_FAILED|RESUMING)$/.test(stateOf(status)))
    throw new NotReady(`The driver of ${name} has not started; \`firesteel status ${name}\` says what it waits for.`);
  throw new NotFound(
    server
      ? `${name} has no running driver, and a job on a standalone cluster has no link to its history; ask while it runs.`
      : `${name} has no running driver, and no run in a history server; the chart's historyServer.enable keeps the runs that start after it.`,
  );
}

async function locateHistory(
  { client }: Cluster,
  run: FoundRun,
): Promise<{ service: V1Service; namespace: string; appId: string }> {
  const { url, service: serviceRef = "" } = historyOf(run);
  const [namespace = "", serviceName] = serviceRef.split("/");
  const service = serviceName && (await client.find<V1Service>(pathOf(RESOURCES.Service, namespace, serviceName)));
  if (!service) throw new NotFound(`The history server is not in this cluster, or no longer; try ${url}.`);
  return { service, namespace, appId: /\/history\/([\w-]+)\/jobs\/$/.exec(url)?.[1] ?? "-" };
}

export async function historyApi(cluster: Cluster, run: FoundRun): Promise<SparkApi> {
  const { service, namespace, appId } = await locateHistory(cluster, run);
  const root = `${pathOf(RESOURCES.Service, namespace, service.metadata?.name ?? "")}:${service.spec?.ports?.[0]?.port}/proxy/api/v1/applications/${appId}`;
  return (path, query, signal) =>
    cluster.client.json({ path: path ? `${root}/${path}` : root, query, signal, deadlineMs: REPLAY_MS });
}

async function historyPort(cluster: Cluster, run: FoundRun): Promise<PodPort & { path: string }> {
  const { service, namespace, appId } = await locateHistory(cluster, run);
  const labelSelector = Object.entries(service.spec?.selector ?? { none: "none" })
    .map((pair) => pair.join("="))
    .join();
  const pods = await cluster.client.list<V1Pod>(pathOf(RESOURCES.Pod, namespace), { labelSelector });
  const pod = pods.find((each) => viewPod(each).ready && !each.metadata?.deletionTimestamp);
  const target = service.spec?.ports?.[0]?.targetPort;
  const port = pod && (Number(target) || portNamed(pod, target));
  if (!pod || !port)
    throw new NotReady(`The history server has no ready pod; look at it with \`kubectl get pods -n ${namespace}\`.`);
  return { namespace, podName: pod.metadata?.name ?? "", port, path: `/history/${appId}/jobs/` };
}

async function masterPort(cluster: Cluster, { name }: FoundRun): Promise<PodPort> {
  const podName = `${name}-master-0`;
  const pod = await cluster.client.find<V1Pod>(cluster.path(RESOURCES.Pod, podName));
  const port = pod && viewPod(pod).ready && portNamed(pod, UI_PORT_NAME);
  if (!port) throw new NotReady(`The master of ${name} is not running; \`firesteel status ${name}\` says why.`);
  return { podName, port };
}

/** Where a run's Spark UI is served: by its driver while that runs, and afterwards by the history server. */
export async function locateUi(cluster: Cluster, run: FoundRun): Promise<PodPort & { path: string; isLive: boolean }> {
  if (run.isStandalone) return { ...(await masterPort(cluster, run)), path: "/", isLive: true };
  requireAwake(run);
  if (stateOf(run.status) !== "RUNNING") return { ...(await historyPort(cluster, run)), isLive: false };
  const { podName, port } = await driverPort(cluster, run.status, "spark-ui");
  return { podName, port, path: "/", isLive: true };
}
