// Reads files of manifests, and gives each finding its file and line.

import { isObject } from "../../api/check-field-types.ts";
import { type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { groupOf, type Kind } from "../../api/manifest.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import { KINDS } from "../../controllers/kinds.ts";
import { fieldsOf, intendedKind, planManifest, textOf } from "../../controllers/plan-by-kind.ts";
import type { RenderSettings } from "../../plan/operator-settings.ts";
import type { Plan } from "../../plan/plan.ts";
import { maskSetting } from "../../spark/redaction.ts";
import { joinKinds } from "../terminal/kind-names.ts";
import { decode, expandPath, readBytes, STDIN, Unreadable } from "./files-folders-stdin.ts";
import { type Origin, originOf, parseDocuments } from "./yaml.ts";

export interface Located extends Finding {
  file: string;
  line: number;
  application?: string;
}

export interface Document {
  file: string;
  fields: Record<string, unknown>;
  origin: Origin;
}

type Planned = { plans: Plan[]; findings: Located[] };

function unwrapLists(file: string, value: unknown, origin: Origin): Document[] {
  if (!isObject(value)) return [];
  if (!Array.isArray(value.items) || !textOf(value.kind).endsWith("List")) return [{ file, fields: value, origin }];
  return value.items.flatMap((item: unknown, index) => unwrapLists(file, item, originOf(origin, ["items", index])));
}

/** A file that cannot be read is added to `findings`. */
export async function readDocuments(paths: string[], findings: Located[]): Promise<Document[]> {
  const documents: Document[] = [];
  for (const { file: path, isNamed } of (await Promise.all(paths.map(expandPath))).flat()) {
    const file = path === STDIN ? "<stdin>" : path;
    // A folder may hold any YAML, even broken, so only a file that names our API group is reported.
    let isOurs = isNamed;
    try {
      const bytes = await readBytes(path);
      const text = bytes.toString("latin1").replaceAll("\0", "");
      isOurs ||= KINDS.some(
        (kind) => text.includes(`${groupOf(kind)}/`) && (!kind.optional || text.includes(kind.kind)),
      );
      for (const { value, origin } of parseDocuments(decode(bytes)))
        for (const document of unwrapLists(file, value, origin)) documents.push(document);
    } catch (problem) {
      if (!(problem instanceof Unreadable)) throw problem;
      if (isOurs) findings.push({ ...problem.finding, file, line: problem.line });
    }
  }
  return documents;
}

export const kindOf = ({ fields }: Document): Kind | undefined => intendedKind(fields);

function* yamlPitfalls({ inner }: Origin, parent: FieldPath = []): Iterable<Finding> {
  for (const [key, origin] of inner ?? []) {
    const path = [...parent, key];
    if (origin.replaces)
      yield warning("duplicate-key", path, `replaces its own value from line ${origin.replaces}`, "keep one of them");
    if (origin.isTagged)
      yield warning(
        "ambiguous-value",
        path,
        "begins with !, so YAML drops its first word as a tag",
        "put it in quotes",
      );
    yield* yamlPitfalls(origin, path);
  }
}

/** Only the file shows that an unquoted value was not read as it was written. */
function withWrittenValue(finding: Finding, { fields, origin }: Document): Finding {
  const { code, path } = finding;
  const { written } = originOf(origin, path);
  if (code !== "unquoted-value" || written === undefined) return finding;
  const read = String(
    path.reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], fields),
  );
  if (written.toLowerCase() === read) return finding;
  const [shownAs, readAs] = [written, read].map((text) => maskSetting(path.join("."), text));
  return warning("ambiguous-value", path, `is written ${shownAs}, which YAML reads as ${readAs}`, "put it in quotes");
}

/** Plans the first attempt of each document that is of one of our kinds, and skips the others. */
export function planDocuments(documents: Document[], settings: RenderSettings, findings: Located[] = []): Planned {
  const configMaps = new Map<unknown, object[]>();
  for (const { fields } of documents.filter((each) => each.fields.kind === "ConfigMap")) {
    const { name } = fieldsOf(fields.metadata);
    if (!configMaps.get(name)?.push(fields)) configMaps.set(name, [fields]);
  }
  const configMapsNamed = (name: unknown): object[] | undefined => configMaps.get(name);
  const plans = documents.filter(kindOf).map((document) => {
    const { file, fields, origin } = document;
    const planned = planManifest(fields, { settings, configMapsNamed, sourceFindings: yamlPitfalls(origin) });
    const own = planned.findings.map((finding) => withWrittenValue(finding, document));
    const application = textOf(fieldsOf(fields.metadata).name) || undefined;
    const located = own.map((each) => ({ ...each, file, line: originOf(origin, each.path).line, application }));
    for (const finding of located.sort((a, b) => a.line - b.line)) findings.push(finding);
    return { ...planned, findings: own };
  });
  return { plans, findings };
}

export async function planManifests(paths: string[], settings: RenderSettings): Promise<Planned> {
  const findings: Located[] = [];
  return planDocuments(await readDocuments(paths, findings), settings, findings);
}

const kindNames = joinKinds((kind) => (kind === SCHEDULE ? kind.id : kind.kind), "or");
export const NO_APPLICATION = `There is no ${kindNames} in these files.`;
