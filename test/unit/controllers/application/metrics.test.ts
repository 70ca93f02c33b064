import { expect, it } from "vitest";
import { MAX_LABEL_SETS } from "../../../../src/controllers/application/kubeflow-metrics.ts";
import { registerMetrics } from "../../../../src/controllers/application/metrics.ts";
import { Metrics } from "../../../../src/runtime/metrics.ts";

const app = (team: string, status?: object): any => ({ metadata: { labels: { team } }, spec: {}, status });

function metricsOver(applications: any[], isLeading = true) {
  const metrics = new Metrics(
    () => isLeading,
    () => 0,
  );
  const settings = { prefix: "", labels: ["team"], submitBuckets: [1], startBuckets: [1] };
  const count = registerMetrics(metrics, () => applications, settings);
  const lines = async (name: string) =>
    (await metrics.registry.metrics()).split("\n").filter((line) => line.startsWith(`${name}{`));
  return { count, lines };
}

it("bounds the values of labels that users choose", async () => {
  const { count, lines } = metricsOver([]);
  for (let team = 0; team < MAX_LABEL_SETS + 7; team++) count(app(`t${team}`), app(`t${team}`, { firesteel: {} }));
  const counts = await lines("spark_application_count");
  expect([counts.length, counts.at(-1)]).toEqual([MAX_LABEL_SETS + 1, 'spark_application_count{team="Other"} 7']);
});

it("counts nothing for an adoption from Kubeflow", async () => {
  const { count, lines } = metricsOver([]);
  const applicationState = { state: "COMPLETED" };
  count(app("a", { applicationState }), app("a", { applicationState, firesteel: { inherited: true } }));
  expect(await lines("spark_application_count")).toEqual([]);
});

it("reports objects from the leader alone, so that a sum over replicas is right", async () => {
  const running = [app("a", { applicationState: { state: "RUNNING" } })];
  expect(await metricsOver(running).lines("spark_application_running_count")).toEqual([
    'spark_application_running_count{team="a"} 1',
  ]);
  for (const name of ["spark_application_running_count", "firesteel_applications"])
    expect(await metricsOver(running, false).lines(name)).toEqual([]);
});
