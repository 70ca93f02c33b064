// From no driver to a recorded one. The pod is created with a scheduling gate, which is lifted once its uid is stored.

import type { StoredApplication } from "../api/application.ts";
import type { Attempt } from "../api/attempt-ids.ts";
import { SCHEDULING_GATE } from "../api/labels.ts";
import { type Cause, cause } from "../api/reasons.ts";
import { timestamp } from "../api/timestamp.ts";
import type { Submission } from "./decide-types.ts";
import { diagnoseRefusals } from "./diagnose/refused-requests.ts";
import { readKueueWorkload, requireAdmission } from "./kueue-admission.ts";
import { fail, failPermanently, failSubmission } from "./retry.ts";
import { awaitServer, currentServer } from "./run-on-server.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, runSteps, type Step } from "./step.ts";
import { driverStarting } from "./stuck-driver.ts";
import { recordEndpoints } from "./sync-endpoints.ts";
import { isClean, reportRemainingPods } from "./teardown.ts";
import { exceededTimeout } from "./timeouts.ts";

/** The next try comes after half of the time that the job has been blocked. */
const RESUBMIT = { share: 1 / 2, minMs: 500, maxMs: 15_000 };

/** Creation times have whole seconds only, so the first submission stores the resourceVersion as `ticket`. */
export const queuePositionOf = ({ metadata, status }: StoredApplication): number =>
  status?.firesteel?.ticket ?? Number(metadata.resourceVersion);

/** Waits in SUBMITTED with no pod, since Airflow reads any other state as started. The wait uses up no retry. */
function resubmitLater(builder: StatusBuilder, why: Cause): void {
  const { attempt, waiting } = builder.record;
  const next = Math.round(builder.backoff(builder.blockedSince, RESUBMIT));
  // A new message or a pending clean-up changes status, which triggers a reconcile at once. `submitAfter` stops a loop.
  if (why.message !== builder.cause.message || !isClean(builder)) attempt.submitAfter = new Date(next).toISOString();
  builder.block(why, "SUBMITTED");
  builder.requeue(next);
  waiting.waitingSince ??= timestamp(builder.now);
}

function countSubmission({ record, now }: StatusBuilder, { submissionId }: Attempt): void {
  record.submissionID = submissionId;
  record.retries.submissionAttempts = (record.retries.submissionAttempts ?? 0) + 1;
  record.retries.lastSubmissionAttemptTime = timestamp(now);
}

function recordDriver(
  builder: StatusBuilder,
  { driver, endpoints, warnings, facts }: Submission & { outcome: "created" },
): void {
  const { record, currentAttempt } = builder;
  countSubmission(builder, currentAttempt);
  record.retries.executionAttempts = (record.retries.executionAttempts ?? 0) + 1;
  record.attempt = {
    ...record.attempt,
    driverUID: driver.uid,
    driverInfo: { podName: driver.name },
    sparkApplicationId: currentAttempt.sparkAppId,
    executorState: {},
    submitAfter: undefined,
  };
  record.lastDriver = { ...facts, server: currentServer(builder) };
  record.waiting.blockedAtEviction = undefined;
  builder.enter("SUBMITTED", driverStarting(driver));
  builder.emit("Normal", "SparkApplicationSubmitted", `The driver pod ${driver.name} is created.`);
  if (warnings && record.retries.executionAttempts === 1) builder.emit("Warning", "SpecWarnings", warnings);
  if (endpoints) recordEndpoints(builder, endpoints);
  if (driver.gates?.includes(SCHEDULING_GATE)) builder.act({ kind: "release", pod: driver });
}

/** An interrupted submission left objects with this run number that cannot be used. A higher number gets them deleted. */
function abandonRun(builder: StatusBuilder): void {
  builder.startNextAttempt();
  builder.enter("SUBMITTED", cause("Submitted", "An interrupted submission is being cleared away"));
}

function recordRefusal(builder: StatusBuilder, submission: Submission & { outcome: "invalid" | "refused" }): void {
  const { kind, why } =
    submission.outcome === "invalid"
      ? ({ kind: "final", why: cause("InvalidSpec", submission.message) } as const)
      : diagnoseRefusals(submission.refusals);
  // Two jobs that each hold a part of a quota would wait for each other for ever, so this job gives its part up.
  if (why.reason === "QuotaExceeded" && "hasDriver" in submission && submission.hasDriver) builder.startNextAttempt();
  if (kind === "transient") return resubmitLater(builder, why);
  countSubmission(builder, builder.currentAttempt);
  builder.endAttempt("Refused", why);
  builder.startNextAttempt();
  builder.emit("Warning", why.reason, why.message);
  (kind === "final" ? failPermanently : failSubmission)(builder, why);
}

function recordSubmission(builder: StatusBuilder, submission: Submission): void {
  const { record } = builder;
  record.waiting.queuePosition = queuePositionOf(builder.workload);
  switch (submission.outcome) {
    case "created":
      return recordDriver(builder, submission);
    case "queued": {
      const message = `The namespace runs at most ${submission.limit} applications at once, and this one waits its turn`;
      record.waiting.waitingSince = undefined;
      return builder.block(cause("Queued", message), "SUBMITTED");
    }
    case "collided":
      if (submission.run === record.run) return abandonRun(builder);
      record.oldestRemainingRun = Math.min(record.oldestRemainingRun, submission.run ?? record.run);
      return resubmitLater(builder, cause("NameTaken", `The ${submission.what} exists already, and is not this run's`));
    default:
      return recordRefusal(builder, submission);
  }
}

function enforceStartTimeout(builder: StatusBuilder): Step {
  const why = exceededTimeout(builder);
  if (why) fail(builder, why, builder.now, { startTime: builder.record.waiting.waitingSince, submissionID: undefined });
  return why ? DONE : CONTINUE;
}

/** No driver is created while a pod of an earlier run, or of an earlier object of this name, may still be running. */
function awaitEarlierPods(builder: StatusBuilder): Step {
  if (!isClean(builder)) return DONE;
  const { uid } = builder.workload.metadata;
  const { run, submissionId } = builder.currentAttempt;
  const foreign = builder.observed.pods.filter(
    ({ isDeleted, appUid }) => !isDeleted && appUid !== undefined && appUid !== uid,
  );
  const own = builder.pods.filter((pod) => !pod.isDeleted && pod.run === run);
  if (foreign.length > 0) reportRemainingPods(builder, foreign);
  else if (own.some((pod) => pod.submissionId !== submissionId || pod.deletionDeadline)) abandonRun(builder);
  else return CONTINUE;
  return DONE;
}

function submit(builder: StatusBuilder): Step {
  const { submission } = builder.observed;
  if (submission) recordSubmission(builder, submission);
  if (submission || !builder.isDue(Date.parse(builder.record.attempt.submitAfter ?? "") || 0)) return DONE;
  return runSteps(builder, readKueueWorkload, requireAdmission, awaitServer, () =>
    needs({ kind: "submit", attempt: builder.currentAttempt }),
  );
}

export const startDriver = (builder: StatusBuilder): Step =>
  runSteps(builder, enforceStartTimeout, awaitEarlierPods, submit);
