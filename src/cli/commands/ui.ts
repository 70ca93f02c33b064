import { Command } from "commander";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { parsePort, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { print, printable, say } from "../terminal/report.ts";

async function run(target: string, flags: ClusterFlags & { port?: number }): Promise<void> {
  const { cluster, findRun, locateUi, forward } = await openCluster(flags);
  const found = await findRun(cluster, target);
  const ui = await locateUi(cluster, found);
  const port = await forward(cluster, ui, { port: flags.port, signal: interruption(), onNote: say });
  print(`http://localhost:${port}${printable(ui.path)}\n`);
  say(`That is the Spark UI of ${found.name}${ui.isLive ? "" : " in the history server"}, until you press Ctrl-C.`);
}

export function uiCommand(): Command {
  const command = new Command("ui")
    .description("forward a job's Spark UI to localhost, from the history server once it has ended")
    .argument("<name>", "an application, a Connect server, or a schedule for its last run")
    .option("--port <number>", "the local port (default: the UI's own, or any if that is taken)", parsePort);
  withExamples(command, ["ui etl", "then open the address that it prints"]);
  return withClusterFlags(command).action(run);
}
