// Advice about single stages. Each rule has a floor, below which the fault costs too little to be worth an edit.
import { MIB } from "../spark/units.ts";
import { bytesOf, harms, splitOf, TINY_TASK_MS, tasksForCores, USUAL_TASK_BYTES } from "./effect-on-other-stages.ts";
import type { Advice } from "./finding.ts";
import { count, counted, percent, seconds, size } from "./format.ts";
import { executorMemory } from "./resources.ts";
import {
  cometMemoryOf,
  coresAt,
  coresPerTask,
  heapOf,
  lengthOf,
  maxOf,
  medianOf,
  type Run,
  type Stage,
  sum,
} from "./run-metrics.ts";

const SKEW_RATIO = 4;
const SKEW_MS = 2000;
/** A JVM's first tasks are slow by seconds, so without uneven data a straggler must be far behind. */
const STRAGGLER_MS = 60_000;
const SPILL_BYTES = 100 * MIB;
const STARVED_MS = 20_000;
const MANY_TASKS = 500;
const TINY_STAGE_MS = 3000;
/** The share of all stages' time that the stages with a fault must have between them. */
const MIN_SHARE = 0.05;
/** The time of the stages that a setting harms may be this share of the time of the stages that it helps. */
const MAX_HARM = 0.1;

type Rule = (stage: Stage, run: Run) => Omit<Advice, "stage"> | undefined;

const mebibytes = (bytes: number): string => `${Math.max(Math.ceil(bytes / MIB), 1)}m`;
const titleOf = ({ stageId, name }: Stage): string => `Stage ${stageId} (${name.split("\n")[0]?.slice(0, 80)})`;

/** Spark counts 4 MiB more for each file, so small files are merged only by a split far above their bytes. */
function splitFor({ numTasks, inputBytes }: Stage, run: Run, tasks: number): number {
  if (tasks >= numTasks) return inputBytes / tasks;
  return Math.min(splitOf(run) * (numTasks / tasks), Math.max(splitOf(run), 8 * USUAL_TASK_BYTES));
}

/** The settings that give a stage about this many tasks, by where its tasks come from. */
function changeForTasks(stage: Stage, run: Run, tasks: number): Pick<Advice, "change"> & { fix?: string } {
  if (stage.shuffleReadBytes === 0 && tasks > stage.numTasks && stage.inputBytes / tasks >= splitOf(run))
    return {
      fix: "Its files cannot be split, as gzip files cannot, so rewrite them as more and smaller ones.",
      change: {},
    };
  const parallelism = { "spark.default.parallelism": String(tasks) };
  if (stage.shuffleReadBytes === 0) {
    const split = { "spark.sql.files.maxPartitionBytes": mebibytes(splitFor(stage, run, tasks)) };
    return { change: { sparkConf: stage.inputBytes > 0 ? split : parallelism } };
  }
  // Adaptive execution would merge the new partitions again.
  const kept = tasks > stage.numTasks && { "spark.sql.adaptive.coalescePartitions.enabled": "false" };
  return { change: { sparkConf: { "spark.sql.shuffle.partitions": String(tasks), ...kept, ...parallelism } } };
}

const IN_CODE = "A count that the code sets itself, as in repartition(n), must be changed there.";

const skew: Rule = (stage, run) => {
  const { executorRunTime, inputMetrics, shuffleReadMetrics } = stage.taskMetricsDistributions ?? {};
  const isShuffle = stage.shuffleReadBytes > 0;
  const records = isShuffle ? shuffleReadMetrics?.readRecords : inputMetrics?.recordsRead;
  const [slowest, usual] = [maxOf(executorRunTime), medianOf(executorRunTime)];
  const isUneven = maxOf(records) > SKEW_RATIO * Math.max(medianOf(records), 1000);
  if (stage.numTasks < 3 || slowest < SKEW_RATIO * usual || slowest - usual < (isUneven ? SKEW_MS : STRAGGLER_MS))
    return undefined;
  const times = `${titleOf(stage)} is skewed: its slowest task took ${seconds(slowest)}, and the median ${seconds(usual)}.`;
  if (!isUneven) {
    const fix =
      "Its tasks read alike, so a slow node or a costly row is behind it. Speculation runs a straggler again elsewhere.";
    return { code: "skew", message: times, fix, change: { sparkConf: { "spark.speculation": "true" } } };
  }
  const message = `${times} The largest read ${count(maxOf(records))} records, and the median ${count(medianOf(records))}.`;
  if (!isShuffle)
    return {
      code: "skew",
      message,
      fix: "Split the input finer. A gzip file cannot be split, and must be rewritten.",
      ...changeForTasks(stage, run, stage.numTasks * SKEW_RATIO),
    };
  const largest = maxOf(shuffleReadMetrics?.readBytes);
  const sparkConf = {
    "spark.sql.adaptive.enabled": "true",
    "spark.sql.adaptive.skewJoin.enabled": "true",
    "spark.sql.adaptive.forceOptimizeSkewedJoin": "true",
    "spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes": mebibytes(Math.min(largest / 2, 256 * MIB)),
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": mebibytes(Math.min(largest / 8, 64 * MIB)),
  };
  const fix =
    "For a join, have Spark split the large partition. For a window or a grouping, salt the hot key in the code.";
  return { code: "skew", message, fix, change: { sparkConf } };
};

const spill: Rule = (stage, run) => {
  const { memoryBytesSpilled: spilled, diskBytesSpilled, numTasks } = stage;
  if (spilled < SPILL_BYTES) return undefined;
  const message = `${titleOf(stage)} spilled ${size(spilled)} from memory, as ${size(diskBytesSpilled)} on disk, in ${counted(numTasks, "task")}.`;
  const heap = heapOf(run, "executor");
  const offHeap = cometMemoryOf(run);
  // Under Comet tasks share the off-heap memory. Otherwise Spark keeps 300 MiB back, and they share 60% of the rest.
  const shared = offHeap || Math.max(heap - 300 * MIB, 100 * MIB) * 0.6;
  const room = (shared * coresPerTask(run)) / (run.executors[0]?.totalCores || 1);
  const tasks = Math.max(Math.ceil((2 * (spilled + numTasks * room)) / room), 2 * numTasks);
  if (stage.shuffleReadBytes > 0 || stage.inputBytes > 0)
    return {
      code: "spill",
      message,
      fix: `Smaller tasks would fit in memory. ${IN_CODE}`,
      ...changeForTasks(stage, run, tasks),
    };
  const fix = `Give executors more ${offHeap ? "off-heap memory" : "heap"}, or the stage more partitions in the code.`;
  return { code: "spill", message, fix, change: executorMemory(run, offHeap ? heap : 2 * heap, 2 * offHeap) };
};

const partitions: Rule = (stage, run) => {
  const [cores, lasted] = [coresAt(run, stage.end), lengthOf(stage)];
  const usual = medianOf(stage.taskMetricsDistributions?.duration);
  const wanted = Math.max(tasksForCores(stage, run), Math.ceil(bytesOf(stage) / USUAL_TASK_BYTES));
  const better = changeForTasks(stage, run, wanted);
  const isAlone = !run.stages.some(
    (other) => other !== stage && Math.min(other.end, stage.end) - Math.max(other.start, stage.start) > lasted / 2,
  );
  if (stage.numTasks * coresPerTask(run) * 2 <= cores && lasted >= STARVED_MS && isAlone) {
    const message = `${titleOf(stage)} had ${counted(stage.numTasks, "task")} for ${count(cores)} cores, for ${seconds(lasted)}.`;
    return { code: "few-partitions", message, fix: `More partitions would use every core. ${IN_CODE}`, ...better };
  }
  if (
    cores === 0 ||
    stage.status !== "COMPLETE" ||
    !stage.taskMetricsDistributions ||
    stage.numTasks < Math.max(MANY_TASKS, 20 * cores, 2 * wanted) ||
    usual >= TINY_TASK_MS ||
    lasted < TINY_STAGE_MS
  )
    return undefined;
  const message = `${titleOf(stage)} had ${count(stage.numTasks)} tasks for ${counted(cores, "core")}, with a median of ${seconds(usual)}, and took ${seconds(lasted)}.`;
  const fix = `Starting such tasks costs more than their work. ${IN_CODE}`;
  return { code: "many-partitions", message, fix, ...better };
};

const timeOf = (stages: Stage[]): number => sum(stages.map(lengthOf));

const contradicts = ({ sparkConf = {} }: Advice["change"], earlier: Advice): boolean =>
  Object.entries(earlier.change.sparkConf ?? {}).some(([key, value]) => (sparkConf[key] ?? value) !== value);

/** Drops the change from a stage's advice if it would slow other stages, or contradict advice on a longer stage. */
function withoutHarm(advice: Advice, affected: Stage[], run: Run, earlierAdvice: Advice[]): Advice {
  const harmed = run.stages.filter((stage) => stage !== affected[0] && harms(advice.change, stage, run));
  const helped = affected.filter((stage) => !harmed.includes(stage));
  const rival = earlierAdvice.find((earlier) => contradicts(advice.change, earlier));
  if (!rival && timeOf(harmed) <= MAX_HARM * timeOf(helped)) return advice;
  const victim = rival?.stage ?? harmed.sort((a, b) => lengthOf(b) - lengthOf(a))[0]?.stageId;
  const fix = `A setting for the whole job would slow stage ${victim}, so change this stage alone in the code, as with repartition(n), coalesce(n) or a salted key.`;
  return { ...advice, fix, change: {} };
}

/** For each fault, advises on the longest stage that has it. The other stages would mostly ask for the same change. */
export function adviseOnStages(run: Run): Advice[] {
  const found = run.stages
    .filter(({ status }) => status !== "ACTIVE")
    .sort((a, b) => lengthOf(b) - lengthOf(a))
    .flatMap((stage) => {
      // A skewed stage spills and starves because it is skewed.
      const advice = skew(stage, run) ?? spill(stage, run) ?? partitions(stage, run);
      return advice ? [{ stage, advice }] : [];
    });
  const given: Advice[] = [];
  for (const code of new Set(found.map(({ advice }) => advice.code))) {
    const [longest, ...others] = found.filter(({ advice }) => advice.code === code);
    if (!longest) continue;
    const affected = [longest, ...others].map(({ stage }) => stage);
    const share = timeOf(affected) / timeOf(run.stages);
    if (share < MIN_SHARE) continue;
    const subject = others.length > 0 ? `It and ${count(others.length)} more like it` : "It";
    const message = `${longest.advice.message} ${subject} had ${percent(share || 0)} of the stages' time.`;
    given.push(withoutHarm({ ...longest.advice, message, stage: longest.stage.stageId }, affected, run, given));
  }
  return given;
}
