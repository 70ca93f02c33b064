// The administrator's pod template for a role, below all that the job itself says.
import type { V1Container, V1PodTemplateSpec, V1SecurityContext } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import { isObject } from "../../api/normalize.ts";
import { type Role, type RoleSpec, sparkContainerName } from "../../api/pod-spec.ts";
import { canonicalJson } from "../../api/spec-hash.ts";
import { type Conf, K8S } from "../../spark/conf.ts";
import { confVolumes, SCRATCH_PREFIX } from "../../spark/volumes.ts";
import { namesOf, sparkContainerOf } from "../build/pod/pod-builder.ts";
import { escalationKeys, needsEscalation } from "./overwritten-fields.ts";

type User = Pick<V1SecurityContext, "runAsUser" | "runAsNonRoot">;

/** The lists that are merged, with the field that tells their items apart. With none, the whole item does. */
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

/** Each of these is one choice among several, and a mix of two is none. */
const WHOLE = /^(volumes|env|volumeMounts|postStart|preStop|\w+Probe|\w+Profile)$/;

export function itemKey(list: string, item: unknown): string | undefined {
  const field = MERGE_KEYS.get(list);
  if (field === undefined || !isObject(item)) return undefined;
  return field ? String(item[field]) : canonicalJson(item);
}

/** Both lists keep their order where they can, since variables and init containers depend on those before them. */
function mergedList(below: unknown[], above: unknown[], field: string): unknown[] {
  const lower = new Map(below.map((item) => [itemKey(field, item), item]));
  const upper = above.map((item) => merged(lower.get(itemKey(field, item)), item, field));
  const places = new Map(above.map((item, at) => [itemKey(field, item), at]));
  let taken = 0;
  const start = [...lower].flatMap(([key, item]) => {
    const at = places.get(key);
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
  if (!isObject(below) || !isObject(above) || WHOLE.test(field)) return (above ?? below) as T;
  const keys = new Set([...Object.keys(below), ...Object.keys(above)]);
  return Object.fromEntries([...keys].map((key) => [key, merged(below[key], above[key], key)])) as T;
}

/** Only its name makes a container Spark's here, so that a default may bring a sidecar alone. */
export function withSparkContainer(template: V1PodTemplateSpec, role: Role): V1PodTemplateSpec {
  const name = sparkContainerName(role);
  const containers = template.spec?.containers ?? [];
  if (containers.some((container) => container.name === name)) return template;
  return { ...template, spec: { ...template.spec, containers: [{ name }, ...containers] } };
}

const names = (...lists: ({ name: string }[] | undefined)[]): Set<unknown> =>
  namesOf(lists.flatMap((list) => list ?? []));

const outside =
  (taken: Set<unknown>) =>
  ({ name }: { name?: string }): boolean =>
    !taken.has(name);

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

/** A kubelet starts no container as root under `runAsNonRoot`, so the default gives up its half of that pair. */
function withoutRootClash<T extends User>(context: T | undefined, job: User): T | undefined {
  if (job.runAsUser === 0 && context?.runAsNonRoot) return { ...context, runAsNonRoot: undefined };
  return job.runAsNonRoot && context?.runAsUser === 0 ? { ...context, runAsUser: undefined } : context;
}

/** A container's context outranks its pod's, so the default's gives up what the job says in any other way. */
function withoutDecided(context: V1SecurityContext, fields: RoleSpec, conf: Conf, role: Role): V1SecurityContext {
  const { ofPod, own } = contextsOf(fields, role);
  const decidesEscalation = needsEscalation(own) || conf.get(...escalationKeys(role));
  return Object.fromEntries(
    Object.entries({ ...withoutRootClash(context, { ...ofPod, ...own }) }).filter(([field]) =>
      field === "allowPrivilegeEscalation" ? !decidesEscalation : !(field in ofPod),
    ),
  );
}

/** Less what the job's other fields and keys settle. Clashes of place show only in the whole pod: see `yieldToJob`. */
function withoutClaimed(template: V1PodTemplateSpec, spec: Spec, conf: Conf, role: Role): V1PodTemplateSpec {
  const fields: RoleSpec = spec[role] ?? {};
  const { sidecars, initContainers, template: { spec: own } = {} } = fields;
  const pod = withSparkContainer(template, role).spec;
  const keyed = confVolumes(conf, role);
  const [mounted, byOther] = [mountedBy(fields), mountedBy(spec[role === "driver" ? "executor" : "driver"])];
  const declared = names(
    spec.volumes?.filter(({ name }) => mounted.has(name) || !byOther.has(name)),
    keyed,
  );
  const isScratch = (name: unknown): boolean => String(name).startsWith(SCRATCH_PREFIX);
  const hasScratch =
    [...mounted, ...names(keyed)].some(isScratch) ||
    conf.get("spark.local.dir") ||
    conf.isTrue(`${K8S}.local.dirs.tmpfs`);
  const isMoved = ({ name }: { name: string }): boolean =>
    isScratch(name) ? !!hasScratch : declared.has(name) && (mounted.has(name) || names(keyed).has(name));
  const ofSpark = (container: V1Container): V1Container =>
    container.name !== sparkContainerName(role)
      ? container
      : {
          ...container,
          volumeMounts: container.volumeMounts?.filter((mount) => !isMoved(mount)),
          securityContext: container.securityContext && withoutDecided(container.securityContext, fields, conf, role),
        };
  const others = own?.containers?.filter((container) => container !== sparkContainerOf(fields.template, role));
  const hasAccount = own?.serviceAccountName ?? own?.serviceAccount;
  const contexts = contextsOf(fields, role);
  return {
    ...template,
    spec: {
      ...pod,
      securityContext: withoutRootClash(pod?.securityContext, { ...contexts.ofPod, ...contexts.own }),
      ...(hasAccount && { serviceAccount: undefined, serviceAccountName: undefined }),
      ...(fields.hostNetwork === false && { hostNetwork: undefined }),
      ...(fields.shareProcessNamespace === false && { shareProcessNamespace: undefined }),
      volumes: pod?.volumes?.filter(outside(declared)).filter(({ name }) => mounted.has(name) || !isMoved({ name })),
      containers: (pod?.containers ?? [])
        .filter(outside(names(sidecars, initContainers, own?.initContainers)))
        .map(ofSpark),
      initContainers: pod?.initContainers?.filter(outside(names(sidecars, initContainers, others))),
    },
  };
}

/** The role's template and security contexts, with the default below them. */
export function layOnDefault(
  byDefault: V1PodTemplateSpec | undefined,
  spec: Spec,
  conf: Conf,
  role: Role,
): { template?: V1PodTemplateSpec; fields: RoleSpec } {
  const fields: RoleSpec = spec[role] ?? {};
  if (!byDefault) return { template: fields.template, fields };
  const below = withoutClaimed(byDefault, spec, conf, role);
  const own = structuredClone(fields.template);
  Object.assign(sparkContainerOf(own, role) ?? {}, { name: sparkContainerName(role) });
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
