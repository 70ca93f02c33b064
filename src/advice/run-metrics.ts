// What advice needs of a Spark application, read from the answers of its REST API.
import * as z from "zod";
import { COMET_PLUGIN } from "../spark/comet.ts";
import { OFF_HEAP } from "../spark/memory.ts";
import { MIB, parseSize } from "../spark/units.ts";

/** Each stage's tasks are known by these quantiles, so a stage of a million tasks costs no more than one of ten. */
export const QUANTILES = Array.from({ length: 21 }, (_, step) => step / 20);

/** Spark writes 2026-01-01T00:00:00.000GMT. */
const time = z.string().transform((text) => Date.parse(text.replace(/GMT$/, "Z")));
const amount = z.number().default(0);
const quantileValues = z.array(z.number()).default([]);

const stage = z.object({
  stageId: z.number(),
  status: z.string(),
  name: z.string(),
  numTasks: z.number(),
  firstTaskLaunchedTime: time.optional(),
  completionTime: time.optional(),
  executorRunTime: amount,
  jvmGcTime: amount,
  memoryBytesSpilled: amount,
  diskBytesSpilled: amount,
  inputBytes: amount,
  shuffleReadBytes: amount,
  taskMetricsDistributions: z
    .object({
      duration: quantileValues,
      executorRunTime: quantileValues,
      inputMetrics: z.object({ recordsRead: quantileValues }),
      shuffleReadMetrics: z.object({ readRecords: quantileValues, readBytes: quantileValues }),
    })
    .optional(),
});

const executor = z.object({
  id: z.string(),
  totalCores: amount,
  totalDuration: amount,
  addTime: time,
  removeTime: time.optional(),
  peakMemoryMetrics: z.object({ JVMHeapMemory: amount }).optional(),
});

const answers = z.object({
  application: z.object({
    attempts: z.array(z.object({ startTimeEpoch: z.number(), endTimeEpoch: z.number(), completed: z.boolean() })),
  }),
  environment: z.object({ sparkProperties: z.array(z.tuple([z.string(), z.string()])) }),
  executors: z.array(executor),
  stages: z.array(stage),
});

export type Stage = z.infer<typeof stage> & { start: number; end: number };
export type Executor = z.infer<typeof executor> & { end: number };

/** One SQL execution. */
export interface Query {
  /** The names of its plan's nodes. */
  operators: string[];
  stageIds: number[];
}

export interface Run {
  start: number;
  end: number;
  hasEnded: boolean;
  /** The caller sets this, since Spark's API does not report a failure. */
  hasFailed?: boolean;
  conf: Map<string, string>;
  driver?: Executor;
  executors: Executor[];
  /** The stages that have had a task, in the order in which they began. */
  stages: Stage[];
  /** The longest ones, where the caller has read them. */
  queries?: Query[];
}

/** `until` is taken as the end of an application, executor or stage that has not ended. */
export function readRun(given: Record<keyof z.infer<typeof answers>, unknown>, until: number): Run {
  const parsed = answers.safeParse(given);
  const attempt = parsed.data?.application.attempts[0];
  if (!parsed.data || !attempt)
    throw new Error(
      `Spark's answer has no ${parsed.error?.issues[0]?.path.join(".") ?? "attempt"} that can be read; use Spark 3.5 or 4.`,
    );
  const { environment, executors, stages } = parsed.data;
  const end = attempt.completed ? attempt.endTimeEpoch : until;
  const all = executors.map((each) => ({ ...each, end: each.removeTime ?? end })).sort((a, b) => a.addTime - b.addTime);
  return {
    start: attempt.startTimeEpoch,
    end,
    hasEnded: attempt.completed,
    conf: new Map(environment.sparkProperties),
    driver: all.find(({ id }) => id === "driver"),
    executors: all.filter(({ id }) => id !== "driver"),
    stages: stages
      .flatMap((each) =>
        each.firstTaskLaunchedTime !== undefined
          ? [{ ...each, start: each.firstTaskLaunchedTime, end: each.completionTime ?? end }]
          : [],
      )
      .sort((a, b) => a.start - b.start),
  };
}

export const medianOf = (quantiles: number[] = []): number => quantiles[Math.floor(quantiles.length / 2)] ?? 0;
export const maxOf = (quantiles: number[] = []): number => quantiles.at(-1) ?? 0;
export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const lengthOf = ({ start, end }: Stage): number => end - start;

export const coresAt = ({ executors }: Run, moment: number): number =>
  sum(executors.filter(({ addTime, end }) => addTime <= moment && moment <= end).map(({ totalCores }) => totalCores));

export const coresPerTask = ({ conf }: Run): number => Number(conf.get("spark.task.cpus")) || 1;

export const hasComet = ({ conf }: Run): boolean => !!conf.get("spark.plugins")?.includes(COMET_PLUGIN);

/** The bytes in which Comet works, or 0 for a run without it. */
export const cometMemoryOf = (run: Run): number => (hasComet(run) && parseSize(run.conf.get(OFF_HEAP) ?? "", 1)) || 0;

export const heapOf = ({ conf }: Run, role: string): number =>
  parseSize(conf.get(`spark.${role}.memory`) ?? "", MIB) ?? 1024 * MIB;
