// The chart's schema and its table of values, from the comments in values.yaml.
import { readFileSync } from "node:fs";
import { isMap, type Node, parseDocument, type Scalar, type YAMLMap } from "yaml";
import { inProject } from "../machine/paths.ts";
import { cell, NOTICE } from "./from-schema.ts";

interface Schema {
  type?: string | string[];
  description?: string;
  properties?: Record<string, Schema>;
  [keyword: string]: unknown;
}

const typeOf = (value: unknown): string =>
  Array.isArray(value) ? "array" : typeof value === "number" ? "integer" : typeof value;

/**
 * The sections where a misspelt key would widen the scope or leave a NetworkPolicy out. Elsewhere unknown keys are let
 * through: Kubeflow's releases have had many, and a parent chart adds its own.
 */
const STRICT = /^(crds|spark|sparkClusters|networkPolicy|alerts|historyServer)\./;

function describe(map: YAMLMap, prefix: string, rows: string[]): Schema {
  const properties = map.items.map(({ key, value }, index): [string, Schema] => {
    const { value: name, commentBefore } = key as Scalar<string>;
    const comment = commentBefore ?? (index === 0 && map.commentBefore) ?? "";
    const description = /^ -- (.*)$/m.exec(comment || "")?.[1];
    if (!description && isMap(value) && value.items.length > 0)
      return [name, describe(value, `${prefix}${name}.`, rows)];
    if (!description) throw new Error(`${prefix}${name} in values.yaml has no comment that begins with --.`);
    const byDefault: unknown = (value as Node).toJSON();
    const extra = JSON.parse(/^ @schema (.*)$/m.exec(comment || "")?.[1] ?? "{}") as Schema;
    rows.push(`| \`${prefix}${name}\` | \`${JSON.stringify(byDefault)}\` | ${cell(description)} |`);
    const type = [extra.type ?? typeOf(byDefault), "null"].flat();
    return [name, { description, ...(typeof byDefault === "number" && { minimum: 0 }), ...extra, type }];
  });
  return {
    type: "object",
    properties: Object.fromEntries(properties),
    ...(STRICT.test(prefix) && { additionalProperties: false }),
  };
}

export function filesFromValues(): Record<string, string> {
  const { contents } = parseDocument(readFileSync(inProject("charts/spark-operator/values.yaml"), "utf8"));
  const rows: string[] = [];
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    $comment: NOTICE,
    ...describe(contents as YAMLMap, "", rows),
  };
  const intro = "The chart also accepts [Kubeflow's values that do nothing here](migrating.md#values-and-flags).";
  return {
    "charts/spark-operator/values.schema.json": `${JSON.stringify(schema, undefined, 1)}\n`,
    "docs/values.md": `<!-- ${NOTICE} -->\n# Chart values\n\n${intro}\n\n| Value | Default | Meaning |\n|---|---|---|\n${rows.join("\n")}\n`,
  };
}
