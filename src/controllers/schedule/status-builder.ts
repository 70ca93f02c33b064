// What passes between a schedule's state machine and the shell around it, and a decision in the making.

import type { Finding } from "../../api/finding.ts";
import { effectivePolicy, type RunPolicy } from "../../api/firesteel-spec.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import type { PastRun, ScheduleRecord, ScheduleStatus, StoredSchedule } from "../../api/schedule.ts";
import type { Alert } from "../../api/status.ts";
import { stampConditions } from "../../workload/conditions.ts";
import type { Event } from "../../workload/decision.ts";
import { type Delivery, post, updatePendingAlerts } from "../../workload/pending-alerts.ts";
import { asStored, timestamp } from "../../workload/status-builder.ts";
import { bounded, type SkipReason, withSkipped } from "./history.ts";
import type { Due, Precision, RunView } from "./run.ts";

export type SchedulePrerequisite =
  { kind: "check" } | { kind: "liveRuns"; names: string[] } | { kind: "create"; due: Due };

export interface ScheduleSettings {
  /** The zone of schedules that name none. */
  localZone: string;
  precision?: Precision;
  policyDefaults?: RunPolicy;
}

export interface ScheduleObserved extends ScheduleSettings {
  /** The runs that a schedule of this name owns, and those of them that have just gone. */
  runs: RunView[];
  deliveryOf?: (alert: Alert) => Delivery | undefined;
  hasLiveDriver: (run: PastRun) => boolean;
  /** The answers to needs. `created` has no run if something else has the name. */
  findings?: Finding[];
  liveRuns?: true;
  created?: { run?: RunView; refusal?: string };
}

/** These may be carried out only once the decision's status is stored. */
export interface ScheduleAction {
  /** `replace` keeps the object until its pods have gone. `discard` deletes it only if it is unchanged. */
  kind: "release" | "replace" | "discard";
  run: RunView;
}

export interface ScheduleDecision {
  status: ScheduleStatus;
  actions: ScheduleAction[];
  events: Event[];
  alerts: Alert[];
  requeueAt?: number;
  /** For metrics. */
  lateByMs?: number;
  skips: SkipReason[];
}

export class ScheduleStatusBuilder {
  readonly schedule: StoredSchedule;
  readonly seen: ScheduleObserved;
  readonly now: number;
  readonly decision: ScheduleDecision;
  readonly status: ScheduleStatus;
  readonly ledger: ScheduleRecord;
  /** This very schedule's, and not a namesake's. Oldest first. */
  readonly runs: RunView[];
  /** What the stored status says. */
  readonly was: Partial<Cause>;
  history: PastRun[];
  cause: Cause;

  constructor(schedule: StoredSchedule, seen: ScheduleObserved, now: number) {
    this.schedule = schedule;
    this.seen = seen;
    this.now = now;
    this.status = structuredClone(schedule.status ?? {});
    this.decision = { status: this.status, actions: [], events: [], alerts: [], skips: [] };
    this.ledger = this.status.firesteel ?? { sequence: 0 };
    this.history = this.ledger.history ?? [];
    this.runs = seen.runs
      .filter((run) => run.schedule.uid === schedule.metadata.uid)
      .sort((a, b) => a.createdAt - b.createdAt || a.name.localeCompare(b.name, "en", { numeric: true }));
    this.was = (this.status.conditions?.find(({ type }) => type === "Ready") ?? {}) as Partial<Cause>;
    this.cause = schedule.spec.suspend
      ? cause("Suspended", "The schedule is suspended")
      : cause("Scheduled", "The next run starts when it is due");
  }

  act(kind: ScheduleAction["kind"], run: RunView): undefined {
    this.decision.actions.push({ kind, run });
  }

  emit(type: Event["type"], reason: string, message: string): undefined {
    this.decision.events.push({ type, reason, message });
  }

  requeue(at: number): undefined {
    this.decision.requeueAt = Math.min(at, this.decision.requeueAt ?? at);
  }

  block(why: Cause): undefined {
    if (why.reason !== this.was.reason) this.emit("Warning", why.reason, why.message);
    this.cause = why;
  }

  skip(first: number, last: number, reason: SkipReason): undefined {
    this.history = withSkipped(this.history, first, last, reason);
    this.decision.skips.push(reason);
    const message = this.history.at(-1)?.message ?? "";
    this.emit("Warning", "RunSkipped", message);
    // Whoever suspends or changes a schedule means those runs not to happen.
    if (reason !== "Suspended" && reason !== "ScheduleChanged") this.alertMissed(first, reason, message);
  }

  alertMissed(due: number, reason: SkipReason, message: string): undefined {
    const { metadata, spec } = this.schedule;
    const { alerts } = effectivePolicy(spec.template ?? {}, this.seen.policyDefaults);
    if (!alerts?.length || this.ledger.lastMissed === timestamp(due)) return;
    this.ledger.lastMissed = timestamp(due);
    post(this, alerts, `${metadata.uid}/${due}`, { event: "missed", time: timestamp(this.now), reason, message });
  }

  finish(): ScheduleDecision {
    this.decision.alerts = updatePendingAlerts(this, this.seen.deliveryOf);
    const { reason, message } = this.cause;
    const { generation } = this.schedule.metadata;
    const isInvalid = reason === "InvalidSpec";
    const isBlocked = reason === "PreviousRunActive" || reason === "RunRefused";
    const statuses = {
      Ready: isInvalid || reason === "RunRefused" ? "False" : "True",
      ...(isInvalid && { Stalled: "True" }),
      ...(isBlocked && { Blocked: "True" }),
    };
    const conditions = Object.entries(statuses).map(([type, status]) => ({ type, status, reason, message }));
    const status = {
      ...this.status,
      observedGeneration: generation,
      scheduleState: isInvalid ? "FailedValidation" : "Scheduled",
      reason: isInvalid || isBlocked ? message : undefined,
      conditions: stampConditions(conditions, this.status.conditions, generation, timestamp(this.now)),
      firesteel: { ...this.ledger, history: bounded(this.history) },
    };
    return { ...this.decision, status: asStored(status) };
  }
}
