// Advice about what a job asks for: heap and executors.
import type { Role } from "../api/pod-spec.ts";
import { OFF_HEAP, OFF_HEAP_ENABLED } from "../spark/memory.ts";
import { MIB } from "../spark/units.ts";
import type { Advice } from "./finding.ts";
import { count, heapField, percent, seconds, size } from "./format.ts";
import {
  cometMemoryOf,
  coresAt,
  coresPerTask,
  type Executor,
  heapOf,
  lengthOf,
  type Run,
  type Stage,
  sum,
} from "./run-metrics.ts";

const COLLECTING_SHARE = 0.1;
const COLLECTING_MS = 10_000;
const BUSY_SHARE = 0.25;
const IDLE_MS = 120_000;
const USED_SHARE = 0.4;
const MIN_HEAP = 1024 * MIB;
const HEADROOM = 1.5;

/** `engine: comet` divides executor.memory, unless the job turns off-heap memory on by itself. So this does that. */
export const executorMemory = (run: Run, heap: number, offHeap = cometMemoryOf(run)): Advice["change"] => ({
  executor: { memory: heapField(heap) },
  ...(offHeap > 0 && { sparkConf: { [OFF_HEAP_ENABLED]: "true", [OFF_HEAP]: heapField(offHeap) } }),
});

export function garbageCollection(run: Run): Advice | undefined {
  const collecting = sum(run.stages.map(({ jvmGcTime }) => jvmGcTime));
  const working = sum(run.stages.map(({ executorRunTime }) => executorRunTime));
  if (collecting < COLLECTING_MS || collecting < COLLECTING_SHARE * working) return undefined;
  const heap = heapOf(run, "executor");
  return {
    code: "garbage-collection",
    message: `Tasks spent ${seconds(collecting)} of their ${seconds(working)}, or ${percent(collecting / working)}, collecting garbage in a heap of ${size(heap)}.`,
    fix: "Give executors more heap, or cache less.",
    change: executorMemory(run, heap * HEADROOM),
  };
}

export function idleExecutors(run: Run): Advice | undefined {
  const { executors, stages, conf } = run;
  const held = sum(executors.map(({ addTime, end, totalCores }) => (end - addTime) * totalCores));
  // Spark counts a task's time only when it ends.
  const activeMs = (stage: Stage): number =>
    lengthOf(stage) * Math.min(stage.numTasks * coresPerTask(run), coresAt(run, stage.end));
  const busy =
    sum(executors.map(({ totalDuration }) => totalDuration * coresPerTask(run))) +
    sum(stages.filter(({ status }) => status === "ACTIVE").map(activeMs));
  const isScaling = conf.get("spark.dynamicAllocation.enabled")?.toLowerCase() === "true";
  const canShrink = !isScaling || Number(conf.get("spark.dynamicAllocation.minExecutors")) > 1;
  if (executors.length < 2 || !canShrink || busy > BUSY_SHARE * held || held - busy < IDLE_MS) return undefined;
  const maxExecutors = Number(conf.get("spark.executor.instances")) || executors.length;
  return {
    code: "idle-executors",
    message: `${count(executors.length)} executors were busy for ${percent(busy / held)} of their time: ${seconds(busy)} of ${seconds(held)}, counted by core.`,
    fix: "Let Spark release those that have no work.",
    change: {
      executor: { instances: 1 },
      dynamicAllocation: { enabled: true, minExecutors: 1, ...(!isScaling && { maxExecutors }) },
    },
  };
}

/** The peak includes garbage, so the job needs no more than the peak. A pod with no sample counts for nothing. */
export function unusedMemory(run: Run, role: Role): Advice | undefined {
  // A failure may come from one allocation that did not fit, which no sample shows.
  if (run.hasFailed || run.stages.some(({ status }) => status === "FAILED")) return undefined;
  // In a driver-only job with Comet, driver.memory is more than the heap.
  if (role === "driver" && run.executors.length === 0 && cometMemoryOf(run) > 0) return undefined;
  const pods: (Executor | undefined)[] = role === "driver" ? [run.driver] : run.executors;
  const peak = pods.reduce((most, pod) => Math.max(most, pod?.peakMemoryMetrics?.JVMHeapMemory ?? 0), 0);
  const heap = heapOf(run, role);
  if (peak === 0 || heap < 2 * MIN_HEAP || peak > USED_SHARE * heap || run.stages.length === 0) return undefined;
  const enough = Math.max(peak * HEADROOM, MIN_HEAP);
  return {
    code: "unused-memory",
    message: `${role === "driver" ? "The driver" : "Each executor"} has a heap of ${size(heap)}, and the most used${run.hasEnded ? "" : " so far"} is ${size(peak)}, or ${percent(peak / heap)}.`,
    fix: "Ask for less. The overhead shrinks with it, so if Python needs that, set memoryOverhead.",
    change: role === "driver" ? { driver: { memory: heapField(enough) } } : executorMemory(run, enough),
  };
}
