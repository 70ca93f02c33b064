import { type Attempt, attemptOf } from "../api/attempt.ts";
import { isError, summarize } from "../api/finding.ts";
import { hasCode, messageOf } from "../kube/client.ts";
import type { EndpointsResult, Need, Seen } from "../lifecycle/decision.ts";
import { releasedIn } from "../lifecycle/diagnosis/released-executors.ts";
import { type PodView, viewPod } from "../lifecycle/pod-view.ts";
import { moreMemory } from "../render/more-memory.ts";
import { plan } from "../render/plan.ts";
import { secretMasker } from "../render/secrets.ts";
import type { RawPod } from "./caches.ts";
import { childPath, listLabelled, sweep } from "./children.ts";
import { ensureEndpoints, pruneEndpoints } from "./endpoints.ts";
import { planOf } from "./live-plan.ts";
import type { Pass } from "./pass.ts";
import { submit } from "./submit.ts";

const LOG_PARTS = {
  head: { limitBytes: 256 * 1024 },
  tail: { tailLines: 600, limitBytes: 1024 * 1024 },
  last: { tailLines: 40, limitBytes: 256 * 1024 },
};
const LONGEST_LOG_LINE = 4000;

async function livePods(pass: Pass, known: PodView[], driverName: string | undefined): Promise<PodView[]> {
  const [labelled, named] = await Promise.all([
    listLabelled<RawPod>(pass, "Pod"),
    driverName ? pass.client.find<RawPod>(childPath(pass, "Pod", driverName)) : undefined,
  ]);
  const live = [...labelled, ...(named ? [named] : [])].map(viewPod);
  const pods = [...known.map((pod) => ({ ...pod, gone: true })), ...live];
  return [...new Map(pods.map((pod) => [pod.uid, pod])).values()];
}

async function syncEndpoints(pass: Pass, attempt: Attempt): Promise<EndpointsResult> {
  try {
    const { rendered, findings } = await planOf(pass, attempt);
    if (!rendered) return { problem: summarize(findings.filter(isError)) };
    const result = await ensureEndpoints(pass, rendered.endpoints);
    // A server's clients keep the old Service until the new one is there.
    if (!result.problem || !pass.connect) await pruneEndpoints(pass, rendered.endpoints, attempt.run);
    return result;
  } catch (error) {
    return { problem: `The Services and Ingresses could not be updated: ${messageOf(error)}.` };
  }
}

/** A log only adds detail, so one that cannot be read is empty. */
function unmaskedLog(pass: Pass, pod: PodView, part: keyof typeof LOG_PARTS): Promise<string> {
  const query = { container: pod.container, ...LOG_PARTS[part] };
  return pass.client
    .text({ path: childPath(pass, "Pod", pod.name, "log"), query, deadlineMs: 5000 })
    .catch((error: unknown) => {
      if (!hasCode(error, 404))
        pass.log.warn({ pod: pod.name, error: messageOf(error) }, `could not read the ${pod.role}'s log`);
      return "";
    });
}

async function readLog(pass: Pass, pod: PodView, part: keyof typeof LOG_PARTS): Promise<string> {
  const { app, settings } = pass;
  const log = await unmaskedLog(pass, pod, part);
  if (log === "") return log;
  const attempt = attemptOf(app.metadata.uid, pod.run, "");
  const { resolved } = await planOf(pass, attempt).catch(() => plan(app, { attempt, settings }));
  const lines = log.split("\n").map((line) => line.slice(0, LONGEST_LOG_LINE));
  return secretMasker(resolved)(lines.join("\n"));
}

/** Does what the state machine needs, and gives what it is then to see. */
export async function fulfil(pass: Pass, need: Need, seen: Seen): Promise<Seen> {
  switch (need.kind) {
    case "livePods":
      return { ...seen, pods: await livePods(pass, seen.pods, need.driverName), livePods: true };
    case "sweep":
      await sweep(pass, need.before);
      return { ...seen, swept: true };
    case "submit":
      return { ...seen, submission: await submit(pass, need.attempt) };
    case "endpoints":
      return { ...seen, endpoints: await syncEndpoints(pass, need.attempt) };
    case "log":
      return { ...seen, [need.part === "last" ? "lastLines" : "log"]: await readLog(pass, need.pod, need.part) };
    case "released": {
      const logs = [
        unmaskedLog(pass, need.driver, "tail"),
        ...need.executors.map((pod) => unmaskedLog(pass, pod, "last")),
      ];
      return { ...seen, released: releasedIn((await Promise.all(logs)).join("\n")) };
    }
    case "moreMemory": {
      const { resolved, rendered } = await planOf(pass, need.attempt).catch((error: unknown) => {
        if (!hasCode(error, 403, 404)) throw error;
        return { resolved: undefined, rendered: undefined };
      });
      return { ...seen, moreMemory: resolved ? { role: need.role, ...moreMemory(resolved, need, rendered) } : {} };
    }
  }
}
