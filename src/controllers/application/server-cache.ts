// The Connect servers and standalone clusters that jobs run on, as the caches have them.
import type { V1Pod } from "@kubernetes/client-node";
import { type StoredApplication } from "../../api/application.ts";
import { CLUSTER } from "../../api/cluster.ts";
import { CONNECT } from "../../api/connect.ts";
import type { Kind, StoredObject } from "../../api/manifest.ts";
import { type RunOn, runOnOf } from "../../api/run-on.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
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
      const [runOn, { namespace }] = [runOnOf(app), app.metadata];
      const cluster = runOn?.kind === CLUSTER.kind && find(CLUSTER, namespace, runOn.name);
      if (cluster) return clusterAccess(cluster);
      const connect = runOn?.kind === CONNECT.kind ? find(CONNECT, namespace, runOn.name) : undefined;
      const podName = connect?.status?.server?.podName;
      const pod = podName && (await client.find<V1Pod>(pathOf(RESOURCES.Pod, namespace, podName)));
      return connect && pod ? connectAccess(connect, pod) : undefined;
    },
  };
}
