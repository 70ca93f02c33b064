import { Command } from "commander";
import { stateOf } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { parsePort, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { print, printable, say } from "../terminal/report.ts";

async function run(target: string, flags: ClusterFlags & { port?: number }): Promise<void> {
  const [cluster, { driverPort }, { historyPort }, { forward }] = await Promise.all([
    reach(flags),
    import("../../client/spark-api.ts"),
    import("../../client/history-server.ts"),
    import("../../client/port-forward.ts"),
  ]);
  const { name, status } = await cluster.findRun(target);
  const isLive = stateOf(status) === "RUNNING";
  const place = isLive
    ? { ...(await driverPort(cluster, status, "spark-ui")), path: "/" }
    : await historyPort(cluster, name, status);
  const port = await forward(cluster, place, flags.port, interruption());
  print(`http://localhost:${port}${printable(place.path)}\n`);
  say(`That is the Spark UI of ${name}${isLive ? "" : " in the history server"}, until you press Ctrl-C.`);
}

export function uiCommand(): Command {
  const command = new Command("ui")
    .description("forward a job's Spark UI to localhost, from the history server once it has ended")
    .argument("<name>", "an application, a Connect server, or a schedule for its last run")
    .option("--port <number>", "the local port (default: the UI's own, or any if that is taken)", parsePort);
  withExamples(command, ["ui etl", "then open the address that it prints"]);
  return withClusterFlags(command).action(run);
}
