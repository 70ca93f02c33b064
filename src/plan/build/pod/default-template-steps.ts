// What the administrator's default template gives up, once all that the job and Spark add to a pod is known.
import type { V1Container } from "@kubernetes/client-node";
import { sparkContainerName } from "../../../api/pod-spec.ts";
import { parseQuantity } from "../../../api/quantity.ts";
import { canonicalJson } from "../../../api/spec-hash.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import type { PodBuilder } from "./pod-builder.ts";

/** Less each default item whose place, told by `field`, another item of `all` takes. */
function unclaimed<T extends object>(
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

/** Kubernetes refuses a request above its limit, and for a device any request but its limit. */
function yieldAmounts(
  { resources: own }: V1Container,
  { resources: byDefault }: V1Container,
  whole: V1Container,
): void {
  const { requests = {}, limits = {} } = whole.resources ?? {};
  for (const [name, request] of Object.entries(requests)) {
    const excess = Number(parseQuantity(String(request))) - Number(parseQuantity(String(limits[name])));
    if (!(excess > 0 || (name.includes("/") && excess < 0))) continue;
    if (byDefault?.requests?.[name] === request) delete own?.requests?.[name];
    else if (byDefault?.limits?.[name] === limits[name] && own?.limits) own.limits[name] = request;
  }
}

/** `whole` is the pod with what Spark will add to it. */
export function yieldToJob(pod: PodBuilder, { settings }: Resolved, whole: PodBuilder = pod): void {
  const template = settings.defaultTemplates?.[pod.role]?.spec;
  const byDefault = template?.containers?.find(({ name }) => name === sparkContainerName(pod.role)) ?? { name: "" };
  if (!template) return;
  const { spec, spark } = pod;
  const volumes = unclaimed(spec.volumes, template.volumes, whole.spec.volumes, "name");
  // A default mount must not lead to another volume of that name, such as a Secret of the job's.
  const lost = new Set(spec.volumes?.filter((volume) => !volumes?.includes(volume)).map(({ name }) => name));
  const orphans = (byDefault.volumeMounts ?? []).filter(({ name }) => lost.has(name)).map(canonicalJson);
  spec.volumes = volumes;
  spark.volumeMounts = unclaimed(
    spark.volumeMounts,
    byDefault.volumeMounts,
    whole.spark.volumeMounts,
    "mountPath",
  )?.filter((mount) => !orphans.includes(canonicalJson(mount)));
  spark.ports = unclaimed(spark.ports, byDefault.ports, whole.spark.ports, "name");
  yieldAmounts(spark, byDefault, whole.spark);
}
