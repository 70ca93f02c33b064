// Plans a manifest of any kind with no cluster, as `lint`, `render` and the library do.
import { APPLICATION } from "../api/application.ts";
import { attemptOf } from "../api/attempt-ids.ts";
import { isObject } from "../api/check-field-types.ts";
import { nearestName } from "../api/did-you-mean.ts";
import { error, type Finding, isError } from "../api/finding.ts";
import { managerOf } from "../api/gitops-manager.ts";
import { GROUP, groupOf, type Kind } from "../api/manifest.ts";
import { hashOfManifest } from "../api/spec-hash.ts";
import { DEFAULT_SETTINGS, type RenderSettings } from "../plan/operator-settings.ts";
import type { Plan } from "../plan/plan.ts";
import { definitionOf, KINDS } from "./kinds.ts";

export const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});
export const textOf = (value: unknown): string => (typeof value === "string" ? value : "");

export interface PlanOptions {
  /** The operator's settings, where they differ from its defaults. */
  settings?: Partial<RenderSettings>;
  /** Gives the manifests of the ConfigMaps with a name, for a job that has a sparkConfigMap. */
  configMapsNamed?: (name: unknown) => object[] | undefined;
  /** What is known of the manifest's source text, such as a duplicate key. */
  sourceFindings?: Iterable<Finding>;
}

/** The kind of ours that a manifest is, or was meant to be. */
export function intendedKind(manifest: object): Kind | undefined {
  const [kind, apiVersion] = [textOf(fieldsOf(manifest).kind), textOf(fieldsOf(manifest).apiVersion)];
  const hasGroup = (...groups: string[]): boolean =>
    apiVersion.includes("/") && !!nearestName(groupOf({ apiVersion }), groups, 3);
  if (kind === "" && hasGroup(GROUP)) return APPLICATION;
  // Apache's own operator has a SparkApplication too, in the group of its SparkCluster.
  const kinds = KINDS.filter((each) => !apiVersion.includes("/") || hasGroup(GROUP, groupOf(each)));
  const names = kinds.map((each) => each.kind);
  return kinds[names.indexOf(nearestName(kind, names) ?? "")];
}

function confFilesIn(configMaps: object[] | undefined, namespace: unknown): Record<string, string> | undefined {
  const map = configMaps?.map(fieldsOf).findLast(({ metadata }) => {
    const own = fieldsOf(metadata).namespace;
    return !own || !namespace || own === namespace;
  });
  return map && Object.fromEntries(Object.entries(fieldsOf(map.data)).map(([name, text]) => [name, textOf(text)]));
}

/** Plans the first attempt. A manifest of no known kind is checked as an application, and so has an error. */
export function planManifest(manifest: object, options: PlanOptions = {}): Plan {
  const fields = fieldsOf(manifest);
  const { kind, plan, templateField } = definitionOf(intendedKind(manifest) ?? APPLICATION);
  const { uid, namespace } = fieldsOf(fields.metadata);
  const jobSpec = fieldsOf(templateField ? fieldsOf(fields.spec)[templateField] : fields.spec);
  const planned = plan(manifest, {
    attempt: attemptOf(textOf(uid), 1, hashOfManifest(jobSpec)),
    settings: { ...DEFAULT_SETTINGS, ...options.settings },
    managedBy: managerOf(fields.metadata),
    confFiles: confFilesIn(options.configMapsNamed?.(jobSpec.sparkConfigMap), namespace),
  });
  const wrongType = (["apiVersion", "kind"] as const)
    .filter((field) => fields[field] !== kind[field])
    .map((field) => error("invalid-value", [field], "is missing or not one that is served", `write ${kind[field]}`));
  const findings = [...wrongType, ...(options.sourceFindings ?? []), ...planned.findings];
  return { ...planned, findings, ...(findings.some(isError) && { rendered: undefined, objects: undefined }) };
}
