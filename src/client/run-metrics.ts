import { QUANTILES, type Run, readRun } from "../advice/run.ts";
import type { Status } from "../api/status.ts";
import { hasCode } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { stateOf } from "../workload/status-summary.ts";
import type { Cluster } from "./cluster.ts";
import { historyApi } from "./history-server.ts";
import { driverApi } from "./spark-api.ts";

/** The history server looks for new logs every 10 seconds. */
const CATCH_UP_MS = 45_000;

/** A job's latest attempt, from its driver while that runs, and afterwards from the history server. */
export async function fetchRun(cluster: Cluster, name: string, status: Status = {}): Promise<Run> {
  const isLive = stateOf(status) === "RUNNING";
  const ask = isLive ? await driverApi(cluster, status) : await historyApi(cluster, name, status);
  const endedAt = Date.parse(status.firesteel?.attempts?.at(-1)?.endTime ?? "") || Date.now();
  const patience = AbortSignal.timeout(CATCH_UP_MS);
  for (; ; await pause(1000, patience)) {
    const mayWait = !isLive && !patience.aborted && Date.now() - endedAt < 2 * CATCH_UP_MS;
    try {
      const application = await ask<{ attempts?: { completed: boolean }[] }>("");
      if (mayWait && !application.attempts?.[0]?.completed) continue;
      const [environment, executors, stages] = await Promise.all([
        ask("environment"),
        ask("allexecutors"),
        ask("stages", { withSummaries: "true", quantiles: QUANTILES.join() }),
      ]);
      const run = readRun({ application, environment, executors, stages }, isLive ? Date.now() : endedAt);
      return { ...run, hasFailed: !isLive && stateOf(status) !== "COMPLETED" };
    } catch (error) {
      if (!hasCode(error, 404, 502, 503)) throw error;
      if (mayWait) continue;
      throw new Error(
        isLive
          ? `The UI of ${name} does not answer; try again once its session has begun, and see that spark.ui.enabled is not false.`
          : `The history server does not have the run of ${name}; see that it is ready, that the job began a session, and that historyServer.maxAge has not passed.`,
      );
    }
  }
}
