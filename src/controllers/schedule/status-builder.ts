import { effectivePolicy } from "../../api/firesteel-spec.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import type { PastRun, ScheduleRecord, ScheduleStatus, StoredSchedule } from "../../api/schedule.ts";
import { timestamp } from "../../api/timestamp.ts";
import { findCondition, stampConditions } from "../../workload/conditions.ts";
import { asStored, DecisionBuilder } from "../../workload/decision-builder.ts";
import { addAlerts, updatePendingAlerts } from "../../workload/pending-alerts.ts";
import type { ScheduleAction, ScheduleDecision, ScheduleObserved } from "./decide-types.ts";
import { type SkipReason, truncateHistory, withSkipped } from "./run-history.ts";
import type { RunView } from "./run-manifest.ts";

/** Builds a schedule's next status, starting from a copy of the stored one. */
export class ScheduleStatusBuilder extends DecisionBuilder<ScheduleAction> {
  readonly schedule: StoredSchedule;
  readonly observed: ScheduleObserved;
  readonly status: ScheduleStatus;
  readonly record: ScheduleRecord;
  /** The schedule's own runs, oldest first, without those of an earlier schedule of the same name. */
  readonly runs: RunView[];
  readonly storedCause: { reason?: string; message?: string };
  history: PastRun[];
  cause: Cause;
  lateByMs: number | undefined;
  readonly #skips: SkipReason[] = [];

  constructor(schedule: StoredSchedule, observed: ScheduleObserved, now: number) {
    super(now);
    this.schedule = schedule;
    this.observed = observed;
    this.status = structuredClone(schedule.status ?? {});
    this.record = this.status.firesteel ?? { sequence: 0 };
    this.history = this.record.history ?? [];
    this.runs = observed.runs
      .filter((run) => run.schedule.uid === schedule.metadata.uid)
      .sort((a, b) => a.createdAt - b.createdAt || a.name.localeCompare(b.name, "en", { numeric: true }));
    this.storedCause = findCondition(schedule, "Ready") ?? {};
    this.cause = schedule.spec.suspend
      ? cause("Suspended", "The schedule is suspended")
      : cause("Scheduled", "The next run starts when it is due");
  }

  /** NaN until status has a nextRun. */
  get nextRunAt(): number {
    return Date.parse(this.status.nextRun ?? "");
  }

  block(why: Cause): void {
    if (why.reason !== this.storedCause.reason) this.emit("Warning", why.reason, why.message);
    this.cause = why;
  }

  /** Records that the ticks from `first` to `last` have no run. */
  skip(first: number, last: number, reason: SkipReason): void {
    this.history = withSkipped(this.history, first, last, reason);
    this.#skips.push(reason);
    const message = this.history.at(-1)?.message ?? "";
    this.emit("Warning", "RunSkipped", message);
    // Whoever suspends or changes a schedule intends those runs not to happen.
    if (reason !== "Suspended" && reason !== "ScheduleChanged") this.alertMissed(first, reason, message);
  }

  alertMissed(due: number, reason: SkipReason, message: string): void {
    const { metadata, spec } = this.schedule;
    const { alerts } = effectivePolicy(spec.template ?? {}, this.observed.policyDefaults);
    if (!alerts?.length || this.record.lastMissed === timestamp(due)) return;
    this.record.lastMissed = timestamp(due);
    addAlerts(this, alerts, `${metadata.uid}/${due}`, { event: "missed", reason, message });
  }

  build(): ScheduleDecision {
    updatePendingAlerts(this, this.observed.deliveryOf);
    const { reason, message } = this.cause;
    const isInvalid = reason === "InvalidSpec";
    const isBlocked = reason === "PreviousRunActive" || reason === "RunRefused";
    const statuses = {
      Ready: isInvalid || reason === "RunRefused" ? "False" : "True",
      ...(isInvalid && { Stalled: "True" }),
      ...(isBlocked && { Blocked: "True" }),
    };
    const conditions = Object.entries(statuses).map(([type, status]) => ({ type, status, reason, message }));
    const status = asStored({
      ...this.status,
      observedGeneration: this.schedule.metadata.generation,
      scheduleState: isInvalid ? "FailedValidation" : "Scheduled",
      reason: isInvalid || isBlocked ? message : undefined,
      conditions: stampConditions(conditions, this.schedule, this.now),
      firesteel: { ...this.record, history: truncateHistory(this.history) },
    });
    return { kind: "decided", status, ...this.effects, lateByMs: this.lateByMs, skips: this.#skips };
  }
}
