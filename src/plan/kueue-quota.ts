// What Kueue counts against its quota for a job, and the fields that make that count match the pods' requests.
import type { V1Container } from "@kubernetes/client-node";
import type { Spec } from "../api/application-spec.ts";
import { type KueueWorkload, QUOTA_CONTAINER } from "../api/kueue.ts";
import { ROLES, type Role, type RoleSpec } from "../api/pod-spec.ts";
import { isQuantity } from "../api/quantity.ts";
import { firstExecutors } from "../spark/executors.ts";
import { memorySum } from "../spark/memory.ts";
import { podOf } from "./build/pod/driver.ts";
import { type Amounts, asQuantities, podRequests } from "./build/pod/requests.ts";
import { cpuOf, imageOf, nodeSelectorOf } from "./build/pod/spark-keys-to-pod.ts";
import type { Resolved } from "./resolve/resolved.ts";

/** A size as Kueue reads it, or undefined if Kueue cannot. Kueue knows Spark's units only in lower case. */
export function kueueQuantity(size: string): string | undefined {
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
    requests: given({ cpu: coreRequest, memory: kueueQuantity(memory) }),
    limits: given({
      cpu: coreLimit,
      memory: kueueQuantity(memoryLimit),
      ...(gpu?.name && { [gpu.name]: String(gpu.quantity) }),
    }),
  };
  return podRequests({ containers: [{ name: "spark", resources }, ...sidecars], initContainers });
}

/** Whether a Workload's quota covers this spec. After an edit, the Workload stays admitted until Kueue has compared the two. */
export function hasQuotaFor(spec: Spec, { spec: { podSets = [] } }: KueueWorkload): boolean {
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
  const requests = asQuantities(podRequests(podOf(app, role).spec));
  // An extended resource needs a limit that equals its request.
  const limits = Object.fromEntries(Object.entries(requests).filter(([name]) => name.includes("/")));
  const resources = { requests, ...(Object.keys(limits).length > 0 && { limits }) };
  return { name: QUOTA_CONTAINER, image: imageOf(app, role) || undefined, command: ["true"], resources };
}

/** The fields with which Kueue counts just what the pods ask for. They change no pod, and replace `spec.nodeSelector`. */
export function fieldsForKueue(app: Resolved): Pick<Spec, Role | "sparkConf"> {
  const fieldsOf = (role: Role): RoleSpec => ({
    coreRequest: cpuOf(app.conf, role).request,
    // The engine divides this field, so it is not always the heap.
    memory: `${memorySum(app.conf.without("engine"), role).heap}m`,
    ...(app.roles[role].memoryLimit && { memoryLimit: `${app.roles[role].memoryLimit}m` }),
    // Kueue picks a flavor by the role's own field alone.
    nodeSelector: nodeSelectorOf(app.conf, role),
    // The quota container comes first, since Kueue would add the requests of a native sidecar before it.
    initContainers: [
      quotaContainer(app, role),
      ...(app.roles[role].fields.initContainers ?? []).filter(({ name }) => name !== QUOTA_CONTAINER),
    ],
  });
  // Executors on a standalone cluster are no pods, so their count moves to a key that Kueue does not read.
  const cores = app.runOn && app.conf.get("spark.cores.max");
  return {
    driver: fieldsOf("driver"),
    executor: { ...fieldsOf("executor"), instances: firstExecutors(app.conf) },
    ...(cores && { sparkConf: { "spark.cores.max": cores } }),
  };
}
