// Our own metrics. Every label's values come from a fixed list.
import { Counter, Histogram, type Registry } from "prom-client";
import type { StoredApplication } from "../../api/application.ts";
import { CONNECT_STATES } from "../../api/connect.ts";
import { PROBLEM_REASONS } from "../../api/reasons.ts";
import { type Condition, STATES } from "../../api/status.ts";
import { SKIP_REASONS } from "../schedule/history.ts";
import type { ScheduleDecision } from "../schedule/status-builder.ts";
import { type Readings, readGauge, type Sample, type Step, stateOf } from "./transition.ts";

const BUCKETS = [0.005, 0.025, 0.1, 0.5, 2.5, 10];
const ALL_STATES = ["NEW", ...STATES];
const SCHEDULE_REASONS = ["Scheduled", "Suspended", "InvalidSpec", "PreviousRunActive", "RunRefused"];

const secondsSince = (time: string | null | undefined): number =>
  Math.max((Date.now() - Date.parse(time ?? "")) / 1000, 0) || 0;
const greatest = (values: number[]): number => values.reduce((a, b) => Math.max(a, b), 0);

const reasonOf = (type: string, { status }: { status?: { conditions?: Condition[] } }): string | undefined =>
  status?.conditions?.find((condition) => condition.type === type)?.reason;

function registerGauges(registry: Registry, readings: Readings): void {
  // A standby reports no objects, so that a sum over replicas is right.
  const ofObjects = (name: string, help: string, label: string, read: () => Sample[]): void =>
    readGauge(registry, { name, help, labelNames: label ? [label] : [] }, () => (readings.isLeading() ? read() : []));
  const census = (name: string, help: string, label: string, known: readonly string[], read: () => unknown[]): void =>
    ofObjects(name, help, label, () => {
      const values = read();
      return known.map((value) => [{ [label]: value }, values.filter((other) => other === value).length]);
    });
  const { applications, schedules, connects } = readings;
  const ageOf = ({ metadata, status }: StoredApplication): number =>
    secondsSince(status?.firesteel?.stateSince ?? metadata.creationTimestamp);

  readGauge(registry, { name: "firesteel_queue_depth", help: "Objects that wait for a pass." }, () => [
    [{}, readings.queueDepth()],
  ]);
  readGauge(registry, { name: "firesteel_leader", help: "1 if this replica is the one that acts." }, () => [
    [{}, Number(readings.isLeading())],
  ]);
  readGauge(
    registry,
    { name: "firesteel_cached_applications", help: "Applications that this replica knows of, as a standby too." },
    () => [[{}, applications().length]],
  );
  census(
    "firesteel_applications",
    "Applications by state. NEW is one that has no state yet.",
    "state",
    ALL_STATES,
    () => applications().map(stateOf),
  );
  census(
    "firesteel_blocked_applications",
    "Applications that something holds up, by reason.",
    "reason",
    PROBLEM_REASONS,
    () => applications().map((app) => reasonOf("Blocked", app)),
  );
  census("firesteel_schedules", "Schedules by the reason of their Ready condition.", "reason", SCHEDULE_REASONS, () =>
    schedules().map((schedule) => reasonOf("Ready", schedule)),
  );
  census("firesteel_connect_servers", "SparkConnects by state.", "state", CONNECT_STATES, () =>
    connects().map(({ status }) => status?.state),
  );
  ofObjects(
    "firesteel_oldest_application_age_seconds",
    "The longest that any application has been in each state.",
    "state",
    () => {
      const all = applications();
      return ALL_STATES.map((state) => [{ state }, greatest(all.filter((app) => stateOf(app) === state).map(ageOf))]);
    },
  );
  ofObjects(
    "firesteel_schedule_overdue_seconds",
    "The longest that a scheduled run has been due and not started.",
    "",
    () => [[{}, greatest(schedules().map(({ spec, status }) => (spec.suspend ? 0 : secondsSince(status?.nextRun))))]],
  );
}

export interface OwnMetrics {
  reconciles: Histogram<"controller" | "result">;
  requests: Histogram<"method" | "code">;
  alerts: Counter<"receiver" | "result">;
  countStep: (step: Step) => void;
  countSchedule: (decision: ScheduleDecision) => void;
}

export function ownMetrics(registry: Registry, readings: Readings): OwnMetrics {
  const registers = [registry];
  registerGauges(registry, readings);
  const byReason = (name: string, help: string, reasons: readonly string[]): Counter<"reason"> => {
    const counter = new Counter({ name, help, labelNames: ["reason"], registers });
    // From 0, or Prometheus would not see the first one as an increase.
    for (const reason of reasons) counter.inc({ reason }, 0);
    return counter;
  };
  const failures = byReason(
    "firesteel_attempt_failures_total",
    "Attempts that failed or were refused, whether or not a retry follows.",
    PROBLEM_REASONS,
  );
  const failed = byReason(
    "firesteel_application_failures_total",
    "Applications that have failed for good.",
    PROBLEM_REASONS,
  );
  const skips = byReason(
    "firesteel_schedule_skips_total",
    "Times that a schedule skipped one or more runs.",
    Object.keys(SKIP_REASONS),
  );
  const lateness = new Histogram({
    name: "firesteel_schedule_lateness_seconds",
    help: "From the time that a scheduled run was due to its start.",
    buckets: [0.1, 1, 5, 15, 60, 300, 3600],
    registers,
  });
  return {
    countStep({ closed, entered, after }) {
      if (closed?.outcome === "Failed" || closed?.outcome === "Refused") failures.inc({ reason: closed.reason });
      if (entered === "FAILED") failed.inc({ reason: reasonOf("Ready", after) ?? "JobFailed" });
    },
    countSchedule({ skips: reasons, lateByMs }) {
      for (const reason of reasons) skips.inc({ reason });
      if (lateByMs !== undefined) lateness.observe(lateByMs / 1000);
    },
    alerts: new Counter({
      name: "firesteel_alert_tries_total",
      help: "Tries to send an alert, by receiver and by result: delivered or failed.",
      labelNames: ["receiver", "result"],
      registers,
    }),
    reconciles: new Histogram({
      name: "firesteel_reconcile_duration_seconds",
      help: "Passes over an object, by controller and by result: done, stale or error.",
      labelNames: ["controller", "result"],
      buckets: BUCKETS,
      registers,
    }),
    requests: new Histogram({
      name: "firesteel_api_request_duration_seconds",
      help: "Requests to the API server, until the answer begins. Code 0 is no answer.",
      labelNames: ["method", "code"],
      buckets: BUCKETS,
      registers,
    }),
  };
}
