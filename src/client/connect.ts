// Forwarding a Spark Connect server to localhost.
import type { V1Pod } from "@kubernetes/client-node";
import type { StoredConnect } from "../api/connect.ts";
import { RESOURCES } from "../kube/resources.ts";
import { findCondition } from "../workload/conditions.ts";
import type { Cluster, Found } from "./cluster.ts";
import { NotReady } from "./errors.ts";
import { type ForwardOptions, forward } from "./port-forward.ts";
import { neverAborted } from "./retry.ts";
import { driverPort } from "./spark-api.ts";

/** The server's token: undefined if the server asks for none, and empty unless `isWanted`. */
async function tokenOf(cluster: Cluster, { spec }: V1Pod, isWanted = false): Promise<string | undefined> {
  const variable = spec?.containers[0]?.env?.findLast(({ name }) => name === "SPARK_CONNECT_AUTHENTICATE_TOKEN");
  if (!variable || !isWanted) return variable && "";
  const { name, key = "" } = variable.valueFrom?.secretKeyRef ?? {};
  if (!name) return variable.value;
  const path = cluster.path(RESOURCES.Secret, name);
  const { data } = await cluster.client.json<{ data?: Record<string, string> }>({ path });
  return Buffer.from(data?.[key] ?? "", "base64").toString();
}

/** Waits until the server is ready. `remote` is the address for SPARK_REMOTE, and has the token only `withToken`. */
export async function forwardConnect(
  cluster: Cluster,
  found: Found<StoredConnect>,
  options: ForwardOptions & { withToken?: boolean } = {},
): Promise<{ remote: string; needsToken: boolean }> {
  let reported: string | undefined;
  const isSettled = ({ status }: StoredConnect): boolean => {
    if (/^(Ready|Failed)$/.test(status?.state ?? "")) return true;
    const why = findCondition({ status }, "Ready")?.message ?? "No operator has seen it yet.";
    if (why !== reported) options.onNote?.(`Waiting for the server: ${why}`);
    reported = why;
    return false;
  };
  const status = (await cluster.until(found, isSettled, options.signal ?? neverAborted()))?.status;
  if (status?.state !== "Ready")
    throw new NotReady(`The server is not ready; \`firesteel status connect/${found.object.metadata.name}\` says why.`);
  const server = await driverPort(cluster, status.firesteel?.application, "spark-connect");
  const token = await tokenOf(cluster, server.pod, options.withToken);
  const port = await forward(cluster, server, options);
  const parameters = token ? `/;token=${encodeURIComponent(token).replaceAll("'", "%27")}` : "";
  return { remote: `sc://localhost:${port}${parameters}`, needsToken: token === "" };
}
