import { Histogram } from "prom-client";
import type { StoredSchedule } from "../../api/schedule.ts";
import { type Metrics, maximum, secondsSince } from "../../runtime/metrics.ts";
import { findCondition } from "../../workload/conditions.ts";
import type { ScheduleDecision } from "./decide-types.ts";
import { SKIP_REASONS } from "./run-history.ts";

const REASONS = ["Scheduled", "Suspended", "InvalidSpec", "PreviousRunActive", "RunRefused"];

/** Gives the function to call with each decision whose status was stored. */
export function registerMetrics(
  metrics: Metrics,
  schedules: () => StoredSchedule[],
): (decision: ScheduleDecision) => void {
  metrics.countBy("firesteel_schedules", "Schedules by the reason of their Ready condition.", "reason", REASONS, () =>
    schedules().map((schedule) => findCondition(schedule, "Ready")?.reason),
  );
  const overdue = "The longest that a scheduled run has been due and not started.";
  metrics.leaderGauge({ name: "firesteel_schedule_overdue_seconds", help: overdue }, () => [
    [{}, maximum(schedules().map(({ spec, status }) => (spec.suspend ? 0 : secondsSince(status?.nextRun))))],
  ]);
  const skipped = "Times that a schedule skipped one or more runs.";
  const skips = metrics.counterByReason("firesteel_schedule_skips_total", skipped, Object.keys(SKIP_REASONS));
  const lateness = new Histogram({
    name: "firesteel_schedule_lateness_seconds",
    help: "From the time that a scheduled run was due to its start.",
    buckets: [0.1, 1, 5, 15, 60, 300, 3600],
    registers: [metrics.registry],
  });
  return ({ skips: reasons, lateByMs }) => {
    for (const reason of reasons) skips.inc({ reason });
    if (lateByMs !== undefined) lateness.observe(lateByMs / 1000);
  };
}
