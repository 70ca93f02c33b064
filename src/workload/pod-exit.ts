// What a pod's status says of its container's exit, and of who brought that about.
import type { V1ContainerStatus, V1ObjectMeta, V1PodStatus } from "@kubernetes/client-node";
import { cut } from "../api/reasons.ts";
import type { PodView } from "./pod-view.ts";

export interface Exit {
  container: string;
  code: number;
  reason?: string;
  message?: string;
  at?: number;
}

/** The kubelet's reason for a container that it cannot find, whether or not that ever ran. */
export const NOT_FOUND = "ContainerStatusUnknown";
/** An exit code above this is a signal's. */
const SIGNALLED = 128;
/** How long after a deleted pod's exit the kubelet may take to delete it for good. */
const LAST_DELETE_MS = 60_000;

/** The client's types say Date where the wire has text. */
export function timeOf(time: Date | string | undefined | null): number | undefined {
  return (time && Date.parse(String(time))) || undefined;
}

/** A container that the kubelet can no longer find is shown as waiting, with its end as the state before. */
export function exitOf(status: V1ContainerStatus | undefined): Exit | undefined {
  const lost = status?.state?.waiting && status.lastState?.terminated;
  const terminated = status?.state?.terminated ?? (lost?.reason === NOT_FOUND ? lost : undefined);
  if (!status || !terminated) return undefined;
  const { exitCode, reason, message, finishedAt } = terminated;
  return {
    container: status.name,
    code: exitCode,
    reason,
    message: message && cut(message, 400),
    at: timeOf(finishedAt),
  };
}

export function hasRun({ state, lastState }: V1ContainerStatus): boolean {
  return !!lastState?.terminated || !(state?.waiting || state?.terminated?.reason === NOT_FOUND);
}

/**
 * The kubelet's last delete has no grace, and moves deletionTimestamp past the exit. So the time is kept from an earlier
 * state, and the order in which states were seen settles what whole seconds cannot.
 */
export function deletionOf(
  { deletionTimestamp, deletionGracePeriodSeconds: grace = 0 }: V1ObjectMeta,
  end: Exit | undefined,
  before: PodView | undefined,
): Pick<PodView, "deletedBy" | "deletedAt" | "interrupted"> {
  const deletedBy = timeOf(deletionTimestamp);
  if (!deletedBy) return {};
  const deletedAt = before?.deletedAt ?? (grace > 1 || !end ? deletedBy - grace * 1000 : undefined);
  if (before?.exit ?? before?.failedInit) return { deletedBy, deletedAt, interrupted: before?.interrupted };
  if (!end || end.code > SIGNALLED) return { deletedBy, deletedAt, interrupted: true };
  // With no earlier state, an exit with 0 just before the last delete may as well be an answer to SIGTERM.
  const earliest = deletedAt ?? (end.code === 0 ? deletedBy - LAST_DELETE_MS : deletedBy + 1);
  return { deletedBy, deletedAt, interrupted: !(Number(end.at) < earliest) };
}

/**
 * The kubelet's own stops count whatever the exit. Others only mark a pod before they delete it, and the mark stays for
 * minutes if that deletion fails.
 */
export function disruptionOf(status: V1PodStatus, exit: Exit | undefined, interrupted = false): PodView["disruption"] {
  const target = status.conditions?.find(({ type, status }) => type === "DisruptionTarget" && status === "True");
  const wasCutShort = interrupted || !exit || exit.code > SIGNALLED;
  // The node controller sets NodeLost on a pod that may go on running.
  const hasReason = status.reason && (status.reason !== "NodeLost" || wasCutShort);
  const source = hasReason ? status : (wasCutShort || target?.reason === "TerminationByKubelet") && target;
  return source ? { reason: source.reason ?? "", message: source.message ?? "" } : undefined;
}
