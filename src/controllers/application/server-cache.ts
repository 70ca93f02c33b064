// The Connect servers and standalone clusters that jobs run on, as the caches have them.
import type { V1Pod, V1Service } from "@kubernetes/client-node";
import { type StoredApplication } from "../../api/application.ts";
import { CLUSTER } from "../../api/cluster.ts";
import { CONNECT } from "../../api/connect.ts";
import type { Kind, StoredObject } from "../../api/manifest.ts";
import { type RunOn, runOnOf } from "../../api/run-on.ts";
import { pathOf, RESOURCES, type Resource } from "../../kube/resources.ts";
import type { RunOnServer } from "../../plan/operator-settings.ts";
import type { Operator } from "../../runtime/controller.ts";
import { keyOf } from "../../runtime/queue-keys.ts";
import { podsOf } from "../../runtime/workload-io/pod-cache.ts";
import type { ServerView } from "../../workload/decide-types.ts";
import { jobsOnServers } from "../jobs-on-servers.ts";
import { clusterAccess, connectAccess } from "./server-access.ts";
import { missingServer, viewCluster, viewConnect } from "./server-views.ts";

export interface Servers {
  view: (namespace: string, runOn: RunOn) => ServerView;
  /** Undefined for a job that names no server, or whose server has no pod. */
  read: (app: StoredApplication) => Promise<RunOnServer | undefined>;
}

export function watchServers({ caches, client, serves }: Operator): Servers {
  const jobs = jobsOnServers(caches);
  const connectPods = podsOf(caches, CONNECT).informer;
  for (const kind of ([CONNECT, CLUSTER] as Kind[]).filter(serves))
    caches.onChange(kind, (_, { metadata }) => {
      for (const key of jobs.on(kind, metadata)) caches.enqueue(key);
    });
  const find = <T extends StoredObject>(kind: Kind<unknown, T>, namespace: string, name: string): T | undefined =>
    serves(kind) ? caches.objects(kind).group(keyOf(kind, { namespace, name }))[0] : undefined;
  const get = async <T>(resource: Resource, namespace: string, name?: string): Promise<T | undefined> =>
    name ? client.find<T>(pathOf(resource, namespace, name)) : undefined;

  async function readConnect(namespace: string, name: string): Promise<RunOnServer | undefined> {
    const connect = find(CONNECT, namespace, name);
    const [pod, service] = await Promise.all([
      get<V1Pod>(RESOURCES.Pod, namespace, connect?.status?.server?.podName),
      get<V1Service>(RESOURCES.Service, namespace, connect?.status?.server?.serviceName),
    ]);
    return connect && pod && service && connectAccess(connect, pod, service);
  }

  /** A driver must match its executors, so a worker's image comes before the master's. */
  async function readCluster(namespace: string, name: string): Promise<RunOnServer | undefined> {
    const cluster = find(CLUSTER, namespace, name);
    const podOf = (role: string): Promise<V1Pod | undefined> => get(RESOURCES.Pod, namespace, `${name}-${role}-0`);
    const pod = cluster && ((await podOf("worker")) ?? (await podOf("master")));
    return pod && clusterAccess(cluster, pod);
  }

  return {
    view(namespace, runOn) {
      if (runOn.kind === CLUSTER.kind) {
        const cluster = find(CLUSTER, namespace, runOn.name);
        return cluster ? viewCluster(runOn, cluster) : missingServer(runOn, serves(CLUSTER));
      }
      const connect = find(CONNECT, namespace, runOn.name);
      if (!connect) return missingServer(runOn, true);
      return viewConnect(runOn, connect, connectPods.group(keyOf(CONNECT, connect.metadata)));
    },
    async read(app) {
      const runOn = runOnOf(app);
      return runOn && (runOn.kind === CLUSTER.kind ? readCluster : readConnect)(app.metadata.namespace, runOn.name);
    },
  };
}
