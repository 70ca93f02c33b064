import { type ClusterFlags, clusterFlags, openCluster, TARGET_HELP } from "../cluster-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print, printObject } from "../terminal/print.ts";

async function run(target: string, flags: ClusterFlags & { output: string }): Promise<void> {
  const { cluster } = await openCluster(flags);
  const found = await cluster.find(target);
  const { statusText } = await import("../terminal/describe.ts");
  if (!printObject(flags.output, found.object)) print(`${statusText(found)}\n`);
}

export const statusCommand = new Subcommand("status")
  .description("show a job's state and its cause, its executors and attempts, or a schedule's history")
  .argument("<name>", TARGET_HELP)
  .outputFormats("text", "json", "yaml")
  .addFlags(clusterFlags)
  .example("status etl", "why it waits, or why it failed")
  .example("status schedule/nightly -o yaml", "the whole object")
  .action(run);
