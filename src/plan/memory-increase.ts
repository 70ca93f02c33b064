import type { Role } from "../api/pod-spec.ts";
import { ceilingMiB, memorySum } from "../spark/memory.ts";
import { toMebibytes } from "../spark/units.ts";
import { podRequests } from "./build/pod/requests.ts";
import type { Rendered } from "./plan.ts";
import type { Resolved } from "./resolve/resolved.ts";

interface MemoryShortage {
  role: Role;
  field: "memory" | "memoryOverhead";
  factor?: number;
  maxMemory?: string;
}

const DEFAULT_FACTOR = 1.5;
/** Spark's own minimum overhead. A factor alone would never raise an overhead of 0. */
const MIN_OVERHEAD_MIB = 384;

/**
 * Multiplies the heap or the overhead by the factor, or by less if the pod would exceed the ceiling. A pod's memory is the
 * limit of Spark's container, which grows with its request, plus the other containers' requests. This changes `app.conf`.
 */
export function increaseMemory(
  app: Resolved,
  { role, field, factor = DEFAULT_FACTOR, maxMemory }: MemoryShortage,
  rendered?: Rendered,
): { fields: Record<string, string>; fromMiB: number; toMiB: number } {
  const { memory, memoryLimit } = app.roles[role];
  const fromMiB = memoryLimit ?? memory.total;
  const pod = rendered?.[role === "driver" ? "driver" : "executorPreview"];
  const sidecars = pod ? toMebibytes(podRequests(pod.spec).memory ?? 0) - memory.total : 0;
  const ceiling = ceilingMiB({ maxMemory }) - Math.max(sidecars, 0);
  const podWith = (mebibytes: number): number => {
    app.conf.set(`spark.${role}.${field}`, `${mebibytes}m`, { layer: "raised after running out" });
    return fromMiB + memorySum(app.conf, role, app.sparkVersion).total - memory.total;
  };
  let fits = field === "memory" ? memory.heap : (memory.parts.find(({ name }) => name === "overhead")?.mebibytes ?? 0);
  let max = Math.max(Math.ceil(fits * factor), field === "memory" ? 0 : MIN_OVERHEAD_MIB);
  max = Math.min(max, 2 ** 31);
  while (fits < max) {
    const middle = Math.ceil((fits + max) / 2);
    if (podWith(middle) <= ceiling) fits = middle;
    else max = middle - 1;
  }
  const toMiB = podWith(fits);
  return {
    fields: { [field]: `${fits}m`, ...(memoryLimit !== undefined && { memoryLimit: `${toMiB}m` }) },
    fromMiB,
    toMiB,
  };
}
