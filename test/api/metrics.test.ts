import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { CHART } from "../../dev/generators/manifests.ts";
import { run } from "../../dev/machine/commands.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { promtool } from "../../dev/machine/promtool.ts";
import { until } from "../support/cluster.ts";
import { application, schedule } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const RULES = join(CHART, "monitoring/rules.yaml");

const samplesOf = (text: string) =>
  Object.fromEntries([...text.matchAll(/^([^#\s]\S*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));

/** One job that completes with an executor lost, one that fails, one that is invalid, and a scheduled one that runs on. */
async function busyOperator(test, ...flags: string[]) {
  const { harness, operator } = await Harness.withOperator(test, ...flags);
  for (const [name, code] of [
    ["good", 0],
    ["bad", 1],
  ] as const) {
    await harness.apply(application(name, {}, { labels: { app_type: name } }));
    const driver = await harness.driver(name);
    await harness.report(driver, "running");
    await harness.report(await harness.addExecutor(driver, 1), 1 - code);
    await harness.appWhen(name, ({ status }) =>
      /FAILED|COMPLETED/.test(Object.values(status.executorState ?? {}).join()),
    );
    await harness.report(driver, code);
    await harness.appIn(name, code ? "FAILED" : "COMPLETED");
  }
  await harness.apply(application("invalid", { image: "" }));
  await harness.appIn("invalid", "FAILED");
  await harness.apply(schedule("job", { schedule: "@every 1s", concurrencyPolicy: "Forbid" }));
  const name = await until(
    async () => (await harness.list("SparkApplication", "sparkoperator.k8s.io/scheduled-app-name"))[0].metadata.name,
  );
  const driver = await harness.driver(name);
  await harness.report(driver, "running");
  await harness.report(await harness.addExecutor(driver, 1), "running");
  await until(async () =>
    expect((await operator.get("/metrics")).body).toMatch(/^\w*spark_executor_running_count.* 1$/m),
  );
  return { harness, operator, text: (await operator.get("/metrics")).body };
}

it("the operator serves metrics under Kubeflow's names and our own, and recounts nothing after a restart", async (test) => {
  const { harness, operator, text } = await busyOperator(test);
  const gauges = {
    'spark_application_running_count{app_type="Unknown"}': 1,
    'spark_executor_running_count{app_type="Unknown"}': 1,
    'firesteel_applications{state="FAILED"}': 2,
    firesteel_leader: 1,
  };
  expect(samplesOf(text)).toMatchObject({
    ...gauges,
    'spark_application_count{app_type="Unknown"}': 2,
    'spark_application_submit_count{app_type="good"}': 1,
    'spark_application_failed_submission_count{app_type="Unknown"}': 1,
    'spark_application_success_count{app_type="good"}': 1,
    'spark_application_failure_count{app_type="good"}': 0,
    'spark_application_failure_count{app_type="bad"}': 1,
    'spark_application_success_execution_time_seconds_count{app_type="good"}': 1,
    'spark_application_failure_execution_time_seconds_count{app_type="bad"}': 1,
    'spark_application_submit_latency_seconds_count{app_type="good"}': 1,
    'spark_application_submit_latency_seconds_histogram_bucket{le="256",app_type="good"}': 1,
    'spark_application_start_latency_seconds_count{app_type="good"}': 1,
    'spark_application_start_latency_seconds_histogram_bucket{le="300",app_type="good"}': 1,
    'spark_executor_failure_count{app_type="good"}': 1,
    'spark_executor_success_count{app_type="bad"}': 1,
    'firesteel_attempt_failures_total{reason="JobFailed"}': 1,
    'firesteel_application_failures_total{reason="InvalidSpec"}': 1,
    firesteel_schedule_lateness_seconds_count: 1,
  });

  await operator.stop();
  const since = Date.parse((await harness.app("good")).status.firesteel.stateSince);
  const successor = await harness.startOperator();
  await harness.apply(application("probe", { suspend: true }, { labels: { app_type: "probe" } }));
  await harness.appIn("probe", "SUSPENDED");
  const age = (Date.now() - since) / 1000;
  const samples = samplesOf((await successor.get("/metrics")).body);
  expect(samples).toMatchObject(gauges);
  expect(samples['firesteel_oldest_application_age_seconds{state="COMPLETED"}']).toBeGreaterThanOrEqual(age);
  const counted = Object.keys(samples).filter(
    (name) => samples[name] && /^spark_(?!.*running)|failures_total/.test(name),
  );
  expect(counted).toEqual(['spark_application_count{app_type="probe"}']);
});

it("the metrics follow Kubeflow's flags for the prefix, labels and buckets", async (test) => {
  const flags = [
    "--metrics-prefix=my-",
    "--metrics-labels=namespace,cost-centre",
    "--metrics-job-start-latency-buckets=7,900",
  ];
  const { harness, text } = await busyOperator(test, ...flags);
  expect(text).toContain(
    `my_spark_application_start_latency_seconds_histogram_bucket{le="900",namespace="${harness.name}",cost_centre="Unknown"} 3`,
  );
});

it("promtool accepts the metrics, rules and dashboard, and every metric that they name exists and is documented", async (test) => {
  const { text } = await busyOperator(test);
  const tool = await promtool();
  // Kubeflow's names break Prometheus' conventions, and must stay as they are.
  await run(tool, ["check", "metrics"], { input: text.replace(/^(# \w+ )?spark_.*\n/gm, "") });
  expect(await run(tool, ["check", "rules", RULES])).toContain("SUCCESS");

  const alerts = parse(readFileSync(RULES, "utf8")).groups.flatMap(({ rules }) => rules);
  const panels = JSON.parse(readFileSync(join(CHART, "monitoring/dashboard.json"), "utf8")).panels.flatMap(
    ({ targets }) => targets,
  );
  const folder = mkdtempSync(join(tmpdir(), "firesteel-rules-"));
  test.onTestFinished(() => rmSync(folder, { recursive: true }));
  const rules = panels.map(({ expr }, index) => ({ record: `panel:${index}`, expr }));
  writeFileSync(join(folder, "panels.yaml"), JSON.stringify({ groups: [{ name: "panels", rules }] }));
  await run(tool, ["check", "rules", join(folder, "panels.yaml")]);

  const served = new Set(Object.keys(samplesOf(text)).map((sample) => sample.split("{")[0]));
  for (const { expr } of [...alerts, ...panels]) {
    const bare = expr.replace(/\b(by|on) \(.*?\)|\{.*?\}|\[.*?\]|\w+ *\(|\b(or|and|sum|max)\b/g, " ");
    const names = bare.match(/\b[a-z]\w*/g) ?? [];
    expect([names.length > 0, names.filter((name) => !served.has(name))], expr).toEqual([true, []]);
  }
  const manual = readFileSync(inProject("docs/monitoring.md"), "utf8");
  const own = [...text.matchAll(/^# TYPE (firesteel_\w+)/gm)].map(([, name]) => name);
  expect(
    own.filter((name) => !manual.includes(`\`${name}\``)),
    "each is documented",
  ).toEqual([]);
});
