import { KINDS } from "../../controllers/kinds.ts";
import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { joinKinds, pluralNoun } from "../terminal/kind-names.ts";
import { asList, print, printObject, say } from "../terminal/print.ts";

type Flags = ClusterFlags & { allNamespaces?: boolean; selector?: string; output: string };

async function run(word: string | undefined, flags: Flags): Promise<void> {
  const kind = word && (await import("../../client/cluster.ts")).kindNamed(word, KINDS);
  const { cluster } = await openCluster(flags);
  const lists = kind ? [await cluster.list(kind, flags)] : await cluster.listAll(flags);
  if (printObject(flags.output, asList(lists.flat().map(({ object }) => object)))) return;
  const names = lists.flat().map(({ kind, object }) => `${kind.kind.toLowerCase()}/${object.metadata.name}`);
  const { listTable } = await import("../terminal/describe.ts");
  const tables = lists.flatMap((list) => listTable(list, !!flags.allNamespaces) ?? []);
  if (names.length > 0) print(`${flags.output === "name" ? names.join("\n") : tables.join("\n\n")}\n`);
  else if (flags.allNamespaces) say("There is nothing in any namespace.");
  else say(`There is nothing in the namespace ${cluster.namespace}; -A looks in all.`);
}

export const listCommand = new Subcommand("list")
  .description(`list ${joinKinds(pluralNoun, "and")}`)
  .argument("[kind]", `only ${joinKinds(({ id }) => `${id}s`, "or")}`)
  .option("-A, --all-namespaces", "in every namespace")
  .option("-l, --selector <labels>", "only those with these labels, such as team=etl")
  .outputFormats("table", "json", "yaml", "name")
  .addFlags(clusterFlags)
  .example("list -A", "everything")
  .example("list schedules -n etl", "one namespace's schedules")
  .action(run);
