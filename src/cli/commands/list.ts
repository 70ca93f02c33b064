import { Command } from "commander";
import { APPLICATION } from "../../api/application.ts";
import { KINDS } from "../../controllers/kinds.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { outputOption, withExamples } from "../flags.ts";
import { kindNamed } from "../../client/kind-names.ts";
import { listTable } from "../terminal/describe.ts";
import { asList, print, printObject, say } from "../terminal/report.ts";

type Flags = ClusterFlags & { allNamespaces?: boolean; selector?: string; output: string };

async function run(word: string | undefined, flags: Flags): Promise<void> {
  const kinds = word ? [kindNamed(word)] : KINDS;
  const cluster = await reach(flags);
  const lists = await Promise.all(
    kinds.map((kind) =>
      cluster.list(kind, { labelSelector: flags.selector }, flags.allNamespaces).catch((error: { code?: number }) => {
        // Many may read applications and no more.
        if (word || kind === APPLICATION || error.code !== 403) throw error;
        return [];
      }),
    ),
  );
  if (printObject(flags.output, asList(lists.flat().map(({ object }) => object)))) return;
  const names = lists.flat().map(({ kind, object }) => `${kind.kind.toLowerCase()}/${object.metadata.name}`);
  const tables = lists.filter((list) => list.length > 0).map((list) => listTable(list, !!flags.allNamespaces));
  if (names.length > 0) print(`${flags.output === "name" ? names.join("\n") : tables.join("\n\n")}\n`);
  else
    say(
      flags.allNamespaces
        ? "There is nothing in any namespace."
        : `There is nothing in the namespace ${cluster.namespace}; -A looks in all.`,
    );
}

export function listCommand(): Command {
  const command = new Command("list")
    .description("list applications, schedules and Connect servers")
    .argument("[kind]", "only applications, schedules or connects")
    .option("-A, --all-namespaces", "in every namespace")
    .option("-l, --selector <labels>", "only those with these labels, such as team=etl")
    .addOption(outputOption("table", "json", "yaml", "name"));
  withExamples(command, ["list -A", "everything"], ["list schedules -n etl", "one namespace's schedules"]);
  return withClusterFlags(command).action(run);
}
