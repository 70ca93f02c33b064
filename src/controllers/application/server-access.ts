// How a job's pod reaches the Connect server or the standalone cluster that it runs on.
import type { V1Container, V1Pod, V1PodSpec } from "@kubernetes/client-node";
import { clusterSelector, imageOf, masterUrlOf, type StoredCluster } from "../../api/cluster.ts";
import type { StoredConnect } from "../../api/connect.ts";
import { tokenSourceOf } from "../../api/connect-token.ts";
import { GRPC_PORT } from "../../plan/build/ports.ts";
import type { RunOnServer } from "../../plan/operator-settings.ts";

const pullSecretsOf = (spec?: V1PodSpec): string[] => (spec?.imagePullSecrets ?? []).flatMap(({ name }) => name ?? []);

/** The port of the server's Service that leads to its gRPC port. */
function servicePortOf({ spec }: StoredConnect, spark?: V1Container): number | undefined {
  const grpc = spark?.ports?.find(({ name }) => name === GRPC_PORT.name)?.containerPort;
  const isGrpc = (target: unknown): boolean => target === grpc || target === GRPC_PORT.name;
  return spec.server?.service?.spec?.ports?.find(({ port, targetPort }) => isGrpc(targetPort ?? port))?.port ?? grpc;
}

/** The running pod decides, since it has the operator's defaults, and outlives an invalid edit. */
export function connectAccess(connect: StoredConnect, { spec }: V1Pod): RunOnServer {
  const [spark] = spec?.containers ?? [];
  const host = `${connect.status?.server?.serviceName}.${connect.metadata.namespace}.svc`;
  return {
    address: `${host}:${servicePortOf(connect, spark)}`,
    image: spark?.image,
    pullSecrets: pullSecretsOf(spec),
    token: tokenSourceOf(connect.spec.sparkConf, spark),
  };
}

export const clusterAccess = (cluster: StoredCluster): RunOnServer => ({
  address: masterUrlOf(cluster).replace("spark://", ""),
  image: imageOf(cluster),
  pullSecrets: pullSecretsOf(cluster.spec.workerSpec?.statefulSetSpec?.template?.spec),
  workerLabels: clusterSelector(cluster.metadata.name),
});
