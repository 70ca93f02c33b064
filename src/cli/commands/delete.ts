import { APPLICATION } from "../../api/application.ts";
import { type ClusterFlags, clusterFlags, openCluster, TARGET_HELP } from "../cluster-flags.ts";
import { interruption } from "../interruption.ts";
import { Subcommand } from "../subcommand.ts";
import { joinKinds, pluralNoun } from "../terminal/kind-names.ts";
import { print, say } from "../terminal/print.ts";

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

const nouns = joinKinds((kind) => (kind === APPLICATION ? "jobs" : pluralNoun(kind)), "or");

export const deleteCommand = new Subcommand("delete")
  .description(`delete ${nouns}, with their pods and uploads`)
  .argument("<name...>", TARGET_HELP)
  .option("--no-wait", "return before the pods are gone")
  .addFlags(clusterFlags)
  .example("delete etl schedule/nightly", "a job, and a schedule with its runs")
  .action(run);
