// A job in one of Kueue's queues. Kueue owns the job's `suspend`, and the job's Workload says whether it may run.
// That Workload is Kueue's own object. `builder.workload` is the job itself.
import { cannotRunAgain, type KueueWorkloadView } from "../api/kueue.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, type Step } from "./step.ts";

/** Workloads are polled and not watched, since most clusters have no such kind. */
const POLL = { share: 1 / 4, minMs: 2000, maxMs: 60_000 };
/** Kueue creates a job's Workload as soon as it sees the job, so one that takes longer than this is missing. */
const WORKLOAD_CREATION_MS = 10_000;

/** Undefined where Kueue is not installed, or does not manage this kind. */
export const kueueWorkloadOf = ({ observed }: StatusBuilder): KueueWorkloadView | undefined =>
  observed.kueueWorkloads?.[0];

export const readKueueWorkload = ({ workload, observed }: StatusBuilder): Step =>
  workload.queue && observed.kueueWorkloads === undefined ? needs({ kind: "kueueWorkloads" }) : CONTINUE;

/** A job that fails on its spec finishes its Workload, and no edit can start it again. So the spec is checked early. */
export const readSpecErrors = ({ observed }: StatusBuilder): Step =>
  observed.specErrors === undefined ? needs({ kind: "specErrors" }) : CONTINUE;

/** The queue label means nothing on a cluster with no Kueue. The answer is sure only after `readKueueWorkload`. */
export const isUnderKueue = ({ workload, observed }: StatusBuilder): boolean =>
  !!workload.queue && observed.kueueWorkloads !== null;

const withDetail = (text: string, detail: string | undefined): string =>
  detail ? `${text}: ${detail.replace(/\.$/, "")}` : text;

/** Kueue at once resumes an admitted job that someone else suspends, so stopping the driver would run the job twice. */
export function ignoreSuspensionIfAdmitted(builder: StatusBuilder): Step {
  if (kueueWorkloadOf(builder)?.admissionState !== "admitted") return CONTINUE;
  const message = `Kueue has admitted it, and undoes a suspension; use \`firesteel suspend ${builder.workload.metadata.name}\`.`;
  if (builder.isNewGeneration) builder.emit("Warning", "SuspensionIgnored", message);
  builder.requeue(builder.now + POLL.minMs);
  return DONE;
}

/** Remembers what blocked the job, which is often why Kueue evicted it, and gives the eviction's cause. */
export function recordEviction(builder: StatusBuilder): Cause {
  const { blocker } = builder;
  builder.record.waiting.blockedAtEviction = blocker;
  const { admissionState, message } = kueueWorkloadOf(builder) ?? {};
  const reason = admissionState === "deactivated" ? "WorkloadDeactivated" : "EvictedByKueue";
  return cause(reason, `${withDetail("Kueue has evicted it", message)}. ${blocker ?? ""}`);
}

function explainMissingWorkload(builder: StatusBuilder): string | undefined {
  const { name } = builder.workload.metadata;
  if (!isUnderKueue(builder))
    return `this cluster has no Kueue; install it, or start the job with \`firesteel resume ${name}\``;
  const isLate = builder.isDue((builder.blockedSince ?? builder.now) + WORKLOAD_CREATION_MS);
  return isLate ? "it has no Workload; see that Kueue runs, with its SparkApplication integration on" : undefined;
}

function causeOfWait(builder: StatusBuilder): Cause {
  const { metadata, queue } = builder.workload;
  const { specErrors } = builder.observed;
  const { admissionState, message } = kueueWorkloadOf(builder) ?? { message: explainMissingWorkload(builder) };
  if (admissionState === "finished") return cause("WorkloadFinished", cannotRunAgain(metadata.name));
  const willFail = `It fails for good once Kueue admits it from the queue ${queue}, unless it is corrected`;
  if (specErrors) return cause("InvalidSpec", `${willFail}: ${specErrors}`);
  const { blockedAtEviction } = builder.record.waiting;
  const earlier = blockedAtEviction ? `Before its eviction: ${blockedAtEviction}` : "";
  if (admissionState !== "deactivated")
    return cause("WaitingForKueue", `${withDetail(`It waits for Kueue in the queue ${queue}`, message)}. ${earlier}`);
  const deactivated = withDetail(`Its Workload in Kueue's queue ${queue} is deactivated`, message);
  return cause(
    "WorkloadDeactivated",
    `${deactivated}. \`firesteel resume ${metadata.name}\` queues it again. ${earlier}`,
  );
}

/** Reports why Kueue does not let the job run. */
export function awaitAdmission(builder: StatusBuilder): Step {
  const why = causeOfWait(builder);
  builder.block(why, builder.state, why.reason === "WaitingForKueue" ? "Normal" : "Warning");
  builder.requeue(builder.backoff(builder.blockedSince, POLL));
  return DONE;
}

/** Anyone can clear `suspend`, and a driver could start before Kueue sets it again. So the Workload decides. */
export const requireAdmission = (builder: StatusBuilder): Step =>
  (kueueWorkloadOf(builder)?.admissionState ?? "admitted") === "admitted" ? CONTINUE : awaitAdmission(builder);
