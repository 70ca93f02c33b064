// What a change of spec means for an application.

import { formatFinding } from "../api/finding.ts";
import { cannotRunAgain } from "../api/kueue.ts";
import { type Cause, cause } from "../api/reasons.ts";
import { hasHash, hashUnplacedSpec } from "../api/spec-hash.ts";
import { isUnderKueue } from "./kueue-admission.ts";
import { keepsItsPlace } from "./kueue-placement.ts";
import type { StatusBuilder } from "./status-builder.ts";

/** `placement` is what Kueue writes as it suspends or resumes a job. It is no edit, and refunds no retry. */
export function changeOf(draft: StatusBuilder): "edit" | "placement" | undefined {
  const { app, cause, ledger, specHash } = draft;
  // A field that is not in the hash can be the invalid one.
  if (cause.reason === "InvalidSpec" && app.status?.observedGeneration !== app.metadata.generation) return "edit";
  if (ledger.specHash === specHash || hasHash(app.spec, ledger.specHash, ledger.inherited)) return undefined;
  // An eviction and the next admission can both pass unseen.
  const mayBeKueues = app.spec.suspend || ledger.wasSuspended || isUnderKueue(draft);
  if (!mayBeKueues || ledger.unplacedHash !== hashUnplacedSpec(app.spec)) return "edit";
  return keepsItsPlace(draft) ? undefined : "placement";
}

function startOver(draft: StatusBuilder): undefined {
  if (draft.state !== "SUSPENDED") {
    const message = "The spec has changed, so a new run starts once the last one's pods are gone";
    draft.stop("INVALIDATING", cause("SpecChanged", message));
    draft.emit("Normal", "SparkApplicationPendingRerun", draft.cause.message);
  }
  Object.assign(draft.ledger, {
    failures: undefined,
    disruptions: undefined,
    raisedMemory: undefined,
    raisedUnderMiB: undefined,
    submissionFailures: undefined,
  });
  Object.assign(draft.status, {
    submissionAttempts: undefined,
    executionAttempts: undefined,
    lastSubmissionAttemptTime: undefined,
  });
}

/** Later changes are judged against the spec as it now is. */
export function recordSpec({ app, ledger, specHash, pastLimit }: StatusBuilder): undefined {
  if (pastLimit) return;
  if (ledger.specHash !== specHash) ledger.specGeneration = app.metadata.generation;
  Object.assign(ledger, { specHash, unplacedHash: hashUnplacedSpec(app.spec), inherited: undefined });
}

/** A limit stops no run, and undoes no outcome. It is told of only once the spec is edited. */
function editPastLimit({ app, pastLimit, isFollowing, isFinished, hasRefusedEdit }: StatusBuilder): Cause | undefined {
  const isEdited = hasRefusedEdit || app.status?.observedGeneration !== app.metadata.generation;
  if (!pastLimit || !isEdited || !(isFollowing || isFinished)) return undefined;
  return cause("InvalidSpec", `The edit starts nothing: ${formatFinding(pastLimit)}`);
}

export function applyChange(draft: StatusBuilder, change: ReturnType<typeof changeOf>): undefined {
  const { app, ledger } = draft;
  ledger.wasSuspended = app.spec.suspend || undefined;
  if (change === "edit" && draft.isFinished && isUnderKueue(draft))
    return draft.refuseEdit(cause("WorkloadFinished", `The edit starts nothing: ${cannotRunAgain(app.metadata.name)}`));
  draft.refuseEdit(change ? undefined : editPastLimit(draft));
  if (change === "edit") startOver(draft);
  else if (change && draft.isFollowing && !app.spec.suspend)
    draft.stop("RESUMING", cause("Resuming", "Its pods are to be placed elsewhere, so it starts afresh"));
  if (change) recordSpec(draft);
  else if (!draft.isFinished && !draft.seen.server && !draft.pastLimit)
    ledger.unplacedHash ??= hashUnplacedSpec(app.spec);
}
