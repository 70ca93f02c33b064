// Turns the command line of `submit`, or the manifest that it names, into the job to run.
import { dirname } from "node:path";
import { APPLICATION } from "../../api/application.ts";
import { NEVER_SECONDS, type Spec } from "../../api/application-spec.ts";
import { type Finding, formatPath } from "../../api/finding.ts";
import { QUEUE_LABEL } from "../../api/kueue.ts";
import { LABELS } from "../../api/labels.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import { DEFAULT_SETTINGS } from "../../plan/operator-settings.ts";
import type { Plan } from "../../plan/plan.ts";
import { KEYED_MAPS, keyedFields } from "../../plan/resolve/fields-to-spark-keys.ts";
import { mainFormatOf } from "../../plan/resolve/runner.ts";
import { maskSetting } from "../../spark/redaction.ts";
import { redactionPatterns } from "../../spark/redaction-regex.ts";
import {
  jobSpecOf,
  type Manifest,
  manifestOfJob,
  nameFrom,
  overlay,
  scheduled,
  specOfSettings,
  withJobSpec,
} from "../../submit/manifest.ts";
import { decideSettings, type Job, type Settings } from "../../submit/precedence.ts";
import type { UploadObject } from "../../submit/uploads.ts";
import { confOf, keyedFlagsOf, type SubmitFlags } from "../submit-flags.ts";
import { stopOnError } from "../terminal/errors.ts";
import { say } from "../terminal/print.ts";
import { STDIN } from "./files-folders-stdin.ts";
import { withWhatMainFileNeeds } from "./main-file.ts";
import { type Document, kindOf, type Located, planDocuments, readDocuments } from "./manifests.ts";
import { readRequirements } from "./requirements-files.ts";
import { readPropertiesFiles, sparkEnvironment } from "./spark-conf.ts";

export interface Submission {
  settings: Settings;
  env: NodeJS.ProcessEnv;
  manifest: Manifest;
  /** The folder from which relative paths are resolved. */
  folder: string;
  /** Present for a command line. */
  job?: Job;
  /** Present for a manifest. */
  document?: Document;
  /** The ConfigMaps and Secrets in the manifest's file. */
  beside: UploadObject[];
}

export const isUpload = ({ metadata }: UploadObject): boolean => !!metadata.labels?.[LABELS.upload];

/** A manifest is self-contained, so with `-f` this machine's spark-defaults.conf and spark-env.sh are not read. */
export async function readSettings(
  flags: SubmitFlags,
  isSparkSubmit: boolean,
): Promise<Pick<Submission, "settings" | "env">> {
  const env = flags.filename ? process.env : await sparkEnvironment(process.env);
  const defaultsFromEnv = flags.filename ? {} : env;
  const files = await readPropertiesFiles(flags, defaultsFromEnv);
  const { settings, notes } = decideSettings({
    flags: keyedFlagsOf(flags),
    conf: confOf(flags),
    files,
    env: defaultsFromEnv,
    byDefault: { mode: isSparkSubmit && !flags.filename ? "client" : "cluster" },
  });
  for (const note of notes) say(`note: ${note}.`);
  const patterns = redactionPatterns(settings.get("spark.redaction.regex")?.value);
  if (flags.verbose)
    for (const [key, { value, source }] of settings) say(`${key} = ${maskSetting(key, value, patterns)}  [${source}]`);
  if (settings.has("spark.remote"))
    throw new Error(
      "A job names its Connect server by --on NAME; or run it with Python, and SPARK_REMOTE from `firesteel connect`.",
    );
  return { settings, env };
}

async function readManifest(file: string): Promise<Pick<Submission, "manifest" | "document" | "beside">> {
  const unreadable: Located[] = [];
  const documents = await readDocuments([file], unreadable);
  stopOnError(unreadable);
  const beside = documents.filter(({ fields }) => fields.kind === "ConfigMap" || fields.kind === "Secret");
  const [document, ...others] = documents.filter((each) => !beside.includes(each));
  const kind = document && kindOf(document);
  if (!document || others.length > 0 || (kind !== APPLICATION && kind !== SCHEDULE))
    throw new Error(
      `${file} must hold one application or schedule, and beside it only ConfigMaps and Secrets; apply anything else with kubectl.`,
    );
  const { plans, findings } = planDocuments(documents, DEFAULT_SETTINGS);
  if (!plans[0]?.resolved || document.fields.kind !== kind.kind) stopOnError(findings);
  const supporting = beside.map(({ fields }) => fields as unknown as UploadObject);
  if (!supporting.every(({ metadata }) => metadata?.name))
    throw new Error(`A ConfigMap or Secret in ${file} has no name; set its metadata.name.`);
  return { document, manifest: document.fields as unknown as Manifest, beside: supporting };
}

/** The fields of spec.firesteel that the flags stand for. */
async function firesteelFields(flags: SubmitFlags): Promise<Spec["firesteel"]> {
  const { param: parameters, requirements = [], indexUrl: indexURL, indexSecret, maxRows, engine } = flags;
  const ifAny = <T extends object>(fields: T): T | undefined =>
    Object.values(fields).some(Boolean) ? fields : undefined;
  return ifAny({
    engine,
    parameters,
    python: ifAny({ ...(await readRequirements(requirements)), indexURL, indexSecret }),
    notebook: ifAny({ format: flags.notebookFormat }),
    maxRows,
  });
}

/** Applies the flags that stand for no Spark setting, and what the main file's content asks for. */
async function applyOwnFlags(manifest: Manifest, flags: SubmitFlags, folder: string): Promise<Manifest> {
  const { ttl, kueueQueue, schedule } = flags;
  const timeToLiveSeconds = ttl === "never" ? NEVER_SECONDS : ttl && Math.ceil(ttl / 1000);
  const fields = { timeToLiveSeconds, mode: kueueQueue && "cluster", firesteel: await firesteelFields(flags) };
  const labelled = overlay(manifest, kueueQueue ? { metadata: { labels: { [QUEUE_LABEL]: kueueQueue } } } : {});
  const changed = withJobSpec(labelled, await withWhatMainFileNeeds(overlay(jobSpecOf(manifest), fields), folder));
  return schedule ? scheduled(changed, schedule) : changed;
}

/** papermill takes its flags after the notebook, where they would here be arguments that nothing reads. */
function refuseLateFlags(spec: Spec): void {
  const late = spec.arguments?.find((word) => /^(-p$|--(param|parameters|requirements|save-notebook)(=|$))/.test(word));
  if (!late || (mainFormatOf(spec) ?? "script") === "script") return;
  const example = `--param NAME=VALUE ${spec.mainApplicationFile}`;
  throw new Error(`${late.split("=")[0]} comes after the main file; put flags before it, as in ${example}.`);
}

export async function readSubmission(
  [main, ...args]: string[],
  flags: SubmitFlags,
  given: Pick<Submission, "settings" | "env">,
): Promise<Submission> {
  const conf = new Map([...given.settings].map(([key, { value }]) => [key, value]));
  if (!flags.filename) {
    if (!main) throw new Error("Name the script or jar to run, or a manifest with -f; --help has examples.");
    const job = { conf, main, args, className: flags.class, proxyUser: flags.proxyUser };
    const manifest = await applyOwnFlags(manifestOfJob(job), flags, ".");
    refuseLateFlags(jobSpecOf(manifest));
    return { ...given, job, manifest, folder: ".", beside: [] };
  }
  if (main) throw new Error(`Both ${main} and the manifest ${flags.filename} are named; leave one out.`);
  const read = await readManifest(flags.filename);
  const spec = jobSpecOf(read.manifest);
  const changes = { ...specOfSettings(conf, spec), mainClass: flags.class, proxyUser: flags.proxyUser };
  const name = changes.firesteel?.appName && nameFrom(changes.firesteel.appName);
  const changed = withJobSpec(overlay(read.manifest, { metadata: { name } }), overlay(spec, changes));
  const folder = flags.filename === STDIN ? "." : dirname(read.document?.file ?? ".");
  return { ...given, ...read, manifest: await applyOwnFlags(changed, flags, folder), folder };
}

/** The flag, file or variable behind a field of a manifest that was built from a command line. */
function sourceOf({ path }: Finding, settings: Settings): string {
  const fields = path.slice(path[1] === "template" ? 2 : 1).join(".");
  const key = [
    ...keyedFields(true).map((field) => field.path.join(".") === fields && field.key),
    ...[...KEYED_MAPS, { prefix: "", path: ["sparkConf"] }].map(
      (map) => fields.startsWith(`${map.path.join(".")}.`) && map.prefix + path.at(-1),
    ),
  ].find(Boolean);
  return settings.get(key || "")?.source ?? "";
}

/** The operator may have an image for applications that name none. */
export const lacksImage = ({ code, path }: Finding): boolean =>
  code === "missing-field" && formatPath(path).endsWith(".image") && path.length <= 3;

/** Runs the operator's checks, prints the findings that `isRelevant` accepts, and stops if any of those is an error. */
export function check(
  { document, settings }: Submission,
  objects: [Manifest, ...UploadObject[]],
  isRelevant: (finding: Finding) => boolean,
): Plan {
  const asSent = JSON.parse(JSON.stringify(objects)) as Record<string, unknown>[];
  const documents = asSent.map((fields) => ({ file: "", origin: { line: 0 }, ...document, fields }));
  const { plans, findings } = planDocuments(documents, DEFAULT_SETTINGS);
  const relevant = findings.filter(isRelevant);
  stopOnError(document ? relevant : relevant.map((finding) => ({ ...finding, file: sourceOf(finding, settings) })));
  return plans[0] ?? { findings };
}
