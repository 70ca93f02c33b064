// Turns a command line's settings into a SparkApplication, with typed fields where they exist.
import * as z from "zod";
import { APPLICATION } from "../api/application.ts";
import { type Spec, specSchema } from "../api/application-spec.ts";
import { isObject } from "../api/check-field-types.ts";
import { shortened } from "../api/names.ts";
import { ROLES } from "../api/pod-spec.ts";
import type { RunOn } from "../api/run-on.ts";
import { SCHEDULE } from "../api/schedule.ts";
import { fieldsForKueue } from "../plan/kueue-quota.ts";
import { KEYED_MAPS, keyedFields } from "../plan/resolve/fields-to-spark-keys.ts";
import type { Resolved } from "../plan/resolve/resolved.ts";
import { mainFormatOf } from "../plan/resolve/runner.ts";
import { K8S } from "../spark/conf-layers.ts";
import { languageOf, splitList } from "../spark/job-file-uris.ts";
import type { Job } from "./precedence.ts";

export interface Manifest {
  apiVersion: string;
  kind: string;
  metadata: { name?: string; generateName?: string; namespace?: string; labels?: Record<string, string> };
  /** As it was written, and so not checked yet. A schedule's spec has a `template`. */
  spec: Spec & { template?: Spec };
}

export const jobSpecOf = ({ kind, spec }: Manifest): Spec => (kind === SCHEDULE.kind && spec.template) || spec;

/** Standalone Spark has no limit. At the longest back-off, this many retries last over three days. */
const SUPERVISED_RETRIES = 1000;
const DEFAULT_EXECUTORS = 2;
const VOLCANO_STEP = "org.apache.spark.deploy.k8s.features.VolcanoFeatureStep";
const TYPES = { java: "Scala", python: "Python", r: "R" } as const;

/** The keys that only the submitting process reads. */
const SUBMITTERS_KEY =
  /^spark\.(master$|kubernetes\.(namespace$|context$|file\.upload\.path$|submission\.|authenticate\.(submission\.|oauthToken|(caCert|clientCert|clientKey)File$)|report\.interval$))/;

function schemaAt(path: string[]): z.ZodType {
  return path.reduce<z.ZodType>((schema, name) => {
    const object = (schema instanceof z.ZodOptional ? schema.unwrap() : schema) as z.ZodObject;
    return object.shape[name] as z.ZodType;
  }, specSchema);
}

/** The form in which a field takes this text. If there is none, the key stays in sparkConf for validation to judge. */
function typedValue(path: string[], text: string): unknown {
  const flag = { true: true, false: false }[text.toLowerCase()];
  const forms = [/^\d+$/.test(text) ? Number(text) : text, text, flag, splitList(text)];
  return forms.find((form) => form !== undefined && schemaAt(path).safeParse(form).success);
}

function setAt(fields: Record<string, unknown>, [name = "", ...rest]: string[], value: unknown): void {
  if (rest.length > 0) setAt((fields[name] ??= Object.create(null)) as Record<string, unknown>, rest, value);
  else fields[name] = value;
}

/** Takes a key out of the conf, so that a field can replace it. */
function take(conf: Job["conf"], key: string): string | undefined {
  const value = conf.get(key)?.trim();
  conf.delete(key);
  return value || undefined;
}

const isDynamic = (conf: Job["conf"]): boolean =>
  /^\s*true\s*$/i.test(conf.get("spark.dynamicAllocation.enabled") ?? "");

function countExecutors(conf: Job["conf"], { executor, dynamicAllocation, sparkConf }: Partial<Spec>): void {
  const total = take(conf, "spark.cores.max");
  const key =
    isDynamic(conf) || dynamicAllocation?.enabled ? "spark.dynamicAllocation.maxExecutors" : "spark.executor.instances";
  if (total === undefined || conf.has(key)) return;
  const each = Number(conf.get("spark.executor.cores") ?? executor?.cores ?? sparkConf?.["spark.executor.cores"]) || 1;
  if (!/^\d+$/.test(total) || Number(total) < each)
    throw new Error(
      `--total-executor-cores is ${total}; write a whole number of at least ${each}, one executor's cores.`,
    );
  conf.set(key, String(Math.floor(Number(total) / each)));
}

/** Whether Volcano's feature step is asked for. It is taken out, since `batchScheduler` does its work. */
function takeVolcanoStep(conf: Job["conf"]): boolean {
  const keys = ROLES.map((role) => `${K8S}.${role}.pod.featureSteps`).filter((key) =>
    splitList(conf.get(key) ?? "").includes(VOLCANO_STEP),
  );
  for (const key of keys) {
    const others = splitList(take(conf, key) ?? "").filter((step) => step !== VOLCANO_STEP);
    if (others.length > 0) conf.set(key, others.join());
  }
  return keys.length > 0;
}

/** The gang scheduler that the keys name for both roles, if they do. */
function takeGangScheduler(conf: Job["conf"]): string | undefined {
  const shared = `${K8S}.scheduler.name`;
  const keys = ROLES.map((role) => `${K8S}.${role}.scheduler.name`);
  const [name = "", other] = keys.map((key) => (conf.get(key) ?? conf.get(shared))?.trim());
  if (name !== other || !/^(volcano|yunikorn)$/.test(name)) return undefined;
  for (const key of [shared, ...keys]) conf.delete(key);
  return name;
}

function takeScheduling(conf: Job["conf"]): Partial<Spec> {
  const queue = take(conf, "spark.yarn.queue");
  const hasStep = takeVolcanoStep(conf);
  const batchScheduler = (queue || hasStep ? takeGangScheduler(conf) : undefined) ?? (hasStep ? "volcano" : undefined);
  return { batchScheduler, batchSchedulerOptions: queue ? { queue } : undefined };
}

function takeMode(conf: Job["conf"]): Spec["mode"] {
  const mode = take(conf, "spark.submit.deployMode");
  if (mode === undefined || mode === "cluster" || mode === "client") return mode;
  throw new Error(`--deploy-mode is ${mode}; write cluster or client.`);
}

/** The fields that these settings stand for, and no others. They are to be laid over `base`. */
export function specOfSettings(given: Job["conf"], base: Partial<Spec> = {}): Partial<Spec> {
  const conf = new Map([...given].filter(([key]) => !SUBMITTERS_KEY.test(key)));
  countExecutors(conf, base);
  const spec: Record<string, unknown> = { mode: takeMode(conf), ...takeScheduling(conf) };
  if (take(conf, "spark.driver.supervise") === "true")
    spec.restartPolicy = { type: "OnFailure", onFailureRetries: SUPERVISED_RETRIES };
  const appName = take(conf, "spark.app.name");
  if (appName) spec.firesteel = { appName };
  for (const { key, path } of keyedFields(isDynamic(conf) || !!base.dynamicAllocation?.enabled)) {
    const text = conf.get(key)?.trim();
    const value = text ? typedValue(path, text) : undefined;
    if (value !== undefined) setAt(spec, path, value);
    if (value !== undefined || text === "") conf.delete(key);
  }
  for (const [key, value] of conf) {
    const map = KEYED_MAPS.find(({ prefix }) => key.startsWith(prefix));
    setAt(spec, map ? [...map.path, key.slice(map.prefix.length)] : ["sparkConf", key], value);
  }
  return JSON.parse(JSON.stringify(spec)) as Partial<Spec>;
}

/** Any text as an object's name, with room for a suffix within a label's length. */
export function nameFrom(text: string): string {
  const unaccented = text.normalize("NFKD").replace(/\p{M}/gu, "");
  const words = unaccented.toLowerCase().match(/[a-z0-9]+/g) ?? ["job"];
  return shortened(words.join("-"), 48);
}

export function manifestOfJob({ conf, main, className, args, proxyUser }: Job): Manifest {
  const { firesteel, ...fields } = specOfSettings(conf);
  const fileName = main.replace(/^.*\//, "").replace(/[?#].*/s, "");
  const name = nameFrom(firesteel?.appName ?? className?.split(".").at(-1) ?? fileName.replace(/\.\w+$/, ""));
  const spec: Spec = {
    type: TYPES[mainFormatOf({ mainApplicationFile: main, mainClass: className }) ? "python" : languageOf(main)],
    mode: "cluster",
    mainApplicationFile: main,
    mainClass: className,
    arguments: args.length > 0 ? args : undefined,
    proxyUser,
    ...fields,
    firesteel: firesteel?.appName === name ? undefined : firesteel,
  };
  if (!isDynamic(conf) && !conf.has("spark.executor.instances") && !spec.driver?.kubernetesMaster?.startsWith("local"))
    spec.executor = { instances: DEFAULT_EXECUTORS, ...spec.executor };
  return { apiVersion: APPLICATION.apiVersion, kind: APPLICATION.kind, metadata: { name }, spec };
}

/** Lays fields over others. As on spark-submit's command line, a list replaces a list. */
export function overlay<T>(base: T, changes: unknown): T {
  if (!isObject(base) || !isObject(changes)) return (changes ?? base) as T;
  const keys = new Set([...Object.keys(base), ...Object.keys(changes)]);
  return Object.fromEntries([...keys].map((key) => [key, overlay(base[key], changes[key])])) as T;
}

export function withJobSpec(manifest: Manifest, spec: Spec): Manifest {
  return { ...manifest, spec: manifest.kind === SCHEDULE.kind ? { ...manifest.spec, template: spec } : spec };
}

/** `job` is the command line, if the manifest is from one. A Connect client goes without the default count of executors. */
export function withRunOn(manifest: Manifest, runOn: RunOn, job?: Job): Manifest {
  const spec = overlay(jobSpecOf(manifest), { firesteel: { runOn } });
  const hasDefaultCount = job && !["spark.executor.instances", "spark.cores.max"].some((key) => job.conf.has(key));
  if (runOn.kind !== "SparkConnect" || !hasDefaultCount) return withJobSpec(manifest, spec);
  const { instances: _, ...executor } = spec.executor ?? {};
  return withJobSpec(manifest, { ...spec, executor: Object.keys(executor).length > 0 ? executor : undefined });
}

export function scheduled(manifest: Manifest, schedule: string): Manifest {
  const spec =
    manifest.kind === SCHEDULE.kind ? manifest.spec : { concurrencyPolicy: "Forbid", template: manifest.spec };
  return { ...manifest, kind: SCHEDULE.kind, spec: overlay<object>({ schedule, ...spec }, { schedule }) as Spec };
}

/** Writes out the fields from which Kueue counts a job's pods. `resolved` is the job as planned without its queue. */
export function withKueueFields(manifest: Manifest, resolved: Resolved, { isForGit = false } = {}): Manifest {
  // Where Kueue does not manage the kind, only `suspend` holds the job. A GitOps tool would put `suspend` back.
  const fields = { ...fieldsForKueue(resolved), suspend: isForGit ? undefined : true };
  return withJobSpec(manifest, overlay<Spec>({ ...jobSpecOf(manifest), nodeSelector: undefined }, fields));
}
