// The hashes by which an edit of a spec is noticed. Status stores them, so a change here would restart running jobs.

import { isObject } from "./check-field-types.ts";
import { CRD_DEFAULTS } from "./crd-defaults.ts";
import { digest } from "./names.ts";
import { ROLES, type Role, sparkContainerName } from "./pod-spec.ts";
import { exceededLimit } from "./size-limits.ts";

/** Fields whose edit applies in place. Status stores a hash of all the others, so this list may never change. */
const IN_PLACE_FIELDS = new Set([
  "suspend",
  "timeToLiveSeconds",
  "restartPolicy",
  "failureRetries",
  "retryInterval",
  "sparkUIOptions",
  "driverIngressOptions",
  "driverPodDisruptionBudget",
]);

/** The fields below spec.firesteel whose edit applies in place. A new field may be added here with its first release, and no later. */
const IN_PLACE_EXTRAS = new Set(["timeouts", "onDisruption", "onOutOfMemory", "alerts"]);

const omit = (fields: object, names: Set<string>): Record<string, unknown> =>
  Object.fromEntries(Object.entries(fields).filter(([key]) => !names.has(key)));

function canonical(_key: string, value: unknown): unknown {
  if (!isObject(value)) return value;
  const entries = Object.entries(value).filter(([, inner]) => inner !== null);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

export const canonicalJson = (value: object): string => JSON.stringify(value, canonical);

/** An empty label selector matches everything, and an absent selector matches nothing, so these keep their `{}`. */
const LABEL_SELECTORS = new Set(["selector", "labelSelector", "namespaceSelector"]);

/** A Go client that reads an object and writes it back adds `deps: {}` and `resources: {}`, and means no edit. */
function withoutEmpties(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutEmpties);
  if (!isObject(value)) return value;
  const isEmpty = (inner: unknown): boolean => typeof inner === "object" && Object.keys(inner ?? {}).length === 0;
  const entries = Object.entries(value).map(([key, inner]): [string, unknown] => [key, withoutEmpties(inner)]);
  return Object.fromEntries(entries.filter(([key, inner]) => LABEL_SELECTORS.has(key) || !isEmpty(inner)));
}

/** Hashes what the user wrote, with no default of ours, so that a new release restarts nothing. */
export function hashSpec(spec: object): string {
  const fields = omit(spec, IN_PLACE_FIELDS);
  if (isObject(fields.firesteel)) fields.firesteel = omit(fields.firesteel, IN_PLACE_EXTRAS);
  return digest(canonicalJson(withoutEmpties(fields) as object)).slice(0, 20);
}

/** Hashes a spec that has not been checked. A spec past a size limit gets no attempt, and so needs no hash. */
export const hashOfManifest = (spec: object): string => (exceededLimit({ spec }) ? "" : hashSpec(spec));

const KUBEFLOW_DEFAULTS = {
  type: "Scala",
  mode: "cluster",
  driver: { cores: 1, memory: "1g" },
  executor: { cores: 1, memory: "1g", instances: 1 },
  dynamicAllocation: { shuffleTrackingEnabled: true },
};

function withoutDefaults(value: unknown, defaults: unknown): unknown {
  if (!isObject(value) || !isObject(defaults)) return value === defaults ? null : value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, withoutDefaults(inner, defaults[key])]));
}

/** Kubeflow's webhook writes its defaults into spec, and applying the same manifest again can take them out. */
export const hashAdoptedSpec = (spec: object): string => hashSpec(withoutDefaults(spec, KUBEFLOW_DEFAULTS) as object);

/** A spec without the defaults that the CRD may have written into it. */
export const withoutCrdDefaults = (spec: object): object => withoutDefaults(spec, CRD_DEFAULTS) as object;

/** Whether a stored hash is this spec's. The hash may have been taken before the CRD had any of its defaults. */
export function hasHash(spec: object, hash: string, isAdopted = false): boolean {
  const forms = Object.entries(CRD_DEFAULTS).reduce(
    (all, [field, value]) => [...all, ...all.map((form) => withoutDefaults(form, { [field]: value }) as object)],
    [spec],
  );
  return forms.some((form) => (isAdopted ? hashAdoptedSpec(form) : hashSpec(form)) === hash);
}

const PLACEMENT_FIELDS = new Set(["nodeSelector", "tolerations", "labels", "annotations"]);
const fieldsOf = (value: unknown): Record<string, unknown> => (isObject(value) ? value : {});

function withoutPlacement(role: Role, fields: Record<string, unknown>): object {
  const template = fieldsOf(withoutEmpties(fields.template));
  const { schedulingGates: _, containers, ...pod } = fieldsOf(template.spec);
  const isBare = JSON.stringify(containers) === JSON.stringify([{ name: sparkContainerName(role) }]);
  return {
    ...omit(fields, PLACEMENT_FIELDS),
    instances: fields.instances || null,
    template: { ...template, spec: { ...pod, ...(containers !== undefined && !isBare && { containers }) } },
  };
}

/** Hashes a spec without what Kueue writes into it as it admits or evicts the job. */
export function hashUnplacedSpec(spec: Record<string, unknown>): string {
  const roles = ROLES.map((role): [Role, object] => [role, withoutPlacement(role, fieldsOf(spec[role]))]);
  return hashAdoptedSpec(withoutCrdDefaults({ ...omit(spec, PLACEMENT_FIELDS), ...Object.fromEntries(roles) }));
}
