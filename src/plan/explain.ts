import { isObject } from "../api/check-field-types.ts";
import { formatPath } from "../api/finding.ts";
import { ROLES, type Role } from "../api/pod-spec.ts";
import type { Conf, Source } from "../spark/conf-layers.ts";
import { setByCode } from "../spark/conf-set-by-job-code.ts";
import type { MemorySum } from "../spark/memory.ts";
import { isCredential, MASK, maskSetting } from "../spark/redaction.ts";
import { redactionPatterns } from "../spark/redaction-regex.ts";
import { podOf } from "./build/pod/driver.ts";
import { maskerForSpec } from "./credentials-in-spec.ts";
import { itemKey } from "./resolve/default-template.ts";
import type { Resolved } from "./resolve/resolved.ts";
import { appliesToClient, isConnectClient } from "./resolve/run-on.ts";

export interface ExplainedValue {
  /** Absent where the key is taken out of effect. */
  value?: string;
  layer: Source["layer"];
  field?: string;
}

type ExplainedSetting = ExplainedValue & { key: string; overrode: ExplainedValue[] };

export interface Explanation<PodRole extends string = Role> {
  name: string;
  namespace: string;
  settings: ExplainedSetting[];
  /** The fields of the default pod templates. Absent if there are none. */
  podFields?: (ExplainedSetting & { role: Role })[];
  memory: Record<PodRole, { parts: MemorySum["parts"]; requestMiB: number; limitMiB: number }>;
}

/** Each value within a pod, by a path such as `spec.volumes[scratch].emptyDir.medium`. */
function leavesOf(value: unknown, path = "", name = ""): [string, string][] {
  if (Array.isArray(value) && value.some((item) => itemKey(name, item)))
    // Of two variables with one name, the container gets the last.
    return [...new Map(value.map((item: unknown) => [itemKey(name, item) ?? "", item]))].flatMap(
      ([key, item]): [string, string][] =>
        key.startsWith("{") ? [[`${path}[${key}]`, "present"]] : leavesOf(item, `${path}[${key}]`, name),
    );
  const entries = isObject(value) ? Object.entries(value).filter(([, inner]) => inner !== undefined) : [];
  if (entries.length === 0) return [[path, typeof value === "string" ? value : JSON.stringify(value)]];
  // The field that names an item is in the path already.
  const isItsName = ([, inner]: [string, unknown]): boolean =>
    entries.length > 1 && path.endsWith(`[${String(inner)}]`);
  return entries
    .filter((entry) => !isItsName(entry))
    .flatMap(([key, inner]) => leavesOf(inner, path ? `${path}.${key}` : key, key));
}

/** What became of each field of a role's default template. A field has no value if the job replaced the item that holds it. */
function explainTemplate(app: Resolved, role: Role, mask: (field: string, text: string) => string): ExplainedSetting[] {
  const template = app.settings.defaultTemplates?.[role];
  if (!template) return [];
  const pod = new Map(leavesOf(podOf(app, role)));
  return leavesOf(template).map(([key, byDefault]) => {
    const value = pod.get(key);
    const below: ExplainedValue = { value: mask(key, byDefault), layer: "default pod template" };
    if (value === byDefault) return { key, ...below, overrode: [] };
    return { key, value: value && mask(key, value), layer: "field", overrode: [below] };
  });
}

/** Each setting, masked. `sources` are the other places in which the manifest may have credentials. */
export function explainSettings(
  conf: Conf,
  ...sources: unknown[]
): { settings: ExplainedSetting[]; maskText: (text: string) => string } {
  const patterns = redactionPatterns(conf.get("spark.redaction.regex"));
  const given = conf.history().flatMap(({ key }) => conf.stack(key).map(({ value }) => ({ [key]: value })));
  const maskText = maskerForSpec(given, ...sources);
  const settings = conf.history().map(({ key, winner, losers }) => {
    const show = ({ value, layer, path }: Source & { value?: string }): ExplainedValue => ({
      value: value === undefined ? undefined : maskSetting(key, value, patterns, maskText),
      layer,
      field: path && maskText(formatPath(path)),
    });
    return { key: maskText(key), ...show(winner), overrode: losers.map(show) };
  });
  return { settings: settings.sort((a, b) => (a.key < b.key ? -1 : 1)), maskText };
}

/** A Connect client's pod is sized as a driver's, though all of it is Python's. */
const withoutJvm = ({ name, mebibytes, because }: MemorySum["parts"][number]): MemorySum["parts"][number] => ({
  name: name === "heap" ? "Python" : name,
  mebibytes,
  because: because.replace("the heap", "that"),
});

/** Every setting with where it came from and what it overrode. `running` is what the driver has. Secrets are masked. */
export function explain(app: Resolved, running: [string, string][] = []): Explanation {
  const { conf, metadata, roles } = app;
  for (const [key, value] of setByCode(conf, running)) conf.set(key, value, { layer: "the job's own code" });
  const { settings, maskText } = explainSettings(conf, app.main, roles, app.confFiles);
  const patterns = redactionPatterns(conf.get("spark.redaction.regex"));
  const isShown = ({ key }: { key: string }): boolean =>
    !isConnectClient(app) || key === "spark.remote" || appliesToClient(key);
  // Only a variable's value is judged by the variable's name, so that the name of a Secret stays visible.
  const maskField = (field: string, text: string): string =>
    isCredential(field.replace(/\]\.value$/, ""), text, patterns) ? MASK : maskText(text);
  const podFields = ROLES.flatMap((role) => explainTemplate(app, role, maskField).map((field) => ({ role, ...field })));
  const memoryOf = (role: Role): Explanation["memory"][Role] => {
    if (role === "executor" && app.runOn) return { parts: [], requestMiB: 0, limitMiB: 0 };
    const { memory, memoryLimit } = roles[role];
    const parts = isConnectClient(app) ? memory.parts.map(withoutJvm) : memory.parts;
    return { parts, requestMiB: memory.total, limitMiB: memoryLimit ?? memory.total };
  };
  return {
    name: metadata.name,
    namespace: metadata.namespace,
    settings: settings.filter(isShown),
    ...(podFields.length > 0 && { podFields }),
    memory: { driver: memoryOf("driver"), executor: memoryOf("executor") },
  };
}
