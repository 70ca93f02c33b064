// Advice to try Comet, for a run whose time is in the SQL operators that Comet runs natively.
import { COMET_IMAGE, COMET_SPARK_VERSION } from "../spark/comet.ts";
import type { Advice } from "./finding.ts";
import { counted, percent, seconds } from "./format.ts";
import { hasComet, type Query, type Run, type Stage, sum } from "./run-metrics.ts";

/** Below this, loading Comet costs about what it saves. */
const MIN_WORK_MS = 30_000;
const MOST = 0.5;

const PARQUET_SCAN = /^Scan parquet\b/i;
const WORK =
  /^(Filter|Project|Expand|Sort|TakeOrderedAndProject|Window|(Object)?HashAggregate|SortAggregate|(SortMerge|ShuffledHash|BroadcastHash|BroadcastNestedLoop)Join)\b/;
/** What else Comet takes, what only holds other nodes, and the sources and writes that stay with Spark and do not stop it. */
const HARMLESS =
  /^((Broadcast|Reused)?Exchange|Union|Coalesce|Generate|(Local|Global|Collect|WindowGroup)Limit|(Reused)?Subquery\w*|AQEShuffleRead|ColumnarToRow|WholeStageCodegen|AdaptiveSparkPlan|Range|LocalTableScan|WriteFiles|Execute InsertIntoHadoopFsRelationCommand|AppendData|OverwriteByExpression)\b/;

/** Spark does not time every operator, so one that Comet leaves to Spark, such as a Python UDF, rules out the whole query. */
function suitsComet({ operators }: Query): boolean {
  const isKnown = (name: string): boolean => [PARQUET_SCAN, WORK, HARMLESS].some((pattern) => pattern.test(name));
  return (
    operators.every(isKnown) && [PARQUET_SCAN, WORK].every((pattern) => operators.some((name) => pattern.test(name)))
  );
}

/** How long at least one of these ran. */
function elapsed(spans: Pick<Stage, "start" | "end">[]): number {
  let [total, until] = [0, 0];
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    total += Math.max(end - Math.max(start, until), 0);
    until = Math.max(until, end);
  }
  return total;
}

/** From a query's first task to its last, which includes the broadcasts that the driver builds between its stages. */
function spanOf(stages: Stage[]): Pick<Stage, "start" | "end"> {
  return { start: stages[0]?.start ?? 0, end: stages.reduce((last, { end }) => Math.max(last, end), 0) };
}

/** Whether the run's queries are worth reading. A job on a standalone cluster cannot choose its engine. */
export const mayGainFromComet = (run: Run): boolean =>
  !hasComet(run) && !run.conf.get("spark.master")?.startsWith("spark:") && elapsed(run.stages) >= MIN_WORK_MS;

export function tryComet(run: Run): Advice | undefined {
  const queries = run.queries?.filter(suitsComet) ?? [];
  const byQuery = queries.map(({ stageIds }) => run.stages.filter(({ stageId }) => stageIds.includes(stageId)));
  const stages = [...new Set(byQuery.flat())];
  const taskTime = (some: Stage[]): number => sum(some.map(({ executorRunTime }) => executorRunTime));
  const [ms, share] = [elapsed(byQuery.map(spanOf)), taskTime(stages) / taskTime(run.stages)];
  const isMost = ms > MOST * (run.end - run.start) && share > MOST;
  if (!mayGainFromComet(run) || !isMost || elapsed(stages) < MIN_WORK_MS) return undefined;
  return {
    code: "comet",
    message: `${seconds(ms)} of the run's ${seconds(run.end - run.start)}, and ${percent(share)} of its tasks' time, went to ${counted(queries.length, "SQL execution")} on Parquet with operators that Comet runs natively.`,
    fix: `Try spec.firesteel.engine: comet, on Spark ${COMET_SPARK_VERSION} in ${COMET_IMAGE}. Compare the results, which can differ in rare cases.`,
    // The field alone would fail the job on its present image.
    change: {},
  };
}
