import { type Conf, K8S } from "./conf-layers.ts";
import { laterRelease } from "./keys.ts";
import { MIB, parseSize, toMebibytes } from "./units.ts";
import { isAtLeast } from "./version.ts";

export interface MemorySum {
  heap: number;
  /** The heap first, then all that is added to it. */
  parts: { name: string; mebibytes: number; because: string }[];
  /** The pod's memory request, in MiB. */
  total: number;
}

/** What a retry can raise: two fields of a role, and Comet's off-heap part, which only a key sets. */
export type MemoryField = "memory" | "memoryOverhead" | "offHeap";

/** Spark sets 300 MiB aside, and refuses a heap below one and a half times that. */
export const MIN_HEAP_MIB = 450;
export const OFF_HEAP = "spark.memory.offHeap.size";
export const OFF_HEAP_ENABLED = "spark.memory.offHeap.enabled";
const PYSPARK = "spark.executor.pyspark.memory";

/** The keys that the sums read as sizes, with the bytes that a bare number counts in. */
export const MEMORY_KEYS: ReadonlyMap<string, number> = new Map([
  ...["driver", "executor"]
    .flatMap((role) => [
      `${role}.memory`,
      `${role}.memoryOverhead`,
      `${role}.minMemoryOverhead`,
      `yarn.${role}.memoryOverhead`,
    ])
    .map((name): [string, number] => [`spark.${name}`, MIB]),
  [PYSPARK, MIB],
  [OFF_HEAP, 1],
]);

export const FACTOR_KEYS = ["spark.driver", "spark.executor", K8S].map((owner) => `${owner}.memoryOverheadFactor`);

export const hasOffHeap = (conf: Conf): boolean => conf.isTrue(OFF_HEAP_ENABLED, "spark.unsafe.offHeap");

/** Spark's own sum for a pod. `conf` must hold the heap and the shared overhead factor, as a resolved conf does. */
export function memorySum(conf: Conf, role: "driver" | "executor", sparkVersion?: string): MemorySum {
  // The job's own Spark sizes its executors, and ignores a key that is newer than it.
  const read = (key: string): string | undefined =>
    role === "executor" && laterRelease(key, sparkVersion) ? undefined : conf.get(key);
  const size = (key: string): number | undefined => {
    const bytes = parseSize(read(key) ?? "", MEMORY_KEYS.get(key) ?? MIB);
    return bytes === undefined ? undefined : toMebibytes(bytes);
  };
  const part = (name: string, key: string): MemorySum["parts"] => {
    const mebibytes = size(key);
    return mebibytes === undefined ? [] : [{ name, mebibytes, because: key }];
  };

  const heap = size(`spark.${role}.memory`) ?? 0;
  const factor = Number(read(`spark.${role}.memoryOverheadFactor`) ?? conf.get(`${K8S}.memoryOverheadFactor`));
  const minimum = size(`spark.${role}.minMemoryOverhead`) ?? 384;
  const share = Math.trunc(factor * heap);
  const [overhead] = ["spark", "spark.yarn"].flatMap((prefix) => part("overhead", `${prefix}.${role}.memoryOverhead`));
  const parts = [
    ...part("heap", `spark.${role}.memory`),
    overhead ?? {
      name: "overhead",
      mebibytes: Math.max(share, minimum),
      because: share < minimum ? `the minimum, since ${factor} of the heap is less` : `${factor} of the heap`,
    },
  ];
  if (role === "executor") {
    if (hasOffHeap(conf) && isAtLeast(sparkVersion, 3, 1)) parts.push(...part("off-heap", OFF_HEAP));
    if (conf.get(`${K8S}.resource.type`) === "python") parts.push(...part("PySpark", PYSPARK));
  }
  return { heap, parts, total: parts.reduce((sum, { mebibytes }) => sum + mebibytes, 0) };
}

export const partOf = ({ parts }: MemorySum, name: string): number =>
  parts.find((part) => part.name === name)?.mebibytes ?? 0;

export const raisedKey = (role: string, field: string): string =>
  field === "offHeap" ? OFF_HEAP : `spark.${role}.${field}`;

/** The most memory that a retry may get. A maxMemory that cannot be read gives 0, and so allows no raise. */
export const ceilingMiB = ({ maxMemory }: { maxMemory?: string }): number =>
  maxMemory === undefined ? Number.POSITIVE_INFINITY : toMebibytes(parseSize(String(maxMemory), MIB) ?? 0);
