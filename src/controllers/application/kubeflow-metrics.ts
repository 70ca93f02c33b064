// Kubeflow's metrics, under its names, labels and buckets, so that dashboards keep working.
import { Counter, Histogram, type Registry, Summary } from "prom-client";
import type { StoredApplication } from "../../api/application.ts";
import { type Metrics, secondsSince } from "../../runtime/metrics.ts";
import { stateOf } from "../../workload/status-summary.ts";
import type { Transition } from "./transition.ts";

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

const executorsIn = (state: string, { status }: StoredApplication): string[] =>
  Object.entries(status?.executorState ?? {}).flatMap(([name, other]) => (other === state ? [name] : []));

/** Gives the function that counts a transition. */
export function registerKubeflowMetrics(
  metrics: Metrics,
  applications: () => StoredApplication[],
  settings: KubeflowMetricSettings,
): (transition: Transition) => void {
  const labelsOf = boundedLabels(settings.labels);
  const about = (
    name: string,
    help: string,
  ): { name: string; help: string; labelNames: string[]; registers: Registry[] } => ({
    name: asName(`${settings.prefix}spark_${name}`),
    help,
    labelNames: [...new Set(settings.labels.map(asName))],
    registers: [metrics.registry],
  });
  const summary = (name: string, help: string): Summary => new Summary({ ...about(name, help), percentiles: [] });
  const latency = (what: string, help: string, buckets: number[]): (Summary | Histogram)[] => [
    summary(`application_${what}_latency_seconds`, help),
    new Histogram({ ...about(`application_${what}_latency_seconds_histogram`, help), buckets }),
  ];
  const running = (name: string, help: string, count: (app: StoredApplication) => number): void =>
    metrics.leaderGauge(about(name, help), () => applications().map((app) => [labelsOf(app), count(app)]));

  running("application_running_count", "Applications that are running.", (app) =>
    Number(stateOf(app.status) === "RUNNING"),
  );
  running("executor_running_count", "Executors that are running.", (app) => executorsIn("RUNNING", app).length);
  const newly = (state: string, { before, after }: Transition): number =>
    executorsIn(state, after).filter((name) => before.status?.executorState?.[name] !== state).length;
  const counts: [string, string, (transition: Transition) => number | boolean][] = [
    ["application_count", "New applications.", ({ before }) => !before.status?.firesteel],
    ["application_submit_count", "Drivers submitted.", ({ hasNewDriver }) => hasNewDriver],
    [
      "application_failed_submission_count",
      "Submissions refused.",
      ({ endedAttempt }) => endedAttempt?.outcome === "Refused",
    ],
    ["application_success_count", "Applications completed.", ({ entered }) => entered === "COMPLETED"],
    ["application_failure_count", "Applications failed.", ({ entered }) => entered === "FAILED"],
    ["executor_success_count", "Executors completed.", (transition) => newly("COMPLETED", transition)],
    ["executor_failure_count", "Executors failed.", (transition) => newly("FAILED", transition)],
  ];
  const counters = counts.map(([name, help, amountOf]) => ({ counter: new Counter(about(name, help)), amountOf }));
  const executionTimes = new Map([
    ["COMPLETED", summary("application_success_execution_time_seconds", "From the last submission to success.")],
    ["FAILED", summary("application_failure_execution_time_seconds", "From the last submission to failure.")],
  ]);
  const toSubmit = latency("submit", "From creation to the first driver's submission.", settings.submitBuckets);
  const toStart = latency("start", "From creation to the first driver's running.", settings.startBuckets);

  return (transition) => {
    const { metadata, status = {} } = transition.after;
    const labels = labelsOf(transition.after);
    for (const { counter, amountOf } of counters) counter.inc(labels, Number(amountOf(transition)));
    executionTimes
      .get(transition.entered ?? "")
      ?.observe(labels, secondsSince(status.lastSubmissionAttemptTime, Date.parse(status.terminationTime ?? "")));
    if (status.firesteel?.attempts || status.executionAttempts !== 1) return;
    const reached = [
      ...(transition.hasNewDriver ? toSubmit : []),
      ...(transition.entered === "RUNNING" ? toStart : []),
    ];
    for (const metric of reached) metric.observe(labels, secondsSince(metadata.creationTimestamp));
  };
}
