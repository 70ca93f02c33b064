// The parts of a pod's log that diagnosis reads, with secrets masked.
import { attemptOf } from "../api/attempt.ts";
import { hasCode, isPassing, messageOf } from "../kube/api-error.ts";
import { linesOf } from "../kube/lines.ts";
import type { LogPart } from "../lifecycle/decision.ts";
import type { PodView } from "../lifecycle/pod-view.ts";
import { plan } from "../render/plan.ts";
import { secretMasker } from "../render/secrets.ts";
import { MIB } from "../spark/units.ts";
import { childPath } from "./children.ts";
import { planOf } from "./live-plan.ts";
import type { Pass } from "./pass.ts";

/** limitBytes keeps the beginning of what tailLines selects, so it is set only to bound the cost of a monstrous log. */
const PARTS: Record<LogPart, { tailLines?: number; limitBytes: number }> = {
  head: { limitBytes: MIB / 4 },
  // A StackOverflowError alone has 1,024 lines, and a large job logs thousands as it shuts down.
  tail: { tailLines: 5000, limitBytes: 32 * MIB },
  recent: { tailLines: 600, limitBytes: MIB },
  last: { tailLines: 40, limitBytes: MIB / 4 },
};
const LONGEST_LINE = 4000;
const KEPT_CHARACTERS = MIB;
/** How long after a driver's exit its log is worth waiting for, since the cause decides what is retried and raised. */
const PATIENCE_MS = 20_000;

async function keptEnd(pass: Pass, pod: PodView, part: LogPart, deadlineMs: number): Promise<string> {
  const query = { container: pod.container, ...PARTS[part] };
  const lines = linesOf(await pass.client.open({ path: childPath(pass, "Pod", pod.name, "log"), query, deadlineMs }));
  let kept = "";
  for (let next = await lines.next(); ; next = await lines.next()) {
    kept += next.value.slice(0, LONGEST_LINE) + (next.done ? "" : "\n");
    if (next.done) return kept.slice(-KEPT_CHARACTERS);
    if (kept.length > 2 * KEPT_CHARACTERS) kept = kept.slice(-KEPT_CHARACTERS);
  }
}

/** A log that cannot be read is empty. For a driver that has just failed, a passing fault is thrown, to be tried again. */
function unmaskedLog(pass: Pass, pod: PodView, part: LogPart): Promise<string> {
  const isFinal = part === "tail";
  return keptEnd(pass, pod, part, isFinal ? PATIENCE_MS : 5000).catch((error: unknown) => {
    if (isFinal && isPassing(error) && Math.abs(Date.now() - Number(pod.exit?.at)) < PATIENCE_MS) throw error;
    if (!hasCode(error, 404))
      pass.log.warn({ pod: pod.name, error: messageOf(error) }, `could not read the ${pod.role}'s log`);
    return "";
  });
}

/** By pod, for pods of one run. Finding the secrets takes a whole plan, so that is done once for all. */
export async function readLogs(
  pass: Pass,
  pods: [PodView, ...PodView[]],
  part: LogPart,
): Promise<Record<string, string>> {
  const { app, settings } = pass;
  const logs = await Promise.all(pods.map(async (pod) => [pod.name, await unmaskedLog(pass, pod, part)] as const));
  if (logs.every(([, log]) => log === "")) return Object.fromEntries(logs);
  const attempt = attemptOf(app.metadata.uid, pods[0].run, "");
  const { resolved } = await planOf(pass, attempt).catch(() => plan(app, { attempt, settings }));
  const mask = secretMasker(resolved);
  return Object.fromEntries(logs.map(([name, log]) => [name, mask(log)]));
}
