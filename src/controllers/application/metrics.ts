import type { StoredApplication } from "../../api/application.ts";
import { PROBLEM_REASONS } from "../../api/reasons.ts";
import { STATES } from "../../api/status.ts";
import { type Metrics, maximum, secondsSince } from "../../runtime/metrics.ts";
import { findCondition } from "../../workload/conditions.ts";
import { stateOf } from "../../workload/status-summary.ts";
import { type KubeflowMetricSettings, registerKubeflowMetrics } from "./kubeflow-metrics.ts";
import { transitionOf } from "./transition.ts";

const ALL_STATES = ["NEW", ...STATES];

const ageOf = ({ metadata, status }: StoredApplication): number =>
  secondsSince(status?.firesteel?.stateSince ?? metadata.creationTimestamp);

function registerGauges(metrics: Metrics, applications: () => StoredApplication[]): void {
  const cached = "Applications that this replica knows of, as a standby too.";
  metrics.gauge({ name: "firesteel_cached_applications", help: cached }, () => [[{}, applications().length]]);
  const byState = "Applications by state. NEW is one that has no state yet.";
  metrics.countBy("firesteel_applications", byState, "state", ALL_STATES, () =>
    applications().map(({ status }) => stateOf(status)),
  );
  const blocked = "Applications that something holds up, by reason.";
  metrics.countBy("firesteel_blocked_applications", blocked, "reason", PROBLEM_REASONS, () =>
    applications().map((app) => findCondition(app, "Blocked")?.reason),
  );
  const help = "The longest that any application has been in each state.";
  metrics.leaderGauge({ name: "firesteel_oldest_application_age_seconds", help, labelNames: ["state"] }, () => {
    const all = applications();
    return ALL_STATES.map((state) => [
      { state },
      maximum(all.filter((app) => stateOf(app.status) === state).map(ageOf)),
    ]);
  });
}

/** Gives the function to call after each status write. Only this process's writes count, so a restart counts nothing twice. */
export function registerMetrics(
  metrics: Metrics,
  applications: () => StoredApplication[],
  settings: KubeflowMetricSettings,
): (before: StoredApplication, after: StoredApplication) => void {
  registerGauges(metrics, applications);
  const countForKubeflow = registerKubeflowMetrics(metrics, applications, settings);
  const attempts = "Attempts that failed or were refused, whether or not a retry follows.";
  const failedAttempts = metrics.counterByReason("firesteel_attempt_failures_total", attempts, PROBLEM_REASONS);
  const final = "Applications that have failed for good.";
  const failed = metrics.counterByReason("firesteel_application_failures_total", final, PROBLEM_REASONS);
  return (before, after) => {
    const transition = transitionOf(before, after);
    if (!transition) return;
    const { outcome, reason } = transition.endedAttempt ?? {};
    if (outcome === "Failed" || outcome === "Refused") failedAttempts.inc({ reason });
    if (transition.entered === "FAILED") failed.inc({ reason: findCondition(after, "Ready")?.reason ?? "JobFailed" });
    countForKubeflow(transition);
  };
}
