import { Command, Option } from "commander";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { parseCountOrZero, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";

type Flags = ClusterFlags & {
  follow?: boolean;
  executor?: string;
  attempt?: number;
  previous?: boolean;
  tail?: number;
};

async function run(target: string, flags: Flags): Promise<void> {
  const { cluster, findRun, readLogs } = await openCluster(flags);
  const { onScreen } = await import("../terminal/attach.ts");
  const found = await findRun(cluster, target);
  const attempt = flags.previous ? "previous" : flags.attempt;
  await onScreen(found.name, (events) =>
    readLogs(cluster, found, { ...flags, ...events, attempt, tailLines: flags.tail, signal: interruption() }),
  );
}

export function logsCommand(): Command {
  const earlier = (flag: string, description: string): Option => new Option(flag, description).conflicts("executor");
  const command = new Command("logs")
    .description("print the log of a driver or an executor")
    .argument("<name>", "an application, a Connect server, or a schedule for its last run")
    .option("-f, --follow", "stay with it, through retries, until it ends")
    .option("-e, --executor <id>", "an executor's, by its number or its pod's name")
    .addOption(
      earlier("--attempt <number>", "the lines that were kept of an earlier attempt").argParser(parseCountOrZero),
    )
    .addOption(earlier("-p, --previous", "those of the attempt before this one"))
    .option("--tail <count>", "only this many of the last lines", parseCountOrZero);
  withExamples(
    command,
    ["logs -f etl", "come back to a running job"],
    ["logs etl --executor 2 --tail 50", "the end of one executor's log"],
  );
  return withClusterFlags(command).action(run);
}
