// The plans of a run's longest SQL executions, from Spark's REST API.
import * as z from "zod";
import type { Query } from "../advice/run-metrics.ts";
import type { SparkApi } from "./spark-api.ts";

/** As many as Spark keeps by default. */
const MAX_EXECUTIONS = 1000;
const MAX_PLANS = 100;
const DEADLINE_MS = 15_000;

const ids = z.array(z.number());
const executionsSchema = z.array(
  z.object({ id: z.number(), duration: z.number(), runningJobIds: ids, successJobIds: ids, failedJobIds: ids }),
);
const jobsSchema = z.array(z.object({ jobId: z.number(), stageIds: ids }));
const planSchema = z.object({ nodes: z.array(z.object({ nodeName: z.string() })) });

/** Gives what it has read by its deadline or its first failure. A run that has no SQL session has no such endpoint. */
export async function readQueries(api: SparkApi): Promise<Query[]> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const queries: Query[] = [];
  try {
    const brief = { planDescription: "false", details: "false", length: String(MAX_EXECUTIONS) };
    const executions = executionsSchema.parse(await api("sql", brief, signal));
    const jobs = new Map(jobsSchema.parse(await api("jobs", {}, signal)).map((job) => [job.jobId, job.stageIds]));
    const longest = executions
      .map((each) => ({ ...each, jobIds: [...each.runningJobIds, ...each.successJobIds, ...each.failedJobIds] }))
      .filter(({ jobIds }) => jobIds.length > 0)
      .sort((a, b) => b.duration - a.duration);
    for (const { id, jobIds } of longest.slice(0, MAX_PLANS)) {
      const { nodes } = planSchema.parse(await api(`sql/${id}`, { planDescription: "false" }, signal));
      const stageIds = jobIds.flatMap((jobId) => jobs.get(jobId) ?? []);
      queries.push({ operators: nodes.map(({ nodeName }) => nodeName), stageIds });
    }
  } catch {
    // All other advice does without the plans.
  }
  return queries;
}
