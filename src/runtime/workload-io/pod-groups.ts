// A job's PodGroup: finding it, recreating it, reading why it waits, and deleting it.
import type { StoredApplication } from "../../api/application.ts";
import { attemptOf } from "../../api/attempt-ids.ts";
import { ignoreRefusal } from "../../kube/api-error.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import { POD_GROUP_VERSIONS } from "../../plan/build/pod-group.ts";
import { podGroupNames } from "../../plan/resolve/batch-scheduler.ts";
import { findCondition } from "../../workload/conditions.ts";
import type { PodGroupView } from "../../workload/decide-types.ts";
import type { WorkloadContext } from "./context.ts";
import { createOrFind, replaceableRun } from "./owned-objects.ts";
import { planOf } from "./plan-attempt.ts";

interface PodGroup extends KubeObject {
  spec?: { queue?: string; minResources?: Record<string, unknown> };
  status?: { phase?: string };
}

type Found = { style: keyof typeof POD_GROUP_VERSIONS; path: string; group: PodGroup };

const MAX_NAMED = 3;
/** A job that is blocked for one of these reasons holds its PodGroup's resources, and does nothing with them. */
const CANNOT_START = /^(ImagePullFailed|\w+Missing|VolumeMountFailed|ContainerStartFailed)$/;

/** Finds PodGroups by name, since Kubeflow's have no labels. Most clusters have neither CRD, and some refuse the read. */
async function findGroups({ workload, client, adapter, renderSettings }: WorkloadContext): Promise<Found[]> {
  const { name, namespace } = workload.metadata;
  const styles = adapter.podGroups && renderSettings.batch ? (["volcano", "scheduler-plugins"] as const) : [];
  const found = styles.map(async (style): Promise<Found[]> => {
    const resource = { apiVersion: POD_GROUP_VERSIONS[style], plural: "podgroups" };
    const path = pathOf(resource, namespace, podGroupNames(name)[style]);
    const group = await client.find<PodGroup>(path).catch(ignoreRefusal);
    return group ? [{ style, path, group }] : [];
  });
  return (await Promise.all(found)).flat();
}

export async function deletePodGroups(context: WorkloadContext, before: number): Promise<void> {
  for (const { path, group } of await findGroups(context))
    if (Number(replaceableRun(context, group)) < before) await context.client.delete(path, { uid: group.metadata.uid });
}

/** A pod whose PodGroup was deleted is never scheduled. */
async function recreatePodGroup(context: WorkloadContext): Promise<void> {
  const { run = 1, specHash = "" } = context.workload.status?.firesteel ?? {};
  const group = (await planOf(context, attemptOf(context.workload.metadata.uid, run, specHash))).rendered?.podGroup;
  if (!group || !(await createOrFind(context, group)).isNew) return;
  const message = `The PodGroup ${group.metadata.name} was deleted while pods waited for it, and is made again.`;
  context.emit({ type: "Warning", reason: "PodGroupRestored", message });
}

/** The jobs of other namespaces are only counted, since their names are another team's. */
function blockedHolders({ workload, adapter }: WorkloadContext): string | undefined {
  const reasonOf = (job: StoredApplication): string => findCondition(job, "Blocked")?.reason ?? "";
  const holders = [...(adapter.podGroups?.blocked.values() ?? [])].filter(
    (other) => other.metadata.uid !== workload.metadata.uid && CANNOT_START.test(reasonOf(other)),
  );
  const named = holders
    .filter(({ metadata }) => metadata.namespace === workload.metadata.namespace)
    .map((other) => `${other.metadata.name} (${reasonOf(other)})`)
    .sort()
    .slice(0, MAX_NAMED);
  const rest = holders.length - named.length;
  const all = [...named, ...(rest > 0 ? [`${rest} more here or in other namespaces`] : [])];
  return all.length > 0 ? `jobs that cannot start: ${all.join(", ")}` : undefined;
}

/** Volcano's warnings repeat the pod's own condition. The cause is in its normal events. */
async function latestMessages({ client }: WorkloadContext, { metadata }: PodGroup): Promise<string[]> {
  const fieldSelector = `involvedObject.uid=${metadata.uid},type=Normal,reason=Unschedulable`;
  const events = await client
    .list<{ message?: string; lastTimestamp?: string }>(pathOf(RESOURCES.Event, metadata.namespace), { fieldSelector })
    .catch(ignoreRefusal);
  const latestFirst = (events ?? []).sort((a, b) => String(b.lastTimestamp).localeCompare(String(a.lastTimestamp)));
  return [...new Set(latestFirst.map(({ message = "" }) => message))].slice(0, 2);
}

export async function observePodGroup(context: WorkloadContext): Promise<PodGroupView> {
  const found = await findGroups(context);
  if (found.length === 0) await recreatePodGroup(context).catch(ignoreRefusal);
  const group = found.find(({ style }) => style === "volcano")?.group;
  if (!group) return {};
  const { metadata, spec, status } = group;
  const isAdmitted = (status?.phase || "Pending") !== "Pending";
  const amounts = Object.entries(spec?.minResources ?? {}).map(([name, amount]) => `${name} ${String(amount)}`);
  return {
    volcano: {
      name: metadata.name,
      queue: spec?.queue || "default",
      minResources: amounts.join(", ") || "room",
      isAdmitted,
      events: isAdmitted ? [] : await latestMessages(context, group),
      blockedHolders: isAdmitted ? undefined : blockedHolders(context),
    },
  };
}
