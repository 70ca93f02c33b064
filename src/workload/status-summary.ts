// What a reader of an application's status needs to know of it.
import type { StoredApplication } from "../api/application.ts";
import { queueOf } from "../api/kueue.ts";
import { isEndState, type Status } from "../api/status.ts";
import { findCondition } from "./conditions.ts";

export const NOT_OBSERVED = "No operator has seen it yet; if that lasts, run `firesteel doctor`.";

export const stateOf = (status: Status | undefined): string => status?.applicationState?.state || "NEW";

/** An edit that the operator has yet to observe will start the job again, so such a job has not ended. */
export const hasEnded = ({ metadata, status }: StoredApplication): boolean =>
  isEndState(stateOf(status)) && !(Number(status?.observedGeneration) < metadata.generation);

export const exitCodeOf = ({ status }: StoredApplication): number =>
  stateOf(status) === "FAILED" ? status?.firesteel?.attempts?.at(-1)?.exitCode || 1 : 0;

/** A timeout or a suspension advances the stored run number, to an attempt that may never come. */
export const latestAttempt = (status: Status | undefined): number | undefined =>
  /^(COMPLETED|FAILED|SUSPENDED)$/.test(stateOf(status))
    ? status?.firesteel?.attempts?.at(-1)?.run
    : status?.firesteel?.run;

/** The message for a job that does nothing until someone resumes it. A job that only waits for Kueue has none. */
export const suspendedHint = ({ metadata, spec, status }: StoredApplication): string | undefined =>
  spec.suspend && (!queueOf(metadata) || findCondition({ status }, "Ready")?.reason === "WorkloadDeactivated")
    ? `${metadata.name} is suspended; \`firesteel resume ${metadata.name}\` starts it again.`
    : undefined;

export function problemOf(status: Status | undefined): string | undefined {
  const message = status?.applicationState?.errorMessage;
  return message && [findCondition({ status }, "Ready")?.reason, message].filter(Boolean).join(": ");
}
