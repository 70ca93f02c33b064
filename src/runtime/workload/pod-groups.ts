// An application's PodGroup: finding it, making it again, reading why it waits, and deleting it.
import type { StoredApplication } from "../../api/application.ts";
import { attemptOf } from "../../api/attempt.ts";
import { ignoreRefusal } from "../../kube/api-error.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import { POD_GROUP_VERSIONS } from "../../plan/build/pod-group.ts";
import { podGroupNames } from "../../plan/resolve/batch-scheduler.ts";
import type { PodGroupView } from "../../workload/decision.ts";
import type { Pass } from "../write-status.ts";
import { createOrFind, ownRun } from "./owned-objects.ts";
import { planOf } from "./plan-attempt.ts";

interface PodGroup extends KubeObject {
  spec?: { queue?: string; minResources?: Record<string, unknown> };
  status?: { phase?: string };
}

interface Found {
  style: keyof typeof POD_GROUP_VERSIONS;
  path: string;
  group: PodGroup;
}

const MAX_NAMED = 3;
/** With these a job has its node, or its reservation at least, and does nothing with it. */
const HOLDS_IN_VAIN = /^(ImagePullFailed|\w+Missing|VolumeMountFailed|ContainerStartFailed)$/;

/** By name, since Kubeflow's have no labels. Most clusters have neither CRD, and some give us no right to them. */
async function findGroups({ app, client, connect, settings }: Pass): Promise<Found[]> {
  const { name, namespace } = app.metadata;
  const styles = connect || !settings.batch ? [] : (["volcano", "scheduler-plugins"] as const);
  const found = styles.map(async (style): Promise<Found[]> => {
    const resource = { apiVersion: POD_GROUP_VERSIONS[style], plural: "podgroups" };
    const path = pathOf(resource, namespace, podGroupNames(name)[style]);
    const group = await client.find<PodGroup>(path).catch(ignoreRefusal);
    return group ? [{ style, path, group }] : [];
  });
  return (await Promise.all(found)).flat();
}

export async function deletePodGroups(pass: Pass, before: number): Promise<void> {
  for (const { path, group } of await findGroups(pass))
    if (Number(ownRun(pass, group)) < before) await pass.client.delete(path, { uid: group.metadata.uid });
}

/** Without its group a pod is never placed. */
async function makeAgain(pass: Pass): Promise<void> {
  const { run = 1, specHash = "" } = pass.app.status?.firesteel ?? {};
  const group = (await planOf(pass, attemptOf(pass.app.metadata.uid, run, specHash))).rendered?.podGroup;
  if (!group || !(await createOrFind(pass, group)).isNew) return;
  const message = `The PodGroup ${group.metadata.name} was deleted while pods waited for it, and is made again.`;
  pass.emit({ type: "Warning", reason: "PodGroupRestored", message });
}

/** Another team's jobs are counted, and not named. */
function blockedHolders({ app, caches }: Pass): string | undefined {
  const reasonOf = ({ status }: StoredApplication): string =>
    status?.conditions?.find(({ type }) => type === "Blocked")?.reason ?? "";
  const holders = [...caches.blockedWithPodGroup.values()].filter(
    (other) => other.metadata.uid !== app.metadata.uid && HOLDS_IN_VAIN.test(reasonOf(other)),
  );
  const named = holders
    .filter(({ metadata }) => metadata.namespace === app.metadata.namespace)
    .map((other) => `${other.metadata.name} (${reasonOf(other)})`)
    .sort()
    .slice(0, MAX_NAMED);
  const rest = holders.length - named.length;
  const all = [...named, ...(rest > 0 ? [`${rest} more here or in other namespaces`] : [])];
  return all.length > 0 ? `jobs that cannot start: ${all.join(", ")}` : undefined;
}

export async function seePodGroup(pass: Pass): Promise<PodGroupView> {
  const found = await findGroups(pass);
  if (found.length === 0) await makeAgain(pass).catch(ignoreRefusal);
  const group = found.find(({ style }) => style === "volcano")?.group;
  if (!group) return {};
  const { metadata, spec, status } = group;
  const isAdmitted = (status?.phase || "Pending") !== "Pending";
  // Volcano's warnings repeat the pod's own condition. The cause is in its normal events.
  const fieldSelector = `involvedObject.uid=${metadata.uid},type=Normal,reason=Unschedulable`;
  const events = isAdmitted
    ? []
    : await pass.client
        .list<{ message?: string; lastTimestamp?: string }>(pathOf(RESOURCES.Event, metadata.namespace), {
          fieldSelector,
        })
        .catch(ignoreRefusal);
  const latestFirst = (events ?? []).sort((a, b) => String(b.lastTimestamp).localeCompare(String(a.lastTimestamp)));
  const asks = Object.entries(spec?.minResources ?? {}).map(([name, amount]) => `${name} ${String(amount)}`);
  return {
    volcano: {
      name: metadata.name,
      queue: spec?.queue || "default",
      asks: asks.join(", ") || "room",
      isAdmitted,
      events: [...new Set(latestFirst.map(({ message = "" }) => message))].slice(0, 2),
      blockedHolders: isAdmitted ? undefined : blockedHolders(pass),
    },
  };
}
