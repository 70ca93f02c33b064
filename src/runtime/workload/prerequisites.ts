import { parseApplication } from "../../api/application.ts";
import type { Attempt } from "../../api/attempt.ts";
import { isError, summarize } from "../../api/finding.ts";
import {
  KUEUE_WORKLOADS,
  type KueueWorkload,
  type KueueWorkloadView,
  viewKueueWorkload,
  workloadSelector,
} from "../../api/kueue.ts";
import { hasCode, ignoreRefusal, messageOf } from "../../kube/api-error.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import { isCovered } from "../../plan/kueue-quota.ts";
import { increaseMemory } from "../../plan/raise-memory.ts";
import type { EndpointsResult, Observed, Prerequisite } from "../../workload/decision.ts";
import { type PodView, viewPod } from "../../workload/pod-view.ts";
import type { RawPod } from "../caches.ts";
import type { Pass } from "../write-status.ts";
import { sweep } from "./clean-up.ts";
import { submit } from "./create-driver.ts";
import { ensureEndpoints, pruneEndpoints } from "./endpoints.ts";
import { childPath, listLabelled } from "./owned-objects.ts";
import { planOf, specErrors } from "./plan-attempt.ts";
import { seePodGroup } from "./pod-groups.ts";
import { readLogs, readUncaught } from "./pod-logs.ts";

async function livePods(pass: Pass, known: PodView[], driverName: string | undefined): Promise<PodView[]> {
  const before = new Map(known.map((pod) => [pod.uid, pod]));
  const view = (pod: RawPod): PodView => viewPod(pod, before.get(pod.metadata.uid));
  const live: PodView[] = [];
  for await (const pod of listLabelled<RawPod>(pass, "Pod")) live.push(view(pod));
  const named = driverName && (await pass.client.find<RawPod>(childPath(pass, "Pod", driverName)));
  if (named) live.push(view(named));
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

/** From a live read, since a watch of events may be behind the watch of pods. */
async function evictionOf({ client, app }: Pass, { uid }: PodView): Promise<string> {
  const fieldSelector = `involvedObject.uid=${uid},reason=Evicted`;
  const [event] = await client
    .list<{ message?: string }>(pathOf(RESOURCES.Event, app.metadata.namespace), { fieldSelector })
    .catch((error: unknown) => (hasCode(error, 403) ? [] : Promise.reject(error as Error)));
  return event ? event.message || "Evicted" : "";
}

/** None if the operator's role is of someone else's making and leaves them out. */
async function workloadsOf({ client, app }: Pass): Promise<KueueWorkloadView[] | null> {
  const { namespace, uid } = app.metadata;
  const workloads = await client
    .list<KueueWorkload>(pathOf(KUEUE_WORKLOADS, namespace), { labelSelector: workloadSelector(uid) })
    .catch((error: unknown) => {
      if (!hasCode(error, 403, 404)) throw error;
      return hasCode(error, 403) ? [] : null;
    });
  if (!workloads) return null;
  const spec = parseApplication({ metadata: { name: app.metadata.name }, spec: app.spec }).object?.spec;
  return workloads.map((workload) => {
    const view = viewKueueWorkload(workload);
    const isOutdated = view.admissionState === "admitted" && spec && !isCovered(spec, workload);
    return isOutdated
      ? { ...view, admissionState: "waiting", message: "its Workload is from before the last edit" }
      : view;
  });
}

/** Does what the state machine needs, and gives what it is then to see. */
export async function satisfy(pass: Pass, need: Prerequisite, seen: Observed): Promise<Observed> {
  switch (need.kind) {
    case "livePods":
      return { ...seen, pods: await livePods(pass, seen.pods, need.driverName), livePods: true };
    case "sweep":
      await sweep(pass, need.before);
      return { ...seen, swept: true };
    case "workloads":
      return { ...seen, workloads: await workloadsOf(pass) };
    case "specErrors":
      // A sparkConfigMap that cannot be read is no error of the spec, and the submission reports it.
      return { ...seen, specErrors: (await specErrors(pass).catch(ignoreRefusal)) ?? "" };
    case "podGroup":
      return { ...seen, podGroup: await seePodGroup(pass) };
    case "submit":
      return { ...seen, submission: await submit(pass, need.attempt) };
    case "endpoints":
      return { ...seen, endpoints: await syncEndpoints(pass, need.attempt) };
    case "eviction":
      return { ...seen, eviction: await evictionOf(pass, need.pod) };
    case "log": {
      const logs = await readLogs(pass, [need.pod], need.part);
      return { ...seen, [need.part === "last" ? "lastLines" : "log"]: logs[need.pod.name] };
    }
    case "uncaught":
      return { ...seen, uncaught: await readUncaught(pass, need.pod) };
    case "executorLogs":
      return { ...seen, executorLogs: await readLogs(pass, [need.driver, ...need.executors], "recent") };
    case "moreMemory": {
      const { resolved, rendered } = (await planOf(pass, need.attempt).catch(ignoreRefusal)) ?? {};
      return {
        ...seen,
        increaseMemory: resolved ? { role: need.role, ...increaseMemory(resolved, need, rendered) } : {},
      };
    }
  }
}
