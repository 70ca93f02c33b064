// How a job's pod reaches the Connect server or the standalone cluster that it runs on. Their running pod and their Service
// decide, since those have the operator's defaults, and outlive an invalid edit.
import type { V1Pod, V1Service } from "@kubernetes/client-node";
import { clusterSelector, masterUrlOf, type StoredCluster } from "../../api/cluster.ts";
import type { StoredConnect } from "../../api/connect.ts";
import { tokenSourceOf } from "../../api/connect-token.ts";
import { GRPC_PORT } from "../../plan/build/ports.ts";
import type { RunOnServer } from "../../plan/operator-settings.ts";

const imageOf = ({ spec }: V1Pod): Pick<RunOnServer, "image" | "pullSecrets"> => ({
  image: spec?.containers[0]?.image,
  pullSecrets: spec?.imagePullSecrets?.flatMap(({ name }) => name ?? []),
});

export function connectAccess({ metadata, spec }: StoredConnect, pod: V1Pod, service: V1Service): RunOnServer {
  const [spark] = pod.spec?.containers ?? [];
  const grpc = spark?.ports?.find(({ name }) => name === GRPC_PORT.name)?.containerPort;
  const leading = service.spec?.ports?.find(({ targetPort }) => targetPort === grpc || targetPort === GRPC_PORT.name);
  const address = `${service.metadata?.name}.${metadata.namespace}.svc:${leading?.port ?? grpc}`;
  return { address, ...imageOf(pod), token: tokenSourceOf(spec.sparkConf, spark) };
}

export const clusterAccess = (cluster: StoredCluster, pod: V1Pod): RunOnServer => ({
  address: masterUrlOf(cluster).replace("spark://", ""),
  ...imageOf(pod),
  workerLabels: clusterSelector(cluster.metadata.name),
});
