// From a tick that is due, or a request to run now, to a recorded run.
import { ANNOTATIONS } from "../../api/labels.ts";
import { cause } from "../../api/reasons.ts";
import { LIMITS } from "../../api/size-limits.ts";
import { enqueue } from "../../workload/pending-alerts.ts";
import { timestamp } from "../../workload/status-builder.ts";
import type { CronSchedule } from "./cron.ts";
import { isRunning, SKIP_REASONS, type SkipReason, started } from "./history.ts";
import { type Due, type RunView, runName } from "./run.ts";
import type { SchedulePrerequisite, ScheduleStatusBuilder } from "./status-builder.ts";

const RETRY_MS = 5000;

function replace(draft: ScheduleStatusBuilder, run: RunView): void {
  // It stays Running until it is gone, so that no cache that has yet to see it can let the next one start.
  draft.history = draft.history.map((entry) =>
    entry.uid === run.uid && isRunning(entry) ? { ...entry, reason: "Replaced" } : entry,
  );
  if (run.deleting) return;
  for (const alert of run.alerts ?? []) enqueue(draft, { ...alert, about: { name: run.name, uid: run.uid } });
  draft.act("replace", run);
  draft.emit("Normal", "RunReplaced", `The run ${run.name} is deleted to make way for the next.`);
}

const policyOf = ({ schedule }: ScheduleStatusBuilder): string => schedule.spec.concurrencyPolicy || "Allow";

/** Whether the concurrency policy lets a run start now. */
function makeWay(draft: ScheduleStatusBuilder): boolean {
  const policy = policyOf(draft);
  const isRecorded = ({ uid, held }: RunView): boolean => !held || draft.history.some((entry) => entry.uid === uid);
  // A restored run is no longer the schedule's own, and yet it runs.
  const ownerless = draft.seen.runs.filter(({ schedule }) => !schedule.uid);
  const active = [...draft.runs, ...ownerless].filter((run) => !run.gone && !run.end && isRecorded(run));
  const earlier = active[0] ?? draft.history.find(isRunning);
  const isFull = active.length >= LIMITS.unfinishedRuns;
  if (!earlier || (policy === "Allow" && !isFull)) return true;
  if (policy === "Replace") for (const run of active) replace(draft, run);
  const awaited = policy === "Replace" ? "to be gone" : "to end";
  const which = policy === "Allow" ? `one of its ${LIMITS.unfinishedRuns} unfinished runs, the limit,` : earlier.name;
  draft.block(cause("PreviousRunActive", `The next run is due, and waits for ${which} ${awaited}`));
  return false;
}

/** Gives what it needs, or whether the run is now recorded. */
function begin(draft: ScheduleStatusBuilder, time: number, isManual: boolean): SchedulePrerequisite | boolean {
  const { ledger, seen, status, now } = draft;
  if (!makeWay(draft)) return false;
  const due: Due = { sequence: ledger.sequence + 1, time, isManual, precision: seen.precision };
  if (!seen.created) return { kind: "create", due };

  const name = runName(draft.schedule.metadata.name, due);
  const { run, refusal = "another application has that name" } = seen.created;
  if (
    run?.name !== name ||
    run.schedule.uid !== draft.schedule.metadata.uid ||
    run.held !== due.sequence ||
    run.deleting
  ) {
    // A request's name has its number in it, so the next number may well be free.
    if (isManual && !seen.created.refusal) ledger.sequence = due.sequence;
    // The first words stand, or a refusal whose words vary would have status rewritten without pause.
    const words = draft.was.reason === "RunRefused" ? draft.was.message : undefined;
    draft.block(cause("RunRefused", words ?? `The run ${name} cannot be created: ${refusal}`));
    draft.requeue(now + RETRY_MS);
    return false;
  }
  ledger.sequence = due.sequence;
  draft.history = [...draft.history, started(run, time)];
  Object.assign(status, { lastRun: timestamp(now), lastRunName: name });
  draft.act("release", run);
  draft.emit(
    "Normal",
    "RunStarted",
    `The run ${name} is started${isManual ? " on request" : ` for ${timestamp(time)}`}.`,
  );
  return true;
}

function startTick(draft: ScheduleStatusBuilder, timetable: CronSchedule): SchedulePrerequisite | boolean {
  const { status, now, was } = draft;
  const oldest = Date.parse(status.nextRun ?? "");
  const tick = timetable.latest(oldest, now);
  const heldUpBy = Object.keys(SKIP_REASONS).find((reason) => reason === was.reason) as SkipReason | undefined;
  if (tick > oldest) draft.skip(oldest, timetable.latest(oldest, tick - 1), heldUpBy ?? "Missed");
  const deadline = tick + (draft.schedule.spec.firesteel?.startingDeadlineSeconds ?? Number.POSITIVE_INFINITY) * 1000;
  // Once a run has been deleted to make way, the next must follow, however long that took.
  const isOwed = policyOf(draft) === "Replace" && was.reason === "PreviousRunActive";
  if (now > deadline && !isOwed) {
    draft.skip(tick, tick, heldUpBy ?? "DeadlineMissed");
    status.nextRun = timestamp(timetable.next(tick));
    return false;
  }
  const outcome = begin(draft, tick, false);
  status.nextRun = timestamp(outcome === true ? timetable.next(tick) : tick);
  if (outcome === true) draft.decision.lateByMs = now - tick;
  else draft.requeue(Math.min(timetable.next(tick), isOwed ? Number.POSITIVE_INFINITY : deadline + 1));
  return outcome;
}

/** At most one run a pass: the status write that records it brings the next pass. A tick goes before a request. */
export function startRun(draft: ScheduleStatusBuilder, timetable: CronSchedule): SchedulePrerequisite | undefined {
  const { metadata, spec } = draft.schedule;
  const request = metadata.annotations?.[ANNOTATIONS.runNow];
  const isAsked = !!request && request !== draft.ledger.runNow;
  const isTick = !spec.suspend && Date.parse(draft.status.nextRun ?? "") <= draft.now;
  const outcome = isTick ? startTick(draft, timetable) : isAsked && begin(draft, draft.now, true);
  if (typeof outcome === "object") return outcome;
  // Where runs may not overlap, the tick's run stands for the request too: a second would only replace it, or starve.
  if (!request || (outcome && (!isTick || policyOf(draft) !== "Allow"))) draft.ledger.runNow = request;
  const next = Date.parse(draft.status.nextRun ?? "");
  if (next > draft.now && !spec.suspend) draft.requeue(next);
  return undefined;
}
