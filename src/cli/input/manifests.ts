import { APPLICATION } from "../../api/application.ts";
import { attemptOf } from "../../api/attempt.ts";
import { CONNECT } from "../../api/connect.ts";
import { nearestName } from "../../api/did-you-mean.ts";
import { error, type FieldPath, type Finding, isError, warning } from "../../api/finding.ts";
import { managerOf } from "../../api/gitops.ts";
import { GROUP, type Kind } from "../../api/manifest.ts";
import { isObject } from "../../api/normalize.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import { hashOfManifest } from "../../api/spec-hash.ts";
import { planConnect } from "../../controllers/connect/plan.ts";
import { KINDS } from "../../controllers/kinds.ts";
import { planSchedule } from "../../controllers/schedule/plan.ts";
import { type Plan, plan } from "../../plan/plan.ts";
import type { RenderSettings } from "../../plan/settings.ts";
import { maskSetting } from "../../spark/redaction.ts";
import { decode, expandPath, readBytes, STDIN } from "./files.ts";
import { Unreadable } from "./unreadable.ts";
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

const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});
const textOf = (value: unknown): string => (typeof value === "string" ? value : "");

function unwrapLists(file: string, value: unknown, origin: Origin): Document[] {
  if (!isObject(value)) return [];
  if (!Array.isArray(value.items) || !textOf(value.kind).endsWith("List")) return [{ file, fields: value, origin }];
  return value.items.flatMap((item: unknown, index) => unwrapLists(file, item, originOf(origin, ["items", index])));
}

export async function readDocuments(paths: string[], findings: Located[]): Promise<Document[]> {
  const documents: Document[] = [];
  for (const { file: path, isNamed } of (await Promise.all(paths.map(expandPath))).flat()) {
    const file = path === STDIN ? "<stdin>" : path;
    // A folder may hold any YAML, even broken, and only what is meant for us is ours to complain of.
    let isOurs = isNamed;
    try {
      const bytes = await readBytes(path);
      isOurs ||= bytes.toString("latin1").replaceAll("\0", "").includes(`${GROUP}/`);
      for (const { value, origin } of parseDocuments(decode(bytes)))
        for (const document of unwrapLists(file, value, origin)) documents.push(document);
    } catch (problem) {
      if (!(problem instanceof Unreadable)) throw problem;
      if (isOurs) findings.push({ ...problem.finding, file, line: problem.line });
    }
  }
  return documents;
}

/** The kind of ours that a document is, or was meant to be. */
export function kindOf({ fields }: Document): Kind | undefined {
  const [kind, apiVersion] = [textOf(fields.kind), textOf(fields.apiVersion)];
  // Apache's own operator has a SparkApplication too, in another group.
  if (apiVersion.includes("/") && !nearestName(apiVersion.split("/")[0] ?? "", [GROUP], 3)) return undefined;
  if (kind === "" && apiVersion.includes("/")) return APPLICATION;
  const meant = nearestName(
    kind,
    KINDS.map((served) => served.kind),
  );
  return KINDS.find((served) => served.kind === meant);
}

type ConfigMaps = Map<unknown, Document[]>;

function configMapsIn(documents: Document[]): ConfigMaps {
  const maps: ConfigMaps = new Map();
  for (const document of documents.filter(({ fields }) => fields.kind === "ConfigMap")) {
    const { name } = fieldsOf(document.fields.metadata);
    if (!maps.get(name)?.push(document)) maps.set(name, [document]);
  }
  return maps;
}

function confFilesFor(application: Record<string, unknown>, maps: ConfigMaps): Record<string, string> | undefined {
  const { namespace } = fieldsOf(application.metadata);
  const map = maps.get(fieldsOf(application.spec).sparkConfigMap)?.findLast(({ fields }) => {
    const metadata = fieldsOf(fields.metadata);
    return !metadata.namespace || !namespace || metadata.namespace === namespace;
  });
  return (
    map && Object.fromEntries(Object.entries(fieldsOf(map.fields.data)).map(([name, text]) => [name, textOf(text)]))
  );
}

function* yamlTraps({ inner }: Origin, path: FieldPath = []): Iterable<Finding> {
  for (const [key, origin] of inner ?? []) {
    if (origin.replaces)
      yield warning(
        "duplicate-key",
        [...path, key],
        `replaces its own value from line ${origin.replaces}`,
        "keep one of them",
      );
    if (origin.isTagged)
      yield warning(
        "ambiguous-value",
        [...path, key],
        "begins with !, so YAML drops its first word as a tag",
        "put it in quotes",
      );
    yield* yamlTraps(origin, [...path, key]);
  }
}

/** Only the file shows that an unquoted value was not read as it was written. */
function sharpen(finding: Finding, { fields, origin }: Document): Finding {
  const { written } = originOf(origin, finding.path);
  if (finding.code !== "unquoted-value" || written === undefined) return finding;
  const read = String(
    finding.path.reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], fields),
  );
  if (written.toLowerCase() === read) return finding;
  const [shownAs, readAs] = [written, read].map((text) => maskSetting(finding.path.join("."), text));
  return warning(
    "ambiguous-value",
    finding.path,
    `is written ${shownAs}, which YAML reads as ${readAs}`,
    "put it in quotes",
  );
}

function planDocument(document: Document, served: Kind, maps: ConfigMaps, settings: RenderSettings): Plan {
  const { fields } = document;
  const { apiVersion, kind } = served;
  const application =
    served === SCHEDULE ? { metadata: fields.metadata, spec: fieldsOf(fields.spec).template } : fields;
  const attempt = attemptOf(textOf(fieldsOf(fields.metadata).uid), 1, hashOfManifest(fieldsOf(application.spec)));
  const planKind = served === SCHEDULE ? planSchedule : served === CONNECT ? planConnect : plan;
  const planned = planKind(fields, {
    attempt,
    settings,
    managedBy: served === APPLICATION ? managerOf(fields.metadata) : undefined,
    confFiles: confFilesFor(application, maps),
  });
  const findings = [
    ...Object.entries({ apiVersion, kind })
      .filter(([field, wanted]) => fields[field] !== wanted)
      .map(([field, wanted]) =>
        error("invalid-value", [field], "is missing or not one that is served", `write ${wanted}`),
      ),
    ...yamlTraps(document.origin),
    ...planned.findings.map((finding) => sharpen(finding, document)),
  ];
  return { ...planned, findings, rendered: findings.some(isError) ? undefined : planned.rendered };
}

/** Plans the first attempt of each application, schedule and Connect server. Other kinds are passed over. */
export function planDocuments(
  documents: Document[],
  settings: RenderSettings,
  findings: Located[] = [],
): { plans: Plan[]; findings: Located[] } {
  const maps = configMapsIn(documents);
  const plans = documents.flatMap((document) => {
    const kind = kindOf(document);
    if (!kind) return [];
    const planned = planDocument(document, kind, maps, settings);
    const application = textOf(fieldsOf(document.fields.metadata).name) || undefined;
    const located = planned.findings.map((finding) => ({
      ...finding,
      file: document.file,
      line: originOf(document.origin, finding.path).line,
      application,
    }));
    for (const finding of located.sort((a, b) => a.line - b.line)) findings.push(finding);
    return [planned];
  });
  return { plans, findings };
}

export async function planManifests(
  paths: string[],
  settings: RenderSettings,
): Promise<{ plans: Plan[]; findings: Located[] }> {
  const findings: Located[] = [];
  return planDocuments(await readDocuments(paths, findings), settings, findings);
}

export const NO_APPLICATION = `There is no ${APPLICATION.kind}, schedule or ${CONNECT.kind} in these files.`;
