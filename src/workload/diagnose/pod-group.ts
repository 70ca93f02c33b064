// Why Volcano does not place a job's pods. Their own status says only that their group is not ready.
import type { PodGroupView, Prerequisite } from "../decision.ts";
import { isOver } from "../pod-view.ts";
import type { StatusBuilder } from "../status-builder.ts";

const MIN_RECHECK_MS = 3000;
const MAX_RECHECK_MS = 60_000;

/** PodGroups are not watched, so one is looked at only while a pod waits for its scheduler. */
export function needPodGroup(draft: StatusBuilder): Prerequisite | undefined {
  const waiting = draft.ledger.hasPodGroup
    ? draft.pods.filter((pod) => !pod.node && !pod.gates && !pod.started && !isOver(pod))
    : [];
  const since = waiting.reduce((earliest, { createdAt }) => Math.min(earliest, createdAt), Number.POSITIVE_INFINITY);
  if (waiting.length === 0 || !draft.isDue(since + MIN_RECHECK_MS)) return undefined;
  if (!draft.seen.podGroup) return { kind: "podGroup" };
  draft.requeue(draft.now + Math.min(Math.max((draft.now - since) / 4, MIN_RECHECK_MS), MAX_RECHECK_MS));
  return undefined;
}

/** Volcano caps every queue at the cluster's size, and so has no words of its own for a job that is too large. */
function meaningOf(event: string, queue: string): string {
  if (event.startsWith("queue resource quota insufficient"))
    return `the queue ${queue} has no room for that under its cap, which is at most the whole cluster (${event})`;
  if (event.startsWith("resource in cluster is overused"))
    return `the cluster is busy, or smaller than the job (${event})`;
  return event;
}

/** A sentence on the group, if Volcano has not let it in. `isSilent` says that it has said nothing of the pod for too long. */
export function describeGroupWait({ volcano }: PodGroupView = {}, isSilent: boolean): string | undefined {
  if (!volcano || volcano.isAdmitted) return undefined;
  const { name, queue, asks, events, blockedHolders } = volcano;
  if (events.length === 0)
    return isSilent
      ? `Volcano passes over its PodGroup ${name}, as it does when the queue ${queue} does not exist; see that it does, and that Volcano runs`
      : undefined;
  const held = blockedHolders ? `. Room is held by ${blockedHolders}` : "";
  return `Volcano has not reserved ${asks} for its PodGroup ${name}, since ${events.map((event) => meaningOf(event, queue)).join("; and before that, ")}${held}`;
}
