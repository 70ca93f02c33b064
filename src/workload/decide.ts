import type { StoredApplication } from "../api/application.ts";
import { cause } from "../api/reasons.ts";
import { isInherited, takeOver } from "./adopt-from-kubeflow.ts";
import type { Decision, Event, Observed, Prerequisite, Refusal } from "./decision.ts";
import { diagnoseRefusedRequest } from "./diagnose/refusals.ts";
import {
  awaitAdmission,
  evictionOf,
  isUnderKueue,
  needSpecErrors,
  needWorkload,
  overrulesSuspension,
} from "./kueue-admission.ts";
import { isReadmitted, recordAdmission } from "./kueue-placement.ts";
import { awaitRetry, concludeFailure } from "./retry.ts";
import { forgetMemoryPastCeiling } from "./retry-memory.ts";
import { applyChange, changeOf, recordSpec } from "./spec-changes.ts";
import { start } from "./start-driver.ts";
import { StatusBuilder } from "./status-builder.ts";
import { isClean, tearDown } from "./teardown.ts";
import { awaitsOutcome, follow, keepEndpoints } from "./track-driver.ts";
import { trackExecutors } from "./track-executors.ts";
import { uploadDeadline } from "./upload-deadline.ts";

function applySuspension(draft: StatusBuilder): undefined {
  const { app, state, queue } = draft;
  const isHeld = state === "SUSPENDING" || state === "SUSPENDED";
  if (app.spec.suspend && !isHeld && !draft.isFinished) {
    const why = cause("Suspended", "The application is suspended, and its pods are being removed");
    // One that was made suspended has never been submitted, and keeps its first run number.
    const isUntried = app.metadata.generation === 1 && !draft.status.submissionID && draft.pods.length === 0;
    if (isUntried) draft.enter("SUSPENDING", why);
    else draft.stop("SUSPENDING", isUnderKueue(draft) && state ? evictionOf(draft) : why);
    if (!queue || !isUntried) draft.emit(noticeType(draft), "SparkApplicationSuspending", draft.cause.message);
  } else if (!app.spec.suspend && isHeld) {
    draft.enter("RESUMING", cause("Resuming", "The application is no longer suspended, and starts afresh"));
    draft.emit(noticeType(draft), "SparkApplicationResuming", draft.cause.message);
  }
}

/** Kubeflow warns of each suspension. Under Kueue they are the normal course. */
const noticeType = ({ queue }: StatusBuilder): Event["type"] => (queue ? "Normal" : "Warning");

function expire(draft: StatusBuilder): undefined {
  // Deleting what a GitOps tool puts back would run the job again and again.
  const byDefault = draft.app.metadata.managedBy ? undefined : draft.seen.defaultTimeToLiveSeconds;
  const seconds = draft.app.spec.timeToLiveSeconds ?? byDefault;
  // Its alerts would go with it. The write that takes the last one out brings another pass.
  if (typeof seconds !== "number" || draft.ledger.alerts) return;
  if (draft.isDue(draft.endedAt + seconds * 1000)) draft.act({ kind: "deleteApplication" });
}

function proceed(draft: StatusBuilder): Prerequisite | undefined {
  if (draft.isFollowing) return keepEndpoints(draft);
  if (draft.isFinished) return expire(draft);
  if (draft.state === "FAILING" || draft.state === "SUBMISSION_FAILED") return awaitRetry(draft);
  if (draft.state === "SUSPENDING" && isClean(draft)) {
    draft.enter("SUSPENDED", cause("Suspended", "The application is suspended"));
    draft.emit(noticeType(draft), "SparkApplicationSuspended", draft.cause.message);
  }
  if (!draft.app.spec.suspend) return start(draft);
  if (!draft.queue || draft.state !== "SUSPENDED") return undefined;
  return needWorkload(draft) ?? needSpecErrors(draft) ?? awaitAdmission(draft);
}

/** A command that was killed cannot clear its half-made upload away. All of it goes with the application. */
function awaitUpload(draft: StatusBuilder, abandonedAt: number): undefined {
  // Kueue may admit it meanwhile.
  recordSpec(draft);
  draft.enter("SUBMITTED", cause("Uploading", "Its files are being uploaded"));
  if (draft.isDue(abandonedAt)) draft.act({ kind: "deleteApplication" });
}

/** Where a change of a queued job must not be acted on, or not before `need` is met. */
function holdForKueue(draft: StatusBuilder, change: ReturnType<typeof changeOf>): { need?: Prerequisite } | undefined {
  const { suspend } = draft.app.spec;
  if (!(change || suspend) || !(draft.isFollowing || (change && draft.isFinished))) return undefined;
  const need = needWorkload(draft);
  if (need) return { need };
  if (draft.isFinished || !isUnderKueue(draft)) return undefined;
  if (change !== "edit") return suspend && overrulesSuspension(draft) ? {} : undefined;
  const { specErrors } = draft.seen;
  if (suspend || specErrors === "") return undefined;
  if (specErrors) draft.refuseEdit(cause("InvalidSpec", `The edit starts nothing, and the job runs on: ${specErrors}`));
  return { need: needSpecErrors(draft) };
}

function work(draft: StatusBuilder): Prerequisite | undefined {
  const abandonedAt = uploadDeadline(draft.app.metadata);
  if (abandonedAt !== undefined && !draft.status.submissionID) return awaitUpload(draft, abandonedAt);
  if (isInherited(draft)) return takeOver(draft);
  if (awaitsOutcome(draft)) return undefined;
  const storedRun = draft.ledger.run;
  // First what the driver did: a job that ended just before a suspension has ended, and must not run again.
  const need = draft.isFollowing && follow(draft);
  if (need) return need;
  if (draft.ledger.driverUID !== undefined && !draft.isFollowing) trackExecutors(draft);
  // A slip in an edit must not end every session on a server that works.
  if (draft.isFollowing && draft.seen.server?.errors)
    return draft.block(draft.state ?? "RUNNING", cause("InvalidSpec", draft.seen.server.errors));
  const admission = recordAdmission(draft);
  if (admission) return admission;
  const change = changeOf(draft);
  const held = draft.queue && holdForKueue(draft, change);
  if (held) return held.need;
  if (draft.app.spec.suspend || change) concludeFailure(draft);
  applyChange(draft, change);
  applySuspension(draft);
  // A run number or a resumption must be stored before anything is deleted or created on the strength of it.
  const isResuming = draft.state === "RESUMING" && draft.app.status?.applicationState?.state !== "RESUMING";
  if (draft.ledger.run !== storedRun || isResuming || isReadmitted(draft) || forgetMemoryPastCeiling(draft))
    return undefined;
  return tearDown(draft) ?? proceed(draft);
}

function reportObstacle(draft: StatusBuilder, obstacle: Refusal): boolean {
  if (draft.showsOutcome) return false;
  draft.block(draft.state ?? "SUBMITTED", diagnoseRefusedRequest(obstacle));
  return true;
}

/**
 * The whole state machine. It gives either the next status with the actions that it licenses, or something that it needs
 * first; the caller then adds the answer to `seen` and asks again.
 */
export function decide(app: StoredApplication, seen: Observed, now: number): Decision | { need: Prerequisite } {
  const draft = new StatusBuilder(app, seen, now);
  const need = work(draft);
  if (need) return { need };
  if (seen.obstacle) reportObstacle(draft, seen.obstacle);
  return draft.finish();
}

/** The decision when a need or an action was refused: nothing moves, and status says why. */
export function decideAfterRefusal(
  app: StoredApplication,
  obstacle: Refusal,
  now: number,
  deliveryOf?: Observed["deliveryOf"],
): Decision | undefined {
  const draft = new StatusBuilder(app, { pods: [], podWarningOf: () => undefined, deliveryOf }, now);
  return app.status?.firesteel && (reportObstacle(draft, obstacle) || draft.ledger.alerts) ? draft.finish() : undefined;
}
