// Kubeflow's metrics, under its names, labels and buckets, so that dashboards keep working.
import { Counter, Histogram, type Registry, Summary } from "prom-client";
import type { StoredApplication } from "../../api/application.ts";
import { type Readings, readGauge, type Step, stateOf } from "./transition.ts";

export interface KubeflowMetricSettings {
  prefix: string;
  /** Labels of applications, or `namespace`. */
  labels: string[];
  submitBuckets: number[];
  startBuckets: number[];
}

type Labels = Record<string, string>;

/** Past this many sets of label values, further ones are counted as Other. */
export const MAX_LABEL_SETS = 500;

const asName = (text: string): string => text.replace(/\W/g, "_");

function boundedLabels(names: string[]): (app: StoredApplication) => Labels {
  const known = new Set<string>();
  return ({ metadata }) => {
    const values = names.map(
      (name) => metadata.labels?.[name] ?? (name === "namespace" ? metadata.namespace : "Unknown"),
    );
    if (known.size < MAX_LABEL_SETS) known.add(values.join("/"));
    const isKnown = known.has(values.join("/"));
    return Object.fromEntries(names.map((name, index) => [asName(name), isKnown ? (values[index] ?? "") : "Other"]));
  };
}

const secondsBetween = (from: string | null | undefined, to: number): number =>
  Math.max((to - Date.parse(from ?? "")) / 1000, 0) || 0;

const executorsIn = (state: string, { status }: StoredApplication): string[] =>
  Object.entries(status?.executorState ?? {}).flatMap(([name, other]) => (other === state ? [name] : []));

/** Registers them, and gives the function that counts a step. */
export function kubeflowMetrics(
  registry: Registry,
  readings: Readings,
  settings: KubeflowMetricSettings,
): (step: Step) => void {
  const labelsOf = boundedLabels(settings.labels);
  const about = (
    name: string,
    help: string,
  ): { name: string; help: string; labelNames: string[]; registers: Registry[] } => ({
    name: asName(`${settings.prefix}spark_${name}`),
    help,
    labelNames: [...new Set(settings.labels.map(asName))],
    registers: [registry],
  });
  const summary = (name: string, help: string): Summary => new Summary({ ...about(name, help), percentiles: [] });
  const latency = (what: string, help: string, buckets: number[]): (Summary | Histogram)[] => [
    summary(`application_${what}_latency_seconds`, help),
    new Histogram({ ...about(`application_${what}_latency_seconds_histogram`, help), buckets }),
  ];
  const running = (name: string, help: string, count: (app: StoredApplication) => number): void =>
    readGauge(registry, about(name, help), () =>
      readings.isLeading() ? readings.applications().map((app) => [labelsOf(app), count(app)]) : [],
    );

  running("application_running_count", "Applications that are running.", (app) => Number(stateOf(app) === "RUNNING"));
  running("executor_running_count", "Executors that are running.", (app) => executorsIn("RUNNING", app).length);
  const newly = (state: string, { before, after }: Step): number =>
    executorsIn(state, after).filter((name) => before.status?.executorState?.[name] !== state).length;
  const counts: [string, string, (step: Step) => number | boolean][] = [
    ["application_count", "New applications.", ({ before }) => !before.status?.firesteel],
    ["application_submit_count", "Drivers submitted.", ({ hasNewDriver }) => hasNewDriver],
    ["application_failed_submission_count", "Submissions refused.", ({ closed }) => closed?.outcome === "Refused"],
    ["application_success_count", "Applications completed.", ({ entered }) => entered === "COMPLETED"],
    ["application_failure_count", "Applications failed.", ({ entered }) => entered === "FAILED"],
    ["executor_success_count", "Executors completed.", (step) => newly("COMPLETED", step)],
    ["executor_failure_count", "Executors failed.", (step) => newly("FAILED", step)],
  ];
  const counters = counts.map(([name, help, amountOf]) => ({ counter: new Counter(about(name, help)), amountOf }));
  const executionTimes = new Map([
    ["COMPLETED", summary("application_success_execution_time_seconds", "From the last submission to success.")],
    ["FAILED", summary("application_failure_execution_time_seconds", "From the last submission to failure.")],
  ]);
  const toSubmit = latency("submit", "From creation to the first driver's submission.", settings.submitBuckets);
  const toStart = latency("start", "From creation to the first driver's running.", settings.startBuckets);

  return (step) => {
    const { metadata, status = {} } = step.after;
    const labels = labelsOf(step.after);
    for (const { counter, amountOf } of counters) counter.inc(labels, Number(amountOf(step)));
    executionTimes
      .get(step.entered ?? "")
      ?.observe(labels, secondsBetween(status.lastSubmissionAttemptTime, Date.parse(status.terminationTime ?? "")));
    if (status.firesteel?.attempts || status.executionAttempts !== 1) return;
    const reached = [...(step.hasNewDriver ? toSubmit : []), ...(step.entered === "RUNNING" ? toStart : [])];
    for (const metric of reached) metric.observe(labels, secondsBetween(metadata.creationTimestamp, Date.now()));
  };
}
