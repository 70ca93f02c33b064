// An application in one of Kueue's queues. Kueue owns its `suspend`, and its Workload says whether it may run.
import { cannotRunAgain, type KueueWorkloadView } from "../api/kueue.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { Prerequisite } from "./decision.ts";
import type { StatusBuilder } from "./status-builder.ts";

const MIN_RECHECK_MS = 2000;
const MAX_RECHECK_MS = 60_000;
/** Kueue makes a job's Workload as soon as it sees the job. */
const WORKLOAD_MS = 10_000;

/** There is none where Kueue is not installed, or does not manage this kind. */
export const workloadOf = ({ seen }: StatusBuilder): KueueWorkloadView | undefined => seen.workloads?.[0];

export const needWorkload = ({ queue, seen }: StatusBuilder): Prerequisite | undefined =>
  queue && seen.workloads === undefined ? { kind: "workloads" } : undefined;

/** A job that fails for its spec has a finished Workload, and no correction can start it again. So errors are looked for sooner. */
export const needSpecErrors = ({ seen }: StatusBuilder): Prerequisite | undefined =>
  seen.specErrors === undefined ? { kind: "specErrors" } : undefined;

/** The same manifest may serve a cluster that has no Kueue, where its label means nothing. Ask `needWorkload` first. */
export const isUnderKueue = ({ queue, seen }: StatusBuilder): boolean => !!queue && seen.workloads !== null;

const withWords = (text: string, words: string | undefined): string =>
  words ? `${text}: ${words.replace(/\.$/, "")}` : text;

/** Kueue at once resumes an admitted job that someone else suspends, so stopping it would only run it twice. */
export function overrulesSuspension(draft: StatusBuilder): boolean {
  if (workloadOf(draft)?.admissionState !== "admitted") return false;
  const { metadata, status } = draft.app;
  if (status?.observedGeneration !== metadata.generation) {
    const message = `Kueue has admitted it, and undoes a suspension; use \`firesteel suspend ${metadata.name}\`.`;
    draft.emit("Warning", "SuspensionIgnored", message);
  }
  draft.requeue(draft.now + MIN_RECHECK_MS);
  return true;
}

export function evictionOf(draft: StatusBuilder): Cause {
  const { blocker } = draft;
  draft.ledger.blockedAtEviction = blocker;
  const { admissionState, message } = workloadOf(draft) ?? {};
  const reason = admissionState === "deactivated" ? "WorkloadDeactivated" : "EvictedByKueue";
  return cause(reason, `${withWords("Kueue has evicted it", message)}. ${blocker ?? ""}`);
}

function withoutWorkload(draft: StatusBuilder): { admissionState?: undefined; message?: string } {
  const { name } = draft.app.metadata;
  if (!isUnderKueue(draft))
    return { message: `this cluster has no Kueue; install it, or start the job with \`firesteel resume ${name}\`` };
  const isLate = draft.isDue((draft.blockedSince ?? draft.now) + WORKLOAD_MS);
  return isLate ? { message: "it has no Workload; see that Kueue runs, with its SparkApplication integration on" } : {};
}

function causeOfWait(draft: StatusBuilder): Cause {
  const { name } = draft.app.metadata;
  const { admissionState, message } = workloadOf(draft) ?? withoutWorkload(draft);
  if (admissionState === "finished") return cause("WorkloadFinished", cannotRunAgain(name));
  if (draft.seen.specErrors)
    return cause(
      "InvalidSpec",
      `It fails for good once Kueue admits it from the queue ${draft.queue}, unless it is corrected: ${draft.seen.specErrors}`,
    );
  const { blockedAtEviction } = draft.ledger;
  const earlier = blockedAtEviction ? `Before its eviction: ${blockedAtEviction}` : "";
  if (admissionState !== "deactivated")
    return cause(
      "WaitingForKueue",
      `${withWords(`It waits for Kueue in the queue ${draft.queue}`, message)}. ${earlier}`,
    );
  const words = withWords(`Its Workload in Kueue's queue ${draft.queue} is deactivated`, message);
  return cause("WorkloadDeactivated", `${words}. \`firesteel resume ${name}\` queues it again. ${earlier}`);
}

/** Says why Kueue does not let it run. Workloads are not watched, since most clusters have no such kind. */
export function awaitAdmission(draft: StatusBuilder): undefined {
  const why = causeOfWait(draft);
  draft.block(draft.state ?? "SUBMITTED", why, why.reason === "WaitingForKueue" ? "Normal" : "Warning");
  const waited = draft.now - (draft.blockedSince ?? draft.now);
  draft.requeue(draft.now + Math.min(Math.max(waited / 4, MIN_RECHECK_MS), MAX_RECHECK_MS));
}

/** Anyone can clear `suspend`, and a driver could be at work before Kueue has set it again. */
export const lacksAdmission = (draft: StatusBuilder): boolean =>
  (workloadOf(draft)?.admissionState ?? "admitted") !== "admitted";
