// What Kueue counts for a job's pods, beside what they ask for.
import type { V1Container } from "@kubernetes/client-node";
import type { Spec } from "../api/application-spec.ts";
import { type KueueWorkload, QUOTA_CONTAINER } from "../api/kueue.ts";
import { ROLES, type Role, type RoleSpec } from "../api/pod-spec.ts";
import { isQuantity } from "../api/quantity.ts";
import { firstExecutors } from "../spark/executors.ts";
import { cpuOf, imageOf, nodeSelectorOf } from "./build/pod/conf-steps.ts";
import { driverPod } from "./build/pod/driver.ts";
import { executorPreview } from "./build/pod/executor.ts";
import { type Amounts, asQuantities, podRequests } from "./build/pod/requests.ts";
import type { Resolved } from "./resolve/resolved.ts";

/** A size as Kueue reads it, or undefined if it cannot. It knows Spark's units in lower case alone. */
export function asKueueReads(size: string): string | undefined {
  const [, number, unit] = /^(.*?)([kmgtp])b?$/i.exec(size) ?? [];
  if (unit && /[A-Z]/.test(size.slice(number?.length))) return undefined;
  const quantity = unit ? `${number}${unit.toUpperCase()}i` : size;
  return isQuantity(quantity) ? quantity : undefined;
}

/** Kueue reads a few of a role's fields, and neither its template nor any of Spark's keys. */
export function countedByKueue(fields: RoleSpec = {}): Amounts {
  const { coreRequest, coreLimit, memory = "", memoryLimit = "", gpu, sidecars = [], initContainers } = fields;
  const given = (amounts: Record<string, string | undefined>): Record<string, string> =>
    Object.fromEntries(Object.entries(amounts).filter((entry): entry is [string, string] => !!entry[1]));
  const resources = {
    requests: given({ cpu: coreRequest, memory: asKueueReads(memory) }),
    limits: given({
      cpu: coreLimit,
      memory: asKueueReads(memoryLimit),
      ...(gpu?.name && { [gpu.name]: String(gpu.quantity) }),
    }),
  };
  return podRequests({ containers: [{ name: "spark", resources }, ...sidecars], initContainers });
}

/** Whether a Workload has room for this spec. After an edit it stays admitted until Kueue has compared the two. */
export function isCovered(spec: Spec, { spec: { podSets = [] } }: KueueWorkload): boolean {
  return ROLES.every((role) => {
    const { count = 0, template } = podSets.find(({ name }) => name === role) ?? {};
    if (!template) return true;
    const reserved = podRequests(template.spec);
    const fits = Object.entries(countedByKueue(spec[role])).every(([name, amount]) => amount <= (reserved[name] ?? 0));
    return fits && (role === "driver" || (spec.executor?.instances ?? 0) <= count);
  });
}

/** Kueue has no field for a pod's overhead, but counts the most that any init container asks for. */
function quotaContainer(app: Resolved, role: Role): V1Container {
  const pod = role === "driver" ? driverPod(app) : executorPreview(app);
  const requests = asQuantities(podRequests(pod.spec));
  // An extended resource needs a limit that equals its request.
  const limits = Object.fromEntries(Object.entries(requests).filter(([name]) => name.includes("/")));
  const resources = { requests, ...(Object.keys(limits).length > 0 && { limits }) };
  return { name: QUOTA_CONTAINER, image: imageOf(app, role) || undefined, command: ["true"], resources };
}

/** The fields with which Kueue counts just what the pods ask for. They change no pod, and replace `spec.nodeSelector`. */
export function fieldsForKueue(app: Resolved): Pick<Spec, Role> {
  const of = (role: Role): RoleSpec => ({
    coreRequest: cpuOf(app.conf, role).request,
    memory: `${app.roles[role].memory.heap}m`,
    ...(app.roles[role].memoryLimit && { memoryLimit: `${app.roles[role].memoryLimit}m` }),
    // Kueue picks a flavor by the role's own field alone.
    nodeSelector: nodeSelectorOf(app.conf, role),
    // First, since a native sidecar before it would be added to it.
    initContainers: [
      quotaContainer(app, role),
      ...(app.roles[role].fields.initContainers ?? []).filter(({ name }) => name !== QUOTA_CONTAINER),
    ],
  });
  return { driver: of("driver"), executor: { ...of("executor"), instances: firstExecutors(app.conf) } };
}
