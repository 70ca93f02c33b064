import { Option } from "commander";
import type { LogOptions } from "../../client/logs.ts";
import { type ClusterFlags, clusterFlags, openCluster, POD_HELP } from "../cluster-flags.ts";
import { parseCountOrZero } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { Subcommand } from "../subcommand.ts";

type Flags = ClusterFlags &
  Pick<LogOptions, "follow" | "executor" | "worker" | "attempt"> & { previous?: boolean; tail?: number };

async function run(target: string, flags: Flags): Promise<void> {
  const { cluster, findRun, readLogs } = await openCluster(flags);
  const { onScreen } = await import("../terminal/follow-job.ts");
  const found = await findRun(cluster, target);
  const attempt = flags.previous ? "previous" : flags.attempt;
  await onScreen(found.name, (events) =>
    readLogs(cluster, found, { ...flags, ...events, attempt, tailLines: flags.tail, signal: interruption() }),
  );
}

export const logsCommand = new Subcommand("logs")
  .description("print the log of a driver, an executor, a master or a worker")
  .argument("<name>", POD_HELP)
  .option("-f, --follow", "stay with it, through retries, until it ends")
  .option("-e, --executor <id>", "an executor's, by its number or its pod's name")
  .option("--worker <id>", "a standalone cluster's worker's, by its number or its pod's name")
  .addOption(
    new Option("--attempt <number>", "the lines that were kept of an earlier attempt")
      .argParser(parseCountOrZero)
      .conflicts("executor"),
  )
  .addOption(new Option("-p, --previous", "those of the attempt before this one").conflicts("executor"))
  .option("--tail <count>", "only this many of the last lines", parseCountOrZero)
  .addFlags(clusterFlags)
  .example("logs -f etl", "come back to a running job")
  .example("logs etl --executor 2 --tail 50", "the end of one executor's log")
  .action(run);
