// The parts of a pod's log that diagnosis reads, with secrets masked.

import { cut } from "../../api/reasons.ts";
import { hasCode, isTransient, messageOf } from "../../kube/api-error.ts";
import { linesOf } from "../../kube/stream-lines.ts";
import { MIB } from "../../spark/units.ts";
import type { LogPart } from "../../workload/decide-types.ts";
import { startsUncaughtExcerpt } from "../../workload/diagnose/dead-main-thread.ts";
import type { PodView } from "../../workload/pod-view.ts";
import type { WorkloadContext } from "./context.ts";
import { childPath } from "./owned-objects.ts";
import { learnCredentials } from "./plan-attempt.ts";

/** limitBytes keeps the beginning of what tailLines selects, so it is set only to bound the cost of a huge log. */
const PARTS: Record<LogPart, { tailLines?: number; limitBytes: number }> = {
  head: { limitBytes: MIB / 4 },
  // A StackOverflowError alone has 1,024 lines, and a large job logs thousands as it shuts down.
  tail: { tailLines: 5000, limitBytes: 32 * MIB },
  recent: { tailLines: 600, limitBytes: MIB },
  last: { tailLines: 40, limitBytes: MIB / 4 },
};
const MAX_LINE_LENGTH = 4000;
const MAX_CHARACTERS = MIB;
/** How long after a driver's exit its log is worth waiting for, since the cause decides what is retried and raised. */
const FINAL_LOG_WAIT_MS = 20_000;
/** Bounds a poll of a log that may be too long to read whole. */
const POLL_LIMITS = { tailLines: 20_000, limitBytes: 8 * MIB };
const TRACE_LINES = 1200;
const DEADLINE_MS = 5000;

interface LogRead {
  query: { tailLines?: number; limitBytes: number; sinceSeconds?: number };
  deadlineMs: number;
  keeps?: (line: string) => boolean;
}

async function readEnd(context: WorkloadContext, pod: PodView, { query, deadlineMs, keeps }: LogRead): Promise<string> {
  const path = childPath(context, "Pod", pod.name, "log");
  const response = await context.client.open({ path, query: { container: pod.container, ...query }, deadlineMs });
  const lines = linesOf(response, MAX_LINE_LENGTH);
  let kept = "";
  for (let next = await lines.next(); ; next = await lines.next()) {
    const line = cut(next.value, MAX_LINE_LENGTH);
    if (!keeps || keeps(line)) kept += line + (next.done ? "" : "\n");
    if (next.done) return kept.slice(-MAX_CHARACTERS);
    if (kept.length > 2 * MAX_CHARACTERS) kept = kept.slice(-MAX_CHARACTERS);
  }
}

function unreadable(context: WorkloadContext, pod: PodView, error: unknown): "" {
  if (!hasCode(error, 404))
    context.log.warn({ pod: pod.name, error: messageOf(error) }, `could not read the ${pod.role}'s log`);
  return "";
}

/** A log that cannot be read is empty. For a driver that has just failed, a transient error is thrown, so that the read is tried again. */
function unmaskedLog(context: WorkloadContext, pod: PodView, part: LogPart): Promise<string> {
  const isFinal = part === "tail";
  const reading = { query: PARTS[part], deadlineMs: isFinal ? FINAL_LOG_WAIT_MS : DEADLINE_MS };
  return readEnd(context, pod, reading).catch((error: unknown) => {
    if (isFinal && isTransient(error) && Math.abs(Date.now() - Number(pod.exit?.at)) < FINAL_LOG_WAIT_MS) throw error;
    return unreadable(context, pod, error);
  });
}

async function masked(context: WorkloadContext, log: string): Promise<string> {
  if (log === "") return log;
  await learnCredentials(context);
  return context.compute(() => context.redactor.mask(log));
}

/** The logs by pod name. */
export async function readLogs(
  context: WorkloadContext,
  pods: PodView[],
  part: LogPart,
): Promise<Record<string, string>> {
  const logs = pods.map(
    async (pod) => [pod.name, await masked(context, await unmaskedLog(context, pod, part))] as const,
  );
  return Object.fromEntries(await Promise.all(logs));
}

/** A busy driver logs thousands of lines between two polls, so all new lines are read, and only the uncaught exceptions kept. */
export async function readUncaught(context: WorkloadContext, pod: PodView): Promise<string> {
  const [{ logPoller }, now] = [context.adapter, performance.now()];
  const query = { ...POLL_LIMITS, sinceSeconds: logPoller?.unreadSeconds(context.key, now) };
  let wanted = 0;
  const keeps = (line: string): boolean => (wanted = startsUncaughtExcerpt(line) ? TRACE_LINES : wanted - 1) > 0;
  const excerpt = await readEnd(context, pod, { query, deadlineMs: DEADLINE_MS, keeps }).then(
    (kept) => {
      logPoller?.markRead(context.key, now);
      return kept;
    },
    (error: unknown) => unreadable(context, pod, error),
  );
  return masked(context, excerpt);
}
