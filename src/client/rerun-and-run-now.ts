// Starting a run by hand: an application again, or a schedule ahead of its time.
import { randomUUID } from "node:crypto";
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { cannotRunAgain } from "../api/kueue.ts";
import { ANNOTATIONS } from "../api/labels.ts";
import { SCHEDULE, type StoredSchedule } from "../api/schedule.ts";
import { hasEnded, stateOf, suspendedHint } from "../workload/status-summary.ts";
import type { Cluster, Found, OperationOptions } from "./cluster.ts";
import { Aborted, AlreadyEnded, Invalid, NotFound, StillRunning } from "./errors.ts";
import { isUnderKueue } from "./kueue.ts";
import { neverAborted } from "./retry.ts";

/** With `force`, a job that has not ended is stopped first. */
export async function rerun(
  cluster: Cluster,
  target: string,
  { force = false } = {},
): Promise<Found<StoredApplication>> {
  const found = await cluster.get(APPLICATION, target);
  const { metadata, status } = found.object;
  const isQueued = await isUnderKueue(cluster, metadata);
  if (isQueued && hasEnded(found.object)) throw new AlreadyEnded(`${cannotRunAgain(metadata.name)}.`);
  const suspended = suspendedHint(found.object);
  if (!hasEnded(found.object) && (!force || (isQueued && suspended)))
    throw new StillRunning(
      suspended ?? `${metadata.name} is ${stateOf(status)} and has not ended; add --force to stop it and start again.`,
    );
  return cluster.patch(found, {
    // With the version, two people who ask at once start one run.
    metadata: force ? {} : { resourceVersion: metadata.resourceVersion },
    spec: { suspend: isQueued ? undefined : null, firesteel: { runID: randomUUID() } },
  });
}

/** Asks a schedule for one run, which `waitForRun` then gives. */
export async function runNow(cluster: Cluster, target: string): Promise<Found<StoredSchedule>> {
  const found = await cluster.get(SCHEDULE, target);
  const { metadata, status } = found.object;
  if (status?.scheduleState === "FailedValidation")
    throw new Invalid(`The schedule ${metadata.name} is invalid: ${status.reason}`);
  return cluster.patch(found, { metadata: { annotations: { [ANNOTATIONS.runNow]: randomUUID() } } });
}

export async function waitForRun(
  cluster: Cluster,
  schedule: Found<StoredSchedule>,
  { signal = neverAborted(), onNote }: OperationOptions = {},
): Promise<Found<StoredApplication>> {
  let reported: string | undefined;
  for await (const { metadata, status = {} } of cluster.versions(schedule, signal)) {
    if (status.reason && status.reason !== reported) onNote?.(status.reason);
    reported = status.reason;
    // The run for a later request answers this request too.
    if (status.firesteel?.runNow === metadata.annotations?.[ANNOTATIONS.runNow])
      return cluster.get(APPLICATION, status.lastRunName ?? "");
  }
  throw new (signal.aborted ? Aborted : NotFound)(
    `The run has not started; if the schedule is still there, \`firesteel status schedule/${schedule.object.metadata.name}\` will show it.`,
  );
}
