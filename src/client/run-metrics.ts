import { mayGainFromComet } from "../advice/comet.ts";
import { QUANTILES, type Run, readRun } from "../advice/run-metrics.ts";
import { hasCode } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { stateOf } from "../workload/status-summary.ts";
import type { Cluster } from "./cluster.ts";
import { Invalid, NotFound, NotReady } from "./errors.ts";
import { type FoundRun, requireAwake } from "./find-run.ts";
import { driverApi, type SparkApi } from "./spark-api.ts";
import { historyApi } from "./spark-ui.ts";
import { readQueries } from "./sql-queries.ts";

/** The history server looks for new logs every 10 seconds. */
const CATCH_UP_MS = 45_000;

/** Undefined while the UI does not know the run, or, if `needsEnd`, does not have the run's end. */
async function tryToRead(api: SparkApi, endedAt?: number, needsEnd = false): Promise<Run | undefined> {
  try {
    const application = await api<{ attempts?: { completed: boolean }[] }>("");
    if (needsEnd && !application.attempts?.[0]?.completed) return undefined;
    const [environment, executors, stages] = await Promise.all([
      api("environment"),
      api("allexecutors"),
      api("stages", { withSummaries: "true", quantiles: QUANTILES.join() }),
    ]);
    const run = readRun({ application, environment, executors, stages }, endedAt ?? Date.now());
    return mayGainFromComet(run) ? { ...run, queries: await readQueries(api) } : run;
  } catch (error) {
    if (hasCode(error, 404, 502, 503)) return undefined;
    throw error;
  }
}

async function fromHistory(cluster: Cluster, found: FoundRun): Promise<Run> {
  const api = await historyApi(cluster, found);
  const endedAt = Date.parse(found.status?.firesteel?.attempts?.at(-1)?.endTime ?? "") || Date.now();
  for (const deadline = AbortSignal.timeout(CATCH_UP_MS); ; await pause(1000, deadline)) {
    const mayWait = !deadline.aborted && Date.now() - endedAt < 2 * CATCH_UP_MS;
    const run = await tryToRead(api, endedAt, mayWait);
    if (run) return { ...run, hasFailed: stateOf(found.status) !== "COMPLETED" };
    if (!mayWait)
      throw new NotFound(
        `The history server does not have the run of ${found.name}; see that it is ready, that the job began a session, and that historyServer.maxAge has not passed.`,
      );
  }
}

/** The metrics of a job's latest attempt, from its driver while that runs, and afterwards from the history server. */
export async function readRunMetrics(cluster: Cluster, found: FoundRun): Promise<Run> {
  if (found.isStandalone) throw new Invalid(`${found.name} is a standalone cluster; name a job that ran on it.`);
  requireAwake(found);
  if (found.status?.applicationState?.state !== "RUNNING") return fromHistory(cluster, found);
  const run = await tryToRead(await driverApi(cluster, found.status));
  if (run) return { ...run, hasFailed: false };
  throw new NotReady(
    `The UI of ${found.name} does not answer; try again once its session has begun, and see that spark.ui.enabled is not false.`,
  );
}
