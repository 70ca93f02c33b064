import type { Role } from "../api/pod-spec.ts";
import { ceilingMiB, type MemoryField, type MemorySum, memorySum, partOf, raisedKey } from "../spark/memory.ts";
import { toMebibytes } from "../spark/units.ts";
import { podRequests } from "./build/pod/requests.ts";
import type { Rendered } from "./plan.ts";
import { addsOffHeap } from "./resolve/comet.ts";
import type { Resolved } from "./resolve/resolved.ts";

interface MemoryShortage {
  role: Role;
  field: MemoryField;
  factor?: number;
  maxMemory?: string;
}

const DEFAULT_FACTOR = 1.5;
/** Spark's own minimum overhead. A factor alone would never raise an overhead of 0. */
const MIN_OVERHEAD_MIB = 384;
const PARTS = { memory: "heap", memoryOverhead: "overhead", offHeap: "off-heap" };

/** Under Comet, the fields that resize the heap or the off-heap part, and leave the other as it is. */
function dividedFields(
  memory: MemorySum,
  isAdded: boolean,
  field: MemoryField,
  mebibytes: number,
): Record<string, string> {
  const [heap, offHeap] = field === "memory" ? [mebibytes, partOf(memory, "off-heap")] : [memory.heap, mebibytes];
  return { memory: `${isAdded ? heap : heap + offHeap}m`, offHeap: `${offHeap}m` };
}

/**
 * Multiplies one part of the memory by the factor, or by less if the pod would exceed the ceiling. A pod's memory is the
 * limit of Spark's container, which grows with its request, plus the other containers' requests.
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
  // A pod has the same size with and without the engine.
  const conf = app.conf.without("engine");
  const fieldsWith = (mebibytes: number): Record<string, string> =>
    app.comet?.role === role && field !== "memoryOverhead"
      ? dividedFields(memory, addsOffHeap(conf, role), field, mebibytes)
      : { [field]: `${mebibytes}m` };
  const podWith = (mebibytes: number): number => {
    for (const [name, size] of Object.entries(fieldsWith(mebibytes)))
      conf.set(raisedKey(role, name), size, { layer: "raised after running out" });
    return fromMiB + memorySum(conf, role, app.sparkVersion).total - memory.total;
  };
  let fits = partOf(memory, PARTS[field]);
  let max = Math.max(Math.ceil(fits * factor), field === "memoryOverhead" ? MIN_OVERHEAD_MIB : 0);
  max = Math.min(max, 2 ** 31);
  while (fits < max) {
    const middle = Math.ceil((fits + max) / 2);
    if (podWith(middle) <= ceiling) fits = middle;
    else max = middle - 1;
  }
  const toMiB = podWith(fits);
  return {
    fields: { ...fieldsWith(fits), ...(memoryLimit !== undefined && { memoryLimit: `${toMiB}m` }) },
    fromMiB,
    toMiB,
  };
}
