// The parts of a pod's log that diagnosis reads, with secrets masked.

import { cut } from "../../api/reasons.ts";
import { hasCode, isTransient, messageOf } from "../../kube/api-error.ts";
import { linesOf } from "../../kube/lines.ts";
import { MIB } from "../../spark/units.ts";
import type { LogPart } from "../../workload/decision.ts";
import { opensUncaught } from "../../workload/diagnose/main-thread.ts";
import type { PodView } from "../../workload/pod-view.ts";
import type { Pass } from "../write-status.ts";
import { childPath } from "./owned-objects.ts";
import { learnCredentials } from "./plan-attempt.ts";

/** limitBytes keeps the beginning of what tailLines selects, so it is set only to bound the cost of a monstrous log. */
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
const PATIENCE_MS = 20_000;
/** Of a log that may be too long to read whole at every turn. */
const UNREAD = { tailLines: 20_000, limitBytes: 8 * MIB };
const TRACE_LINES = 1200;
const DEADLINE_MS = 5000;

interface Reading {
  query: { tailLines?: number; limitBytes: number; sinceSeconds?: number };
  deadlineMs: number;
  keeps?: (line: string) => boolean;
}

async function keptEnd(pass: Pass, pod: PodView, { query, deadlineMs, keeps }: Reading): Promise<string> {
  const path = childPath(pass, "Pod", pod.name, "log");
  const response = await pass.client.open({ path, query: { container: pod.container, ...query }, deadlineMs });
  const lines = linesOf(response, MAX_LINE_LENGTH);
  let kept = "";
  for (let next = await lines.next(); ; next = await lines.next()) {
    const line = cut(next.value, MAX_LINE_LENGTH);
    if (!keeps || keeps(line)) kept += line + (next.done ? "" : "\n");
    if (next.done) return kept.slice(-MAX_CHARACTERS);
    if (kept.length > 2 * MAX_CHARACTERS) kept = kept.slice(-MAX_CHARACTERS);
  }
}

function unreadable(pass: Pass, pod: PodView, error: unknown): "" {
  if (!hasCode(error, 404))
    pass.log.warn({ pod: pod.name, error: messageOf(error) }, `could not read the ${pod.role}'s log`);
  return "";
}

/** A log that cannot be read is empty. For a driver that has just failed, a passing fault is thrown, to be tried again. */
function unmaskedLog(pass: Pass, pod: PodView, part: LogPart): Promise<string> {
  const isFinal = part === "tail";
  const reading = { query: PARTS[part], deadlineMs: isFinal ? PATIENCE_MS : DEADLINE_MS };
  return keptEnd(pass, pod, reading).catch((error: unknown) => {
    if (isFinal && isTransient(error) && Math.abs(Date.now() - Number(pod.exit?.at)) < PATIENCE_MS) throw error;
    return unreadable(pass, pod, error);
  });
}

async function masked(pass: Pass, log: string): Promise<string> {
  if (log === "") return log;
  await learnCredentials(pass);
  return pass.compute(() => pass.redactor.mask(log));
}

/** By pod. */
export async function readLogs(pass: Pass, pods: PodView[], part: LogPart): Promise<Record<string, string>> {
  const logs = pods.map(async (pod) => [pod.name, await masked(pass, await unmaskedLog(pass, pod, part))] as const);
  return Object.fromEntries(await Promise.all(logs));
}

/** A busy driver logs thousands of lines between two turns, so all that is new is sifted, and little of it kept. */
export async function readUncaught(pass: Pass, pod: PodView): Promise<string> {
  const [{ logTurns }, now] = [pass.caches, performance.now()];
  const query = { ...UNREAD, sinceSeconds: logTurns.unreadSeconds(pass.key, now) };
  let wanted = 0;
  const keeps = (line: string): boolean => (wanted = opensUncaught(line) ? TRACE_LINES : wanted - 1) > 0;
  const excerpt = await keptEnd(pass, pod, { query, deadlineMs: DEADLINE_MS, keeps }).then(
    (kept) => {
      logTurns.markRead(pass.key, now);
      return kept;
    },
    (error: unknown) => unreadable(pass, pod, error),
  );
  return masked(pass, excerpt);
}
