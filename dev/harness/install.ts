// The harness runs the shipped bundle against a real API server with no node, where a test plays the kubelet.
import { Credentials } from "../../src/kube/credentials.ts";
import { buildBundle } from "../build.ts";
import { type ClusterAccess, kubectl } from "../cluster/cluster.ts";
import { eventually } from "../machine/commands.ts";
import { inProject } from "../machine/paths.ts";

export interface OperatorAccess {
  server: string;
  /** The server's certificate authority, in base64. */
  authority?: string;
  token: string;
}

/** Installs the manifests, whose Deployment never runs, and returns the credentials of the operator's account. */
export async function installForHarness(cluster: ClusterAccess): Promise<OperatorAccess> {
  await buildBundle();
  await kubectl(cluster, ["apply", "--kustomize", inProject("manifests")]);
  await eventually("the CRD", () => kubectl(cluster, ["get", "sparkapplications"]));
  const token = await kubectl(cluster, [
    "create",
    "token",
    "--namespace=spark-operator",
    "--duration=24h",
    "spark-operator-controller",
  ]);
  const { server, cluster: entry } = await new Credentials({ kubeconfig: cluster.kubeconfig }).context();
  return { server: server.origin, authority: entry["certificate-authority-data"], token: token.trim() };
}
