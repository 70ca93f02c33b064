// Spark's REST API, through the API server's proxy.
import type { V1Pod } from "@kubernetes/client-node";
import type { Status } from "../api/status.ts";
import { pathPart, RESOURCES } from "../kube/resources.ts";
import type { Cluster } from "./cluster.ts";
import { Invalid, NotReady } from "./errors.ts";

/** Reads a path below one Spark application. */
export type SparkApi = <T>(path: string, query?: Record<string, string>, signal?: AbortSignal) => Promise<T>;

export const portNamed = ({ spec }: V1Pod, name: unknown): number | undefined =>
  spec?.containers.flatMap(({ ports = [] }) => ports).find((each) => each.name === name)?.containerPort;

export function refuseConnectClient(status: Status | undefined): void {
  const { kind, name } = status?.firesteel?.server ?? {};
  if (kind === "SparkConnect")
    throw new Invalid(
      `A job on a Connect server has no UI or metrics of its own; name connect/${name} for the server's.`,
    );
}

/** A running driver's pod, and the number of its port of this name. */
export async function driverPort(
  cluster: Cluster,
  status: Status | undefined,
  name: string,
): Promise<{ pod: V1Pod; podName: string; port: number }> {
  refuseConnectClient(status);
  const podName = status?.driverInfo?.podName ?? "";
  const pod =
    status?.applicationState?.state === "RUNNING" &&
    (await cluster.client.find<V1Pod>(cluster.path(RESOURCES.Pod, podName)));
  if (!pod) throw new NotReady("Its driver is not running; `firesteel status` says why.");
  const port = portNamed(pod, name);
  if (!port) throw new Invalid(`The pod ${podName} declares no port ${name}; give it a fixed number, in place of 0.`);
  return { pod, podName, port };
}

export async function driverApi(cluster: Cluster, status: Status): Promise<SparkApi> {
  const { podName, port } = await driverPort(cluster, status, "spark-ui");
  const all = `${cluster.path(RESOURCES.Pod, podName)}:${port}/proxy/api/v1/applications`;
  // A standalone master chooses the id itself.
  let id = status.firesteel?.server ? undefined : (status.sparkApplicationId ?? "");
  return async (path, query, signal) => {
    id ??= (await cluster.client.json<{ id: string }[]>({ path: all, signal }))[0]?.id;
    const root = `${all}/${pathPart(id ?? "-")}`;
    return cluster.client.json({ path: path ? `${root}/${path}` : root, query, signal });
  };
}

export interface StageProgress {
  id: number;
  name: string;
  done: number;
  running: number;
  failed: number;
  total: number;
}

export async function activeStages(api: SparkApi, signal: AbortSignal): Promise<StageProgress[]> {
  type Stage = Record<string, unknown> & { name: string; description?: string };
  const stages = await api<Stage[]>("stages", { status: "active" }, signal);
  return stages.map((stage) => ({
    id: Number(stage.stageId),
    name: (stage.description ?? stage.name).split("\n")[0] ?? "",
    total: Number(stage.numTasks),
    done: Number(stage.numCompletedIndices),
    running: Number(stage.numActiveTasks),
    failed: Number(stage.numFailedTasks),
  }));
}
