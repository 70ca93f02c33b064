// Satisfies the state machine's prerequisites.
import { parseApplication } from "../../api/application.ts";
import { KUEUE_WORKLOADS, type KueueWorkload, viewKueueWorkload, workloadSelector } from "../../api/kueue.ts";
import { hasCode, ignoreCodes, ignoreRefusal } from "../../kube/api-error.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import { hasQuotaFor } from "../../plan/kueue-quota.ts";
import { increaseMemory } from "../../plan/memory-increase.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Observed, Prerequisite } from "../../workload/decide-types.ts";
import { type PodView, viewPod } from "../../workload/pod-view.ts";
import type { WorkloadContext } from "./context.ts";
import { createDriver } from "./create-driver.ts";
import { cleanUp } from "./delete-old-attempts.ts";
import { updateEndpoints } from "./endpoints.ts";
import { childPath, listLabelled } from "./owned-objects.ts";
import { planOf, specErrors } from "./plan-attempt.ts";
import type { RawPod } from "./pod-cache.ts";
import { observePodGroup } from "./pod-groups.ts";
import { readLogs, readUncaught } from "./pod-logs.ts";

/** What is to be added to `observed`. */
type Answer = Partial<Observed>;

/** `known` pods that the list lacks are deleted. The driver is also read by name, since it may have lost its label. */
async function listLivePods(context: WorkloadContext, known: PodView[], driverName?: string): Promise<Answer> {
  const before = new Map(known.map((pod) => [pod.uid, pod]));
  const live = new Map<string, PodView>();
  const add = (pod: RawPod): unknown => live.set(pod.metadata.uid, viewPod(pod, before.get(pod.metadata.uid)));
  for await (const pod of listLabelled<RawPod>(context, "Pod")) add(pod);
  const driver = driverName ? await context.client.find<RawPod>(childPath(context, "Pod", driverName)) : undefined;
  const isDriverUnwatched = driver && !live.has(driver.metadata.uid);
  if (driver) add(driver);
  const pods = new Map([...known.map((pod) => [pod.uid, { ...pod, isDeleted: true }] as const), ...live]);
  return { pods: [...pods.values()], livePods: { isDriverUnwatched } };
}

/** From a live read, since a watch of events may be behind the watch of pods. */
async function readEviction({ client, workload }: WorkloadContext, { uid }: PodView): Promise<string> {
  const fieldSelector = `involvedObject.uid=${uid},reason=Evicted`;
  const events = await client
    .list<{ message?: string }>(pathOf(RESOURCES.Event, workload.metadata.namespace), { fieldSelector })
    .catch(ignoreCodes(403));
  const event = events?.[0];
  return event ? event.message || "Evicted" : "";
}

/** Null where Kueue is not installed, and empty if a custom role for the operator leaves Workloads out. */
async function readKueueWorkloads({ client, workload }: WorkloadContext): Promise<Observed["kueueWorkloads"]> {
  const { namespace, uid } = workload.metadata;
  const workloads = await client
    .list<KueueWorkload>(pathOf(KUEUE_WORKLOADS, namespace), { labelSelector: workloadSelector(uid) })
    .catch((error: unknown) => {
      if (!hasCode(error, 403, 404)) throw error;
      return hasCode(error, 403) ? [] : null;
    });
  if (!workloads) return null;
  const spec = parseApplication({ metadata: { name: workload.metadata.name }, spec: workload.spec }).object?.spec;
  const outdated = { admissionState: "waiting", message: "its Workload is from before the last edit" } as const;
  return workloads.map((each) => {
    const view = viewKueueWorkload(each);
    return view.admissionState === "admitted" && spec && !hasQuotaFor(spec, each) ? { ...view, ...outdated } : view;
  });
}

const memoryFor = (plan: Plan | undefined, wanted: Prerequisite & { kind: "moreMemory" }): Observed["moreMemory"] =>
  plan?.resolved ? { role: wanted.role, ...increaseMemory(plan.resolved, wanted, plan.rendered) } : {};

export async function satisfy(context: WorkloadContext, wanted: Prerequisite, observed: Observed): Promise<Answer> {
  switch (wanted.kind) {
    case "livePods":
      return listLivePods(context, observed.pods, wanted.driverName);
    case "cleanUp":
      await cleanUp(context, wanted.before);
      return { cleanedUp: true };
    case "kueueWorkloads":
      return { kueueWorkloads: await readKueueWorkloads(context) };
    case "specErrors":
      // A sparkConfigMap that cannot be read is no error of the spec, and the submission reports it.
      return { specErrors: (await specErrors(context).catch(ignoreRefusal)) ?? "" };
    case "podGroup":
      return { podGroup: await observePodGroup(context) };
    case "submit":
      return { submission: await createDriver(context, wanted.attempt) };
    case "endpoints":
      return { endpoints: await updateEndpoints(context, wanted) };
    case "eviction":
      return { eviction: await readEviction(context, wanted.pod) };
    case "log": {
      const log = (await readLogs(context, [wanted.pod], wanted.part))[wanted.pod.name];
      return wanted.part === "last" ? { lastLines: log } : { log };
    }
    case "uncaught":
      return { uncaught: await readUncaught(context, wanted.pod) };
    case "executorLogs":
      return { executorLogs: await readLogs(context, [wanted.driver, ...wanted.executors], "recent") };
    case "moreMemory":
      return { moreMemory: memoryFor(await planOf(context, wanted.attempt).catch(ignoreRefusal), wanted) };
  }
}
