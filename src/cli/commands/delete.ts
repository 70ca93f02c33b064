import { Command } from "commander";
import { type ClusterFlags, openCluster, TARGET_HELP, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { print, say } from "../terminal/report.ts";

async function run(targets: string[], flags: ClusterFlags & { wait: boolean }): Promise<void> {
  const { cluster } = await openCluster(flags);
  // All are found first, so that one mistyped name deletes nothing.
  const all = await Promise.all(targets.map((target) => cluster.find(target))).catch((error: Error) => {
    if (targets.length > 1) say("Nothing is deleted.");
    throw error;
  });
  for (const found of all) {
    await cluster.delete(found, flags.wait ? "Foreground" : undefined);
    print(`${found.kind.id}/${found.object.metadata.name} deleted\n`);
  }
  const signal = interruption();
  if (flags.wait) for (const found of all) await cluster.until(found, () => false, signal);
}

export function deleteCommand(): Command {
  const command = new Command("delete")
    .description("delete jobs, schedules or Connect servers, with their pods and uploads")
    .argument("<name...>", TARGET_HELP)
    .option("--no-wait", "return before the pods are gone");
  withExamples(command, ["delete etl schedule/nightly", "a job, and a schedule with its runs"]);
  return withClusterFlags(command).action(run);
}
