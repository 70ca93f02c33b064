import { type Attempt, attemptOf } from "../api/attempt.ts";
import { GATE } from "../api/labels.ts";
import { type Cause, cause } from "../api/reasons.ts";
import { ticketOf } from "../controllers/application/namespace-queue.ts";
import type { Prerequisite, Submission } from "./decision.ts";
import { diagnoseRefusals } from "./diagnose/refusals.ts";
import { awaitAdmission, lacksAdmission, needWorkload } from "./kueue-admission.ts";
import { fail, failForGood, failSubmission } from "./retry.ts";
import { type StatusBuilder, timestamp } from "./status-builder.ts";
import { awaitPods, isClean } from "./teardown.ts";
import { exceededTimeout } from "./timeouts.ts";
import { noteEndpoints, starting } from "./track-driver.ts";

/** Waits in SUBMITTED with no pod, since Airflow takes any other state for a started one. No retry is used up. */
function waitOn(draft: StatusBuilder, why: Cause): undefined {
  const waited = draft.now - (draft.blockedSince ?? draft.now);
  const next = Math.round(draft.now + Math.min(Math.max(waited / 2, 500), 15_000));
  // A write of status brings a pass at once, so a refusal whose words vary would otherwise be repeated without pause.
  if (why.message !== draft.cause.message || !isClean(draft)) draft.ledger.submitAfter = new Date(next).toISOString();
  draft.block("SUBMITTED", why);
  draft.requeue(next);
  draft.ledger.waitingSince ??= timestamp(draft.now);
}

function countSubmission({ status, now }: StatusBuilder, attempt: Attempt): undefined {
  status.submissionID = attempt.submissionId;
  status.submissionAttempts = (status.submissionAttempts ?? 0) + 1;
  status.lastSubmissionAttemptTime = timestamp(now);
}

function record(
  draft: StatusBuilder,
  attempt: Attempt,
  { driver, endpoints, hasPodGroup, warnings, history, scales, isDriverOnly }: Submission & { outcome: "created" },
): undefined {
  const { status } = draft;
  countSubmission(draft, attempt);
  status.executionAttempts = (status.executionAttempts ?? 0) + 1;
  status.executorState = {};
  status.sparkApplicationId = attempt.sparkAppId;
  status.driverInfo = { podName: driver.name };
  Object.assign(draft.ledger, {
    driverUID: driver.uid,
    hasPodGroup,
    history,
    scales,
    isDriverOnly,
    submitAfter: undefined,
    blockedAtEviction: undefined,
  });
  draft.enter("SUBMITTED", starting(driver));
  draft.emit("Normal", "SparkApplicationSubmitted", `The driver pod ${driver.name} is created.`);
  if (warnings && status.executionAttempts === 1) draft.emit("Warning", "SpecWarnings", warnings);
  noteEndpoints(draft, endpoints);
  if (driver.gates?.includes(GATE)) draft.act({ kind: "release", pod: driver });
}

/** What an interrupted submission left of this run cannot be used, so the run is given up and swept. */
function skipRun(draft: StatusBuilder): undefined {
  draft.nextRun();
  draft.enter("SUBMITTED", cause("Submitted", "An interrupted submission is being cleared away"));
}

function settle(draft: StatusBuilder, attempt: Attempt, submission: Submission): undefined {
  draft.ledger.ticket = ticketOf(draft.app);
  if (submission.outcome === "queued") {
    const message = `The namespace runs at most ${submission.limit} applications at once, and this one waits its turn`;
    draft.ledger.waitingSince = undefined;
    return draft.block("SUBMITTED", cause("Queued", message));
  }
  if (submission.outcome === "created") return record(draft, attempt, submission);
  if (submission.outcome === "collided") {
    if (submission.run === attempt.run) return skipRun(draft);
    draft.ledger.cleanBefore = Math.min(draft.ledger.cleanBefore, submission.run ?? attempt.run);
    return waitOn(draft, cause("NameTaken", `The ${submission.what} exists already, and is not this run's`));
  }
  const { kind, why } =
    submission.outcome === "invalid"
      ? { kind: "final", why: cause("InvalidSpec", submission.message) }
      : diagnoseRefusals(submission.refusals);
  // Two applications that each hold a part of what a quota allows would wait for each other for ever.
  if (why.reason === "QuotaExceeded" && "hasDriver" in submission && submission.hasDriver) draft.nextRun();
  if (kind === "passing") return waitOn(draft, why);
  countSubmission(draft, attempt);
  draft.close("Refused", why);
  draft.nextRun();
  draft.emit("Warning", why.reason, why.message);
  if (kind === "final") failForGood(draft, why);
  else failSubmission(draft, why);
}

/** Takes an application with no recorded driver to one. */
export function start(draft: StatusBuilder): Prerequisite | undefined {
  const late = exceededTimeout(draft);
  if (late) return fail(draft, late, draft.now, { startTime: draft.ledger.waitingSince, submissionID: undefined });
  if (!isClean(draft)) return undefined;
  const attempt = attemptOf(draft.app.metadata.uid, draft.ledger.run, draft.ledger.specHash);
  const present = draft.seen.pods.filter(({ gone }) => !gone);
  const namesakes = present.filter(({ appUid }) => appUid !== undefined && appUid !== draft.app.metadata.uid);
  if (namesakes.length > 0) return awaitPods(draft, namesakes);

  const isUnusable = draft.pods.some(
    (pod) => !pod.gone && pod.run === attempt.run && (pod.submissionId !== attempt.submissionId || pod.deletedBy),
  );
  if (isUnusable) return skipRun(draft);
  if (draft.seen.submission) return settle(draft, attempt, draft.seen.submission);
  if (!draft.isDue(Date.parse(draft.ledger.submitAfter ?? "") || 0)) return undefined;
  return needWorkload(draft) ?? (lacksAdmission(draft) ? awaitAdmission(draft) : { kind: "submit", attempt });
}
