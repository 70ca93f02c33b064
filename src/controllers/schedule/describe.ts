import type { StoredSchedule } from "../../api/schedule.ts";
import { findCondition } from "../../workload/conditions.ts";
import { NOT_OBSERVED } from "../../workload/status-summary.ts";
import { type Describer, formatDuration, pendingAlertsText } from "../describe.ts";

const stateOf = ({ spec, status }: StoredSchedule): string =>
  spec.suspend ? "Suspended" : (status?.scheduleState ?? "New");

export const describe: Describer<StoredSchedule> = {
  columns: ["STATE!", "CRON?", "NEXT IN?", "LAST RUN?", "PROBLEM"],
  row: (schedule, now) => [
    stateOf(schedule),
    schedule.spec.schedule,
    schedule.spec.suspend ? undefined : formatDuration(Date.parse(schedule.status?.nextRun ?? "") - now),
    schedule.status?.lastRunName,
    schedule.status?.reason,
  ],
  details(schedule) {
    const { spec, status = {} } = schedule;
    const facts = {
      State: stateOf(schedule),
      Why: findCondition({ status }, "Ready") ? status.reason : NOT_OBSERVED,
      Schedule: [spec.schedule, spec.timeZone].filter(Boolean).join(" in "),
      "Alerts waiting": pendingAlertsText(status.firesteel?.alerts),
      Overlap: spec.concurrencyPolicy || "Allow",
      "Next run": spec.suspend ? undefined : (status.nextRun ?? undefined),
    };
    const rows = (status.firesteel?.history ?? []).map((run) => [
      run.name ?? "-",
      run.outcome,
      run.scheduledTime,
      formatDuration(Number(run.durationSeconds) * 1000),
      run.outcome === "Completed" ? undefined : (run.message ?? run.reason),
    ]);
    return { facts, sections: [{ title: "History", columns: ["RUN", "OUTCOME!", "DUE?", "RAN?", "WHY"], rows }] };
  },
};
