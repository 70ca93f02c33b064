// Draws what each kind's definition gives for `list` and `status`.
import type { Found } from "../../client/cluster.ts";
import type { Section } from "../../controllers/describe.ts";
import { definitionOf } from "../../controllers/kinds.ts";
import { colorsFor, printable } from "./print.ts";
import { facts, table } from "./tables.ts";

/** A table of objects that are all of one kind. */
export function listTable(objects: Found[], withNamespace: boolean): string | undefined {
  if (!objects[0]) return undefined;
  const { kind, describe } = definitionOf(objects[0].kind);
  const rows = objects.map(({ object }) => [
    withNamespace ? object.metadata.namespace : "",
    object.metadata.name,
    ...describe.row(object, Date.now()),
  ]);
  return table(["NAMESPACE", kind.id.toUpperCase(), ...describe.columns], rows);
}

function bodyOf(section: Section): string[] {
  if ("rows" in section)
    return section.rows.length > 0 ? [table(section.columns, section.rows)].concat(section.footer ?? []) : [];
  return section.log ? section.log.split("\n").map((line) => `  ${printable(line.replaceAll("\t", "  "))}`) : [];
}

export function statusText({ kind, object }: Found): string {
  const details = definitionOf(kind).describe.details(object, Date.now());
  const block = (title: string, body: string[]): string[] =>
    body.length > 0 ? [[colorsFor(process.stdout).bold(printable(title)), ...body].join("\n")] : [];
  return [
    ...block(`${kind.kind} ${object.metadata.namespace}/${object.metadata.name}`, [facts(details.facts)]),
    ...details.sections.flatMap((section) => block(section.title, bodyOf(section))),
  ].join("\n\n");
}
