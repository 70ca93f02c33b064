import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { interruption } from "../interruption.ts";
import { Subcommand } from "../subcommand.ts";
import { say } from "../terminal/print.ts";

async function run(target: string, flags: ClusterFlags & { wait: boolean }): Promise<void> {
  const { cluster, runNow, waitForRun } = await openCluster(flags);
  const schedule = await runNow(cluster, target);
  say(`A run of schedule/${schedule.object.metadata.name} is asked for.`);
  if (!flags.wait) return;
  const signal = interruption();
  const { attach } = await import("../terminal/follow-job.ts");
  await attach({ cluster, flags, signal }, await waitForRun(cluster, schedule, { signal, onNote: say }));
}

export const runNowCommand = new Subcommand("run-now")
  .description("start one run of a schedule, and wait as submit does")
  .argument("<schedule>")
  .option("--no-wait", "return at once")
  .addFlags(clusterFlags)
  .example("run-now nightly", "without waiting for the night")
  .action(run);
