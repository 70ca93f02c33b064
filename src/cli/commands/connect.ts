import { CONNECT } from "../../api/connect.ts";
import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { parsePort } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { Subcommand } from "../subcommand.ts";
import { print, say } from "../terminal/print.ts";

async function run(target: string, flags: ClusterFlags & { port?: number; withToken?: boolean }): Promise<void> {
  const { cluster, forwardConnect } = await openCluster(flags);
  const found = await cluster.get(CONNECT, target);
  const signal = interruption();
  const { remote, needsToken } = await forwardConnect(cluster, found, { ...flags, signal, onNote: say });
  print(`export SPARK_REMOTE='${remote}'\n`);
  if (needsToken) say("The server asks for a token: add --with-token, or set SPARK_CONNECT_AUTHENTICATE_TOKEN.");
  say(
    "Run that line in another shell, or give the address to SparkSession.builder.remote() in a notebook. Ctrl-C ends the forwarding.",
  );
}

export const connectCommand = new Subcommand("connect")
  .description("forward a Spark Connect server to localhost, waking it if it sleeps, and print SPARK_REMOTE")
  .argument("<server>", "a SparkConnect")
  .option("--port <number>", "the local port (default: the server's own, or any if that is taken)", parsePort)
  .option("--with-token", "read the server's token from its Secret, and print it in the address")
  .addFlags(clusterFlags)
  .example("connect analytics --with-token", "then start pyspark or a notebook with what it prints")
  .action(run);
