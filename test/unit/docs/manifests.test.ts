// Lints every manifest in the manual with the shipped command. A manifest that is wrong on purpose lists its finding
// codes in a comment on the line before its code block: <!-- lint: unknown-field -->
import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { expect, it } from "vitest";
import { parseAllDocuments, stringify } from "yaml";
import { buildBundle } from "../../../dev/build.ts";
import { inProject } from "../../../dev/machine/paths.ts";
import { type CodeBlock, codeBlocksOf, PAGES } from "../../support/manual.ts";
import { Workspace } from "../../support/workspace.ts";

type Fields = Record<string, unknown>;

const GROUP = "sparkoperator.k8s.io";
const VALUES_SCHEMA = JSON.parse(readFileSync(inProject("charts/spark-operator/values.schema.json"), "utf8"));
const HEREDOC = /^(?<opening>.*<<-? *['"]?(?<delimiter>\w+).*)\n(?<body>[\s\S]*?)^\k<delimiter>$/gm;

const JOB = { image: "spark", mainApplicationFile: "local:///job.py" };
const base = (kind: string, version: string, spec: Fields) => ({
  apiVersion: `${GROUP}/${version}`,
  kind,
  metadata: { name: "example" },
  spec,
});

function yamlIn({ language, code }: CodeBlock): string[] {
  if (/^ya?ml$/.test(language)) return [code];
  if (/^(json)?$/.test(language)) return code.includes(`${GROUP}/v1`) ? [code] : [];
  if (!/^(sh|bash|console)$/.test(language)) return [];
  return [...code.matchAll(HEREDOC)]
    .map(({ groups }) => groups!)
    .filter(({ opening, body }) => /\.ya?ml|-f -/.test(opening) || body.includes("apiVersion"))
    .map(({ body }) => body);
}

const isMap = (value: unknown): value is Fields => typeof value === "object" && !!value && !Array.isArray(value);

function overlay(below: unknown, above: unknown): unknown {
  if (!isMap(below) || !isMap(above)) return above;
  const merged = Object.entries(above).map(([key, value]) => [key, overlay(below[key], value)]);
  return { ...below, ...Object.fromEntries(merged) };
}

/** Lays a fragment of a manifest, or of its spec, over the smallest manifest of the kind that its fields belong to. */
function completed(fragment: Fields): unknown {
  const manifest = "spec" in fragment || "metadata" in fragment ? fragment : { spec: fragment };
  const hasAny = (...fields: string[]) => fields.some((field) => isMap(manifest.spec) && field in manifest.spec);
  if (hasAny("server")) return overlay(base("SparkConnect", "v1alpha1", { image: "spark" }), manifest);
  if (hasAny("schedule", "template", "concurrencyPolicy"))
    return overlay(base("ScheduledSparkApplication", "v1beta2", { schedule: "@daily", template: JOB }), manifest);
  return overlay(base("SparkApplication", "v1beta2", JOB), manifest);
}

/** YAML that is nothing else counts as a fragment, so that lint reports a block that no check recognises. */
function classify(fields: Fields): "manifest" | "chart values" | "foreign" | "fragment" {
  if ("apiVersion" in fields)
    return String(fields.apiVersion).startsWith(GROUP) || fields.kind === "SparkCluster" ? "manifest" : "foreign";
  const isKustomization = "resources" in fields || "images" in fields;
  if (isKustomization) return "foreign";
  return Object.keys(fields).every((key) => key in VALUES_SCHEMA.properties) ? "chart values" : "fragment";
}

const blocks = PAGES.flatMap(codeBlocksOf);
const documents = blocks.flatMap((block) =>
  yamlIn(block).flatMap((text) =>
    [...parseAllDocuments(text)].map((document) => ({
      ...block,
      errors: document.errors.map(({ message }) => message),
      fields: document.toJS(),
      source: text.slice(document.range[0], document.range[2]),
    })),
  ),
);
const ofType = (type: ReturnType<typeof classify>) =>
  documents.filter(({ fields }) => isMap(fields) && classify(fields) === type);

it("finds the manual's manifests, in YAML blocks, in heredocs and as JSON", () => {
  const pages = ofType("manifest").map(({ location }) => location.split(":")[0]);
  expect(pages).toEqual(expect.arrayContaining(["README.md", "docs/quick-start.md", "docs/tutorial.md"]));
  expect(pages.length).toBeGreaterThanOrEqual(16);
  const withFragments = ofType("fragment").map(({ location }) => location.split(":")[0]);
  expect(withFragments).toEqual(expect.arrayContaining(["docs/alerts.md", "docs/retries.md"]));
  expect(ofType("chart values").length).toBeGreaterThanOrEqual(5);
});

it("has only YAML that parses as a map", () => {
  const unreadable = documents.filter(({ errors, fields }) => errors.length > 0 || !isMap(fields));
  expect(unreadable.map(({ location, errors }) => ({ location, errors }))).toEqual([]);
});

it("has no manifest or fragment with a finding, other than those that its page announces", async (test) => {
  await buildBundle();
  const examples = [
    ...ofType("manifest"),
    ...ofType("fragment").map((fragment) => ({ ...fragment, source: stringify(completed(fragment.fields)) })),
  ];
  const workspace = new Workspace(test, Object.fromEntries(examples.map(({ source }, n) => [`${n}.yaml`, source])));
  const { out } = await workspace.run(["lint", "--output=json", ...examples.map((_, n) => `${n}.yaml`)]);
  const { applications, findings } = JSON.parse(out);
  expect(applications).toBe(examples.length);
  for (const [n, { location, comment = "" }] of examples.entries()) {
    const found = findings.filter(({ file }) => file === `${n}.yaml`);
    const announced = /^lint: (.*)/.exec(comment)?.[1].split(/[, ]+/) ?? [];
    const report = [location, ...found.map(({ message }) => message)].join("\n");
    expect.soft(new Set(found.map(({ code }) => code)), report).toEqual(new Set(announced));
  }
});

it("has only chart values that the chart's schema accepts", () => {
  const validate = new Ajv({ allowUnionTypes: true }).compile(VALUES_SCHEMA);
  for (const { location, fields } of ofType("chart values")) {
    validate(fields);
    expect.soft(validate.errors, location).toBeNull();
  }
});
