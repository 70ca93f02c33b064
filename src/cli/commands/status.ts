import { Command } from "commander";
import { type ClusterFlags, openCluster, TARGET_HELP, withClusterFlags } from "../cluster-flags.ts";
import { outputOption, withExamples } from "../flags.ts";
import { statusText } from "../terminal/describe.ts";
import { print, printObject } from "../terminal/report.ts";

export function statusCommand(): Command {
  const command = new Command("status")
    .description("show a job's state and its cause, its executors and attempts, or a schedule's history")
    .argument("<name>", TARGET_HELP)
    .addOption(outputOption("text", "json", "yaml"));
  withExamples(
    command,
    ["status etl", "why it waits, or why it failed"],
    ["status schedule/nightly -o yaml", "the whole object"],
  );
  return withClusterFlags(command).action(async (name: string, flags: ClusterFlags & { output: string }) => {
    const found = await (await openCluster(flags)).cluster.find(name);
    if (!printObject(flags.output, found.object)) print(`${statusText(found)}\n`);
  });
}
