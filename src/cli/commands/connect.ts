import type { V1Pod } from "@kubernetes/client-node";
import { Command } from "commander";
import { CONNECT, type StoredConnect } from "../../api/connect.ts";
import type { Cluster } from "../../client/cluster.ts";
import { readyOf } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { parsePort, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { print, say } from "../terminal/report.ts";

/** Undefined if the server asks for none, and empty unless it `isWanted`. */
async function tokenOf(cluster: Cluster, { spec }: V1Pod, isWanted = false): Promise<string | undefined> {
  const variable = spec?.containers[0]?.env?.findLast(({ name }) => name === "SPARK_CONNECT_AUTHENTICATE_TOKEN");
  if (!variable || !isWanted) return variable && "";
  const { name, key = "" } = variable.valueFrom?.secretKeyRef ?? {};
  if (!name) return variable.value;
  const { data } = await cluster.client.json<{ data?: Record<string, string> }>({
    path: cluster.path({ apiVersion: "v1", plural: "secrets" }, name),
  });
  return Buffer.from(data?.[key] ?? "", "base64").toString();
}

async function run(target: string, flags: ClusterFlags & { port?: number; withToken?: boolean }): Promise<void> {
  const [cluster, { driverPort }, { forward }] = await Promise.all([
    reach(flags),
    import("../../client/spark-api.ts"),
    import("../../client/port-forward.ts"),
  ]);
  const found = await cluster.find<StoredConnect>(target, [CONNECT]);
  const signal = interruption();
  let told: string | undefined;
  const isSettled = ({ status }: StoredConnect): boolean => {
    const why = readyOf(status)?.message ?? "No operator has seen it yet.";
    if (/^(Ready|Failed)$/.test(status?.state ?? "")) return true;
    if (why !== told) say(`Waiting for the server: ${why}`);
    told = why;
    return false;
  };
  const status = (await cluster.until(found, isSettled, signal))?.status;
  if (status?.state !== "Ready")
    throw new Error(`The server is not ready; \`firesteel status connect/${found.object.metadata.name}\` says why.`);
  const server = await driverPort(cluster, status.firesteel?.application, "spark-connect");
  const token = await tokenOf(cluster, server.pod, flags.withToken);
  const port = await forward(cluster, server, flags.port, signal);
  print(
    `export SPARK_REMOTE='sc://localhost:${port}${token ? `/;token=${encodeURIComponent(token).replaceAll("'", "%27")}` : ""}'\n`,
  );
  if (token === "") say("The server asks for a token: add --with-token, or set SPARK_CONNECT_AUTHENTICATE_TOKEN.");
  say(
    "Run that line in another shell, or give the address to SparkSession.builder.remote() in a notebook. Ctrl-C ends the forwarding.",
  );
}

export function connectCommand(): Command {
  const command = new Command("connect")
    .description("forward a Spark Connect server to localhost, and print SPARK_REMOTE")
    .argument("<server>", "a SparkConnect")
    .option("--port <number>", "the local port (default: the server's own, or any if that is taken)", parsePort)
    .option("--with-token", "read the server's token from its Secret, and print it in the address");
  withExamples(command, ["connect analytics --with-token", "then start pyspark or a notebook with what it prints"]);
  return withClusterFlags(command).action(run);
}
