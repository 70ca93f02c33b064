// `engine: comet`: the settings that turn Comet on, and the division of a pod's memory between heap and off-heap.
import type { Spec } from "../../api/application-spec.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { COMET_PLUGIN, COMET_SHUFFLE_MANAGER } from "../../spark/comet.ts";
import type { Conf, Source } from "../../spark/conf-layers.ts";
import { hasLocalMaster } from "../../spark/executors.ts";
import { hasOffHeap, type MemorySum, memorySum, OFF_HEAP, OFF_HEAP_ENABLED, partOf } from "../../spark/memory.ts";
import { parseSize, toMebibytes } from "../../spark/units.ts";

export const ENGINE_PATH = ["spec", "firesteel", "engine"];
export const SHUFFLE_MANAGER = "spark.shuffle.manager";
/** A pattern, and not the jar's name, so that an image with the jar among Spark's own works too. */
const CLASS_PATH = "/opt/comet/*";

export interface Comet {
  /** Whose pod runs the tasks. */
  role: Role;
  memory: MemorySum;
}

/** Whether the job has turned off-heap memory on by itself, so that Spark adds it to the pod with or without Comet. */
export const addsOffHeap = (conf: Conf, role: Role): boolean => role === "executor" && hasOffHeap(conf);

/** The same total as without Comet. `conf` must not have the engine's layer. */
function divideMemory(conf: Conf, role: Role, sparkVersion?: string): MemorySum {
  const whole = memorySum(conf, role, sparkVersion);
  if (partOf(whole, "off-heap") > 0) return whole;
  const size = parseSize(conf.get(OFF_HEAP) ?? "", 1);
  const offHeap = size ? toMebibytes(size) : Math.floor(whole.heap / 2);
  const heap = whole.heap - offHeap;
  const key = `spark.${role}.memory`;
  const parts = [
    { name: "heap", mebibytes: heap, because: `${key}, less the off-heap part` },
    { name: "off-heap", mebibytes: offHeap, because: `for Comet: ${size ? OFF_HEAP : `half of ${key}`}` },
    ...whole.parts
      .filter(({ name }) => name !== "heap" && name !== "off-heap")
      .map((part) => ({ ...part, because: part.because.replace("the heap", "those two") })),
  ];
  return { ...whole, heap, parts };
}

/** With any other shuffle manager Comet turns itself off, unless its own shuffle is off. */
export const fitsShuffleManager = (conf: Conf): boolean =>
  !!conf.get(SHUFFLE_MANAGER)?.startsWith("org.apache.spark.sql.comet.") ||
  conf.get("spark.comet.shuffle.enabled")?.toLowerCase() === "false";

/** Sets the engine's layer. It must run after all others are set. */
export function resolveComet(conf: Conf, { firesteel, sparkVersion }: Spec): Comet | undefined {
  if (firesteel?.engine !== "comet" || firesteel.runOn) return undefined;
  const source: Source = { layer: "engine", path: ENGINE_PATH };
  const role = hasLocalMaster(conf) ? "driver" : "executor";
  const memory = divideMemory(conf, role, sparkVersion);
  const append = (key: string, separator: string, item: string): void => {
    const items = (conf.get(key) ?? "").split(separator).map((each) => each.trim());
    conf.set(key, [...new Set([...items.filter(Boolean), item])].join(separator), source);
  };
  append("spark.plugins", ",", COMET_PLUGIN);
  for (const each of ROLES) append(`spark.${each}.extraClassPath`, ":", CLASS_PATH);
  if (!fitsShuffleManager(conf)) conf.set(SHUFFLE_MANAGER, COMET_SHUFFLE_MANAGER, source);
  // Otherwise a job whose native library cannot be loaded runs on plain Spark, with half of its heap.
  conf.set("spark.comet.nativeLoadRequired", "true", { layer: "Firesteel's default" });
  conf.set(OFF_HEAP_ENABLED, "true", source);
  conf.set(OFF_HEAP, `${partOf(memory, "off-heap")}m`, source);
  conf.set(`spark.${role}.memory`, `${memory.heap}m`, source);
  // Spark's driver sizes the executors' pods, and would take the overhead as a share of the smaller heap.
  if (role === "executor") conf.set("spark.executor.memoryOverhead", `${partOf(memory, "overhead")}m`, source);
  return { role, memory };
}
