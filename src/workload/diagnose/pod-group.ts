// Why Volcano does not schedule a job's pods. The pods' own status says only that their PodGroup is not ready.
import type { PodGroupView } from "../decide-types.ts";
import { hasTerminated } from "../pod-view.ts";
import type { StatusBuilder } from "../status-builder.ts";
import { CONTINUE, needs, type Step } from "../step.ts";

const POLL = { share: 1 / 4, minMs: 3000, maxMs: 60_000 };

/** PodGroups are not watched, since most clusters have no such kind. One is polled while a pod waits for its scheduler. */
export function readPodGroup(builder: StatusBuilder): Step {
  if (!builder.record.lastDriver.hasPodGroup) return CONTINUE;
  const waiting = builder.pods.filter((pod) => !pod.node && !pod.gates && !pod.started && !hasTerminated(pod));
  const since = waiting.reduce((earliest, { createdAt }) => Math.min(earliest, createdAt), Number.POSITIVE_INFINITY);
  if (waiting.length === 0 || !builder.isDue(since + POLL.minMs)) return CONTINUE;
  if (!builder.observed.podGroup) return needs({ kind: "podGroup" });
  builder.requeue(builder.backoff(since, POLL));
  return CONTINUE;
}

/** Volcano caps every queue at the cluster's size, and so has no message of its own for a job that is too large. */
function meaningOf(event: string, queue: string): string {
  if (event.startsWith("queue resource quota insufficient"))
    return `the queue ${queue} has no room for that under its cap, which is at most the whole cluster (${event})`;
  if (event.startsWith("resource in cluster is overused"))
    return `the cluster is busy, or smaller than the job (${event})`;
  return event;
}

/** Why Volcano has not admitted the PodGroup. `isIgnored` means that Volcano has reported nothing on the pod for too long. */
export function describeGroupWait({ volcano }: PodGroupView = {}, isIgnored: boolean): string | undefined {
  if (!volcano || volcano.isAdmitted) return undefined;
  const { name, queue, minResources, events, blockedHolders } = volcano;
  if (events.length === 0)
    return isIgnored
      ? `Volcano passes over its PodGroup ${name}, as it does when the queue ${queue} does not exist; see that it does, and that Volcano runs`
      : undefined;
  const held = blockedHolders ? `. Room is held by ${blockedHolders}` : "";
  return `Volcano has not reserved ${minResources} for its PodGroup ${name}, since ${events.map((event) => meaningOf(event, queue)).join("; and before that, ")}${held}`;
}
