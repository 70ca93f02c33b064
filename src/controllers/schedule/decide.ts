import { isError, summarize } from "../../api/finding.ts";
import { cause } from "../../api/reasons.ts";
import type { StoredSchedule } from "../../api/schedule.ts";
import { exceededLimit } from "../../api/size-limits.ts";
import { timestamp } from "../../workload/status-builder.ts";
import { stopsDriver } from "../../workload/timeouts.ts";
import { type CronSchedule, parseCronSchedule } from "./cron.ts";
import { followed, inherited, isRunning } from "./history.ts";
import type { RunView } from "./run.ts";
import { startRun } from "./start-run.ts";
import {
  type ScheduleDecision,
  type ScheduleObserved,
  type SchedulePrerequisite,
  ScheduleStatusBuilder,
} from "./status-builder.ts";

function followRuns(draft: ScheduleStatusBuilder): SchedulePrerequisite | undefined {
  const runOf = (uid: string | undefined): RunView | undefined => draft.runs.find((run) => run.uid === uid);
  if (!draft.schedule.status?.firesteel)
    draft.history = inherited(
      draft.status,
      draft.runs.filter(({ held }) => !held),
      draft.now,
    );
  // A replica that has just taken over may not have seen its predecessor's last run yet.
  const unseen = draft.history.filter((entry) => isRunning(entry) && !runOf(entry.uid));
  if (unseen.length > 0 && !draft.seen.liveRuns)
    return { kind: "liveRuns", names: unseen.map(({ name = "" }) => name) };
  draft.history = draft.history.map((entry) => {
    const run = runOf(entry.uid);
    // A run that is deleted or has timed out is not over while its driver is still stopping.
    const isStopped = run?.end ? stopsDriver(run.end) : !run || run.gone;
    if (!isRunning(entry) || !isStopped || !draft.seen.hasLiveDriver(entry)) return followed(entry, run, draft.now);
    draft.requeue(draft.now + 1000);
    return entry;
  });
  return undefined;
}

/** Gives the timetable of a valid schedule. The spec is checked once for each edit. */
function validate(draft: ScheduleStatusBuilder): CronSchedule | SchedulePrerequisite | undefined {
  const { metadata, spec, status } = draft.schedule;
  const { findings } = draft.seen;
  const tooLarge = exceededLimit({ spec });
  if (tooLarge) return draft.block(cause("InvalidSpec", summarize([tooLarge])));
  const isChecked = status?.observedGeneration === metadata.generation && draft.was.reason !== "InvalidSpec";
  if (!isChecked && !findings) return { kind: "check" };
  const timetable = parseCronSchedule(spec.schedule, spec.timeZone, draft.seen.localZone);
  const errors = findings?.filter(isError) ?? [];
  if (errors.length > 0 || "problem" in timetable)
    return draft.block(
      cause("InvalidSpec", summarize(errors.length === 0 && "problem" in timetable ? [timetable] : errors)),
    );
  if (findings?.length) draft.emit("Warning", "SpecWarnings", summarize(findings));
  return timetable;
}

function keepNextRun(draft: ScheduleStatusBuilder, timetable: CronSchedule): void {
  const { ledger, status, now, schedule } = draft;
  const current = `${schedule.spec.schedule} ${schedule.spec.timeZone ?? ""}`.trim();
  const due = Date.parse(status.nextRun ?? "");
  if (ledger.timetable === undefined && due) {
    // Kubeflow makes a run before it moves nextRun on, and may have stopped in between.
    const made = draft.runs.findLast(({ createdAt, held }) => createdAt >= due && !held);
    if (made) status.nextRun = timestamp(timetable.next(made.createdAt));
  } else if (ledger.timetable !== current || !due) {
    if (due <= now && !schedule.spec.suspend) draft.skip(due, due, "ScheduleChanged");
    // Not before the last run, which a clock that is behind another replica's would otherwise bring round again.
    status.nextRun = timestamp(timetable.next(Math.max(now, Date.parse(status.lastRun ?? "") || 0)));
  }
  ledger.timetable = current;
}

/** An invalid schedule may stay so for days. Its run is not skipped yet, since a correction makes it up. */
function tellOfHeldUpRun(draft: ScheduleStatusBuilder): void {
  const due = Date.parse(draft.status.nextRun ?? "");
  if (!due || draft.schedule.spec.suspend) return;
  if (due > draft.now) draft.requeue(due);
  else draft.alertMissed(due, "InvalidSpec", `The run due at ${timestamp(due)} cannot start. ${draft.cause.message}`);
}

/** A held run is released if it is recorded. Otherwise its number is used up, so that it never can be, and it is deleted. */
function settleHeldRuns(draft: ScheduleStatusBuilder): void {
  for (const run of draft.runs) {
    if (!run.held || run.gone || run.deleting || draft.decision.actions.some((action) => action.run.uid === run.uid))
      continue;
    draft.ledger.sequence = Math.max(draft.ledger.sequence, run.held);
    draft.act(draft.history.some((entry) => entry.uid === run.uid && isRunning(entry)) ? "release" : "discard", run);
  }
}

function keepNewest(draft: ScheduleStatusBuilder, outcome: string, limit = 1): string[] | undefined {
  const runs = draft.runs.filter(({ end, gone, deleting }) => end?.outcome === outcome && !gone && !deleting).reverse();
  const kept = limit < 0 ? runs : runs.slice(0, limit);
  for (const run of runs.slice(kept.length)) if (!run.alerts) draft.act("discard", run);
  return kept.length > 0 ? kept.map(({ name }) => name) : undefined;
}

function work(draft: ScheduleStatusBuilder): SchedulePrerequisite | undefined {
  const timetable = followRuns(draft) ?? validate(draft);
  if (timetable && "kind" in timetable) return timetable;
  if (timetable) keepNextRun(draft, timetable);
  else tellOfHeldUpRun(draft);
  const need = timetable && startRun(draft, timetable);
  if (need) return need;
  settleHeldRuns(draft);
  const { successfulRunHistoryLimit, failedRunHistoryLimit } = draft.schedule.spec;
  draft.status.pastSuccessfulRunNames = keepNewest(draft, "Completed", successfulRunHistoryLimit);
  draft.status.pastFailedRunNames = keepNewest(draft, "Failed", failedRunHistoryLimit);
  return undefined;
}

/**
 * A schedule's state machine, which is asked as an application's is. A run is created held, recorded in the same write
 * that moves nextRun on, and only then released. So a tick runs once, whatever becomes of its run.
 */
export function decideSchedule(
  schedule: StoredSchedule,
  seen: ScheduleObserved,
  now: number,
): ScheduleDecision | { need: SchedulePrerequisite } {
  const draft = new ScheduleStatusBuilder(schedule, seen, now);
  const need = work(draft);
  return need ? { need } : draft.finish();
}
