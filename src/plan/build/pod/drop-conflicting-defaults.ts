// Removes from a built pod the parts of the administrator's default template that conflict with the job's or Spark's.
import type { V1ResourceRequirements as Resources } from "@kubernetes/client-node";
import { sparkContainerName } from "../../../api/pod-spec.ts";
import { parseQuantity } from "../../../api/quantity.ts";
import { canonicalJson } from "../../../api/spec-hash.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import type { PodBuilder } from "./pod-builder.ts";

/** Drops each of the `defaults` from `items` if the job or Spark has put an item with the same `field` into `all`. */
function withoutConflicts<T extends object>(
  items: T[] | undefined,
  defaults: T[] = [],
  all: T[] = [],
  field: keyof T,
): T[] | undefined {
  const given = new Set(defaults.map(canonicalJson));
  const isDefault = (item: T): boolean => given.has(canonicalJson(item));
  const taken = new Set(all.filter((item) => item[field] && !isDefault(item)).map((item) => item[field]));
  return items?.filter((item) => !isDefault(item) || !taken.has(item[field]));
}

/** Kubernetes refuses a request above its limit, and a device's request that differs from its limit. */
function fixDefaultResources(own: Resources, byDefault: Resources, whole: Resources): void {
  const { requests = {}, limits = {} } = whole;
  for (const [name, request] of Object.entries(requests)) {
    const excess = Number(parseQuantity(String(request))) - Number(parseQuantity(String(limits[name])));
    const isRefused = excess > 0 || (name.includes("/") && excess < 0);
    if (!isRefused) continue;
    if (byDefault.requests?.[name] === request) delete own.requests?.[name];
    else if (byDefault.limits?.[name] === limits[name] && own.limits) own.limits[name] = request;
  }
}

/** `whole` is the pod with what Spark will add to it. */
export function dropConflictingDefaults(pod: PodBuilder, { settings }: Resolved, whole: PodBuilder = pod): void {
  const template = settings.defaultTemplates?.[pod.role]?.spec;
  if (!template) return;
  const byDefault = template.containers?.find(({ name }) => name === sparkContainerName(pod.role)) ?? { name: "" };
  const { spec, spark } = pod;
  const volumes = withoutConflicts(spec.volumes, template.volumes, whole.spec.volumes, "name");
  // A default mount must not lead to another volume of that name, such as a Secret of the job's.
  const lost = new Set(spec.volumes?.filter((volume) => !volumes?.includes(volume)).map(({ name }) => name));
  const orphans = (byDefault.volumeMounts ?? []).filter(({ name }) => lost.has(name)).map(canonicalJson);
  spec.volumes = volumes;
  const mounts = withoutConflicts(spark.volumeMounts, byDefault.volumeMounts, whole.spark.volumeMounts, "mountPath");
  spark.volumeMounts = mounts?.filter((mount) => !orphans.includes(canonicalJson(mount)));
  spark.ports = withoutConflicts(spark.ports, byDefault.ports, whole.spark.ports, "name");
  fixDefaultResources(spark.resources ?? {}, byDefault.resources ?? {}, whole.spark.resources ?? {});
}
