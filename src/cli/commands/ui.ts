import { type ClusterFlags, clusterFlags, openCluster, POD_HELP } from "../cluster-flags.ts";
import { parsePort } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { Subcommand } from "../subcommand.ts";
import { print, printable, say } from "../terminal/print.ts";

async function run(target: string, flags: ClusterFlags & { port?: number }): Promise<void> {
  const { cluster, findRun, locateUi, forward } = await openCluster(flags);
  const found = await findRun(cluster, target);
  const ui = await locateUi(cluster, found);
  const port = await forward(cluster, ui, { port: flags.port, signal: interruption(), onNote: say });
  print(`http://localhost:${port}${printable(ui.path)}\n`);
  say(`That is the Spark UI of ${found.name}${ui.isLive ? "" : " in the history server"}, until you press Ctrl-C.`);
}

export const uiCommand = new Subcommand("ui")
  .description("forward a job's Spark UI to localhost, from the history server once it has ended")
  .argument("<name>", POD_HELP)
  .option("--port <number>", "the local port (default: the UI's own, or any if that is taken)", parsePort)
  .addFlags(clusterFlags)
  .example("ui etl", "then open the address that it prints")
  .action(run);
