// Merges a role's pod template over the administrator's default template. Whatever the job itself sets wins.
import type { V1Container, V1PodSpec, V1PodTemplateSpec, V1SecurityContext } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import { isObject } from "../../api/check-field-types.ts";
import { type Role, type RoleSpec, sparkContainerName } from "../../api/pod-spec.ts";
import { canonicalJson } from "../../api/spec-hash.ts";
import { type Conf, K8S } from "../../spark/conf-layers.ts";
import { confVolumes, SCRATCH_PREFIX } from "../../spark/volumes.ts";
import { namesOf, sparkContainerOf } from "../build/pod/pod-builder.ts";
import { escalationKeys, needsEscalation } from "./executor-template-fields.ts";

type User = Pick<V1SecurityContext, "runAsUser" | "runAsNonRoot">;
type Filter = (item: { name?: string }) => boolean;

/** The lists that are merged, with the field that tells their items apart. An empty field compares whole items. */
const MERGE_KEYS = new Map([
  ...["containers", "initContainers", "volumes", "env", "imagePullSecrets", "schedulingGates"].map(
    (list) => [list, "name"] as const,
  ),
  ["volumeMounts", "mountPath"],
  ["ports", "containerPort"],
  ["topologySpreadConstraints", "topologyKey"],
  ["hostAliases", "ip"],
  ["tolerations", ""],
  ["envFrom", ""],
]);

/** Each of these objects is a union of alternatives, so merging two of them would give an invalid one. */
const REPLACED_WHOLE = /^(volumes|env|volumeMounts|postStart|preStop|\w+Probe|\w+Profile)$/;

export function itemKey(list: string, item: unknown): string | undefined {
  const field = MERGE_KEYS.get(list);
  if (field === undefined || !isObject(item)) return undefined;
  return field ? String(item[field]) : canonicalJson(item);
}

/** Both lists keep their order where they can, since variables and init containers depend on those before them. */
function mergedList(below: unknown[], above: unknown[], field: string): unknown[] {
  const lower = new Map(below.map((item) => [itemKey(field, item), item]));
  const upper = above.map((item) => merged(lower.get(itemKey(field, item)), item, field));
  const indexes = new Map(above.map((item, at) => [itemKey(field, item), at]));
  let taken = 0;
  const start = [...lower].flatMap(([key, item]) => {
    const at = indexes.get(key);
    if (at === undefined) return [item];
    const from = taken;
    taken = Math.max(taken, at + 1);
    return upper.slice(from, taken);
  });
  return [...start, ...upper.slice(taken)];
}

function merged<T>(below: unknown, above: T, field = ""): T {
  if (Array.isArray(below) && Array.isArray(above) && MERGE_KEYS.has(field)) {
    return mergedList(below, above, field) as T;
  }
  if (!isObject(below) || !isObject(above) || REPLACED_WHOLE.test(field)) return (above ?? below) as T;
  const keys = new Set([...Object.keys(below), ...Object.keys(above)]);
  return Object.fromEntries([...keys].map((key) => [key, merged(below[key], above[key], key)])) as T;
}

/** In a default template Spark's container is found only by its name, so that the template may hold just a sidecar. */
export function withSparkContainer(template: V1PodTemplateSpec, role: Role): V1PodTemplateSpec & { spec: V1PodSpec } {
  const name = sparkContainerName(role);
  const given = template.spec?.containers ?? [];
  const containers = given.some((container) => container.name === name) ? given : [{ name }, ...given];
  return { ...template, spec: { ...template.spec, containers } };
}

const names = (...lists: ({ name: string }[] | undefined)[]): Set<unknown> =>
  namesOf(lists.flatMap((list) => list ?? []));

function notIn(taken: Set<unknown>): Filter {
  return ({ name }) => !taken.has(name);
}

function mountedBy({ volumeMounts, sidecars = [], initContainers = [], template }: RoleSpec = {}): Set<unknown> {
  const { containers = [], initContainers: inTemplate = [] } = template?.spec ?? {};
  const all = [...sidecars, ...initContainers, ...containers, ...inTemplate];
  return names(volumeMounts, ...all.map((container) => container.volumeMounts));
}

/** The job's own security contexts, for its pod and for Spark's container. */
const contextsOf = (fields: RoleSpec, role: Role): { ofPod: User; own?: V1SecurityContext } => ({
  ofPod: { ...fields.template?.spec?.securityContext, ...fields.podSecurityContext },
  own: fields.securityContext ?? sparkContainerOf(fields.template, role)?.securityContext,
});

/** A kubelet starts no container as root under `runAsNonRoot`, so the default's conflicting field is dropped. */
function withoutRootClash<T extends User>(context: T | undefined, job: User): T | undefined {
  if (job.runAsUser === 0 && context?.runAsNonRoot) return { ...context, runAsNonRoot: undefined };
  return job.runAsNonRoot && context?.runAsUser === 0 ? { ...context, runAsUser: undefined } : context;
}

/** A container's context outranks its pod's, so the default's container drops each field that the job sets in any way. */
function withoutJobsSecurity(context: V1SecurityContext, fields: RoleSpec, conf: Conf, role: Role): V1SecurityContext {
  const { ofPod, own } = contextsOf(fields, role);
  const decidesEscalation = needsEscalation(own) || conf.get(...escalationKeys(role));
  return Object.fromEntries(
    Object.entries({ ...withoutRootClash(context, { ...ofPod, ...own }) }).filter(([field]) =>
      field === "allowPrivilegeEscalation" ? !decidesEscalation : !(field in ofPod),
    ),
  );
}

/** The default template's volumes, and the mounts of Spark's container, that the job's own volumes leave in place. */
function volumeFilters(spec: Spec, conf: Conf, role: Role): Record<"keepsVolume" | "keepsMount", Filter> {
  const inConf = names(confVolumes(conf, role));
  const [mounted, byOther] = [mountedBy(spec[role]), mountedBy(spec[role === "driver" ? "executor" : "driver"])];
  const declaredForRole = names(spec.volumes?.filter(({ name }) => mounted.has(name) || !byOther.has(name)));
  const hasScratch =
    [...mounted, ...inConf].some((name) => String(name).startsWith(SCRATCH_PREFIX)) ||
    conf.get("spark.local.dir") ||
    conf.isTrue(`${K8S}.local.dirs.tmpfs`);
  const keepsMount: Filter = ({ name }) =>
    String(name).startsWith(SCRATCH_PREFIX)
      ? !hasScratch
      : !inConf.has(name) && !(declaredForRole.has(name) && mounted.has(name));
  const keepsVolume: Filter = ({ name }) =>
    !declaredForRole.has(name) && !inConf.has(name) && (mounted.has(name) || keepsMount({ name }));
  return { keepsVolume, keepsMount };
}

/** The default template without what the job sets. `dropConflictingDefaults` handles what only the finished pod shows. */
function withoutJobsFields(template: V1PodTemplateSpec, spec: Spec, conf: Conf, role: Role): V1PodTemplateSpec {
  const fields: RoleSpec = spec[role] ?? {};
  const { sidecars, initContainers } = fields;
  const own: Partial<V1PodSpec> = fields.template?.spec ?? {};
  const pod = withSparkContainer(template, role).spec;
  const { keepsVolume, keepsMount } = volumeFilters(spec, conf, role);
  const ofSpark = (container: V1Container): V1Container =>
    container.name !== sparkContainerName(role)
      ? container
      : {
          ...container,
          volumeMounts: container.volumeMounts?.filter(keepsMount),
          securityContext:
            container.securityContext && withoutJobsSecurity(container.securityContext, fields, conf, role),
        };
  const others = own.containers?.filter((container) => container !== sparkContainerOf(fields.template, role));
  const contexts = contextsOf(fields, role);
  return {
    ...template,
    spec: {
      ...pod,
      securityContext: withoutRootClash(pod.securityContext, { ...contexts.ofPod, ...contexts.own }),
      ...((own.serviceAccountName ?? own.serviceAccount) && {
        serviceAccount: undefined,
        serviceAccountName: undefined,
      }),
      ...(fields.hostNetwork === false && { hostNetwork: undefined }),
      ...(fields.shareProcessNamespace === false && { shareProcessNamespace: undefined }),
      volumes: pod.volumes?.filter(keepsVolume),
      containers: pod.containers.filter(notIn(names(sidecars, initContainers, own.initContainers))).map(ofSpark),
      initContainers: pod.initContainers?.filter(notIn(names(sidecars, initContainers, others))),
    },
  };
}

/** The role's template and security contexts, merged over the default template. */
export function mergeWithDefault(
  byDefault: V1PodTemplateSpec | undefined,
  spec: Spec,
  conf: Conf,
  role: Role,
): { template?: V1PodTemplateSpec; fields: RoleSpec } {
  const fields: RoleSpec = spec[role] ?? {};
  if (!byDefault) return { template: fields.template, fields };
  const below = withoutJobsFields(byDefault, spec, conf, role);
  const own = structuredClone(fields.template);
  const spark = sparkContainerOf(own, role);
  if (spark) spark.name = sparkContainerName(role);
  const { podSecurityContext, securityContext } = fields;
  return {
    template: merged(below, own),
    fields: {
      ...fields,
      ...(podSecurityContext && { podSecurityContext: merged(below.spec?.securityContext, podSecurityContext) }),
      ...(securityContext && {
        securityContext: merged(sparkContainerOf(below, role)?.securityContext, securityContext),
      }),
    },
  };
}
