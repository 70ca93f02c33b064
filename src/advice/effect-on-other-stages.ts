// A setting holds for the whole job, so what one stage asks for is checked against all the other stages.
import { MIB, parseSize } from "../spark/units.ts";
import type { Advice } from "./finding.ts";
import { coresAt, coresPerTask, type Run, type Stage } from "./run-metrics.ts";

export const TINY_TASK_MS = 100;
const LONG_TASK_MS = 60_000;
const TASKS_PER_CORE = 3;
const SMALL_TASK_BYTES = 32 * MIB;
const LARGE_TASK_BYTES = 256 * MIB;
export const USUAL_TASK_BYTES = 128 * MIB;

export const bytesOf = ({ shuffleReadBytes, inputBytes }: Stage): number => shuffleReadBytes + inputBytes;

export const splitOf = ({ conf }: Run): number =>
  parseSize(conf.get("spark.sql.files.maxPartitionBytes") ?? "", 1) ?? USUAL_TASK_BYTES;

/** How many tasks keep every core busy to the end of a stage. */
export const tasksForCores = (stage: Stage, run: Run): number =>
  Math.ceil((TASKS_PER_CORE * coresAt(run, stage.end)) / coresPerTask(run));

/** The counts of tasks that a stage may come to have. A stage that reads both files and a shuffle follows either setting. */
function tasksUnder({ sparkConf = {} }: Advice["change"], stage: Stage, run: Run): number[] {
  const { numTasks, shuffleReadBytes, inputBytes } = stage;
  const [split, advisory] = ["files.maxPartitionBytes", "adaptive.advisoryPartitionSizeInBytes"].map((key) =>
    parseSize(sparkConf[`spark.sql.${key}`] ?? "", 1),
  );
  const counts: (number | false | undefined)[] = [
    shuffleReadBytes > 0 && Number(sparkConf["spark.sql.shuffle.partitions"]),
    shuffleReadBytes > 0 && advisory && Math.max(numTasks, shuffleReadBytes / advisory),
    // Files are split by their size, of which a scan of a few columns reads a small part.
    inputBytes > 0 && split && Math.max((numTasks * splitOf(run)) / split, inputBytes / split),
    inputBytes === 0 && Number(sparkConf["spark.default.parallelism"]),
  ];
  return counts.flatMap((tasks) => (tasks ? [Math.ceil(tasks)] : []));
}

/** Whether the change would give a stage tasks that are too large or long, too few for the cores, or too small to be worth starting. */
export function harms(change: Advice["change"], stage: Stage, run: Run): boolean {
  const [bytes, enough] = [bytesOf(stage), tasksForCores(stage, run)];
  const { numTasks, executorRunTime: workMs, status } = stage;
  const isTooFew = (tasks: number): boolean =>
    bytes / tasks > LARGE_TASK_BYTES ||
    (workMs / tasks > LONG_TASK_MS && workMs / numTasks >= TINY_TASK_MS) ||
    stage.memoryBytesSpilled > 0 ||
    tasks < enough ||
    // What a running stage has read so far says little of its size.
    status === "ACTIVE";
  const isTooMany = (tasks: number): boolean =>
    workMs / tasks < TINY_TASK_MS || (bytes > 0 && bytes / tasks < SMALL_TASK_BYTES);
  return tasksUnder(change, stage, run).some((tasks) =>
    tasks < numTasks ? isTooFew(tasks) : tasks > Math.max(numTasks, enough) && isTooMany(tasks),
  );
}
