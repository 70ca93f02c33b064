import { Command } from "commander";
import { KINDS } from "../../controllers/kinds.ts";
import { type ClusterFlags, eachKind, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { outputOption, withExamples } from "../flags.ts";
import { listTable } from "../terminal/describe.ts";
import { asList, print, printObject, say } from "../terminal/report.ts";

type Flags = ClusterFlags & { allNamespaces?: boolean; selector?: string; output: string };

async function run(word: string | undefined, flags: Flags): Promise<void> {
  const kind = word && (await import("../../client/kind-names.ts")).kindNamed(word, KINDS);
  const { cluster } = await openCluster(flags);
  const lists = kind ? [await cluster.list(kind, flags)] : await cluster.listAll(flags);
  if (printObject(flags.output, asList(lists.flat().map(({ object }) => object)))) return;
  const names = lists.flat().map(({ kind, object }) => `${kind.kind.toLowerCase()}/${object.metadata.name}`);
  const tables = lists.flatMap((list) => listTable(list, !!flags.allNamespaces) ?? []);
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
    .argument("[kind]", `only ${eachKind((id) => `${id}s`)}`)
    .option("-A, --all-namespaces", "in every namespace")
    .option("-l, --selector <labels>", "only those with these labels, such as team=etl")
    .addOption(outputOption("table", "json", "yaml", "name"));
  withExamples(command, ["list -A", "everything"], ["list schedules -n etl", "one namespace's schedules"]);
  return withClusterFlags(command).action(run);
}
