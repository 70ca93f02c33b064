// What a batch scheduler is asked to set aside. It is read off the rendered pods, and so cannot differ from them.
import type { Role } from "../../api/pod-spec.ts";
import { firstExecutors } from "../../spark/executors.ts";
import { podGroupNames, taskGroupName } from "../resolve/batch-scheduler.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import type { Pod } from "./pod/driver.ts";
import { asQuantities, podRequests, sum, times } from "./pod/requests.ts";

export const POD_GROUP_VERSIONS = {
  volcano: "scheduling.volcano.sh/v1beta1",
  "scheduler-plugins": "scheduling.x-k8s.io/v1alpha1",
};

/** YuniKorn holds the room with placeholder pods, which must fit the same nodes as the real ones. */
function taskGroup(role: Role, minMember: number, { spec }: Pod, labels: object): object {
  const { nodeSelector, tolerations, affinity, topologySpreadConstraints } = spec;
  const minResource = asQuantities(podRequests(spec));
  return {
    name: taskGroupName(role),
    minMember,
    minResource,
    nodeSelector,
    tolerations,
    affinity,
    topologySpreadConstraints,
    labels,
  };
}

export function addPodGroup(app: Resolved, driver: Pod, executor: Pod): { driver: Pod; podGroup?: Child } {
  if (!app.gang || app.gang.hasOwnGroup) return { driver };
  const { style, queue, priorityClassName, resources } = app.gang;
  const executors = firstExecutors(app.conf);
  if (style === "yunikorn") {
    // Only the role's own labels: with ours, a placeholder would pass for a driver.
    const labelsOf = (role: Role): object => {
      const all = app.conf.under(`spark.kubernetes.${role}.label.`);
      return Object.fromEntries(
        all.filter(([, { path }]) => path?.[1] === role).map(([name, { value }]) => [name, value]),
      );
    };
    const groups = [
      taskGroup("driver", 1, driver, labelsOf("driver")),
      ...(executors > 0 ? [taskGroup("executor", executors, executor, labelsOf("executor"))] : []),
    ];
    const annotations = { "yunikorn.apache.org/task-groups": JSON.stringify(groups), ...driver.metadata.annotations };
    return { driver: { ...driver, metadata: { ...driver.metadata, annotations } } };
  }
  const total = asQuantities(sum(podRequests(driver.spec), times(executors, podRequests(executor.spec))));
  const given = Object.entries(resources ?? {}).map(([name, amount]): [string, string] => [name, String(amount)]);
  const options = style === "volcano" && {
    queue: queue || undefined,
    priorityClassName: priorityClassName || undefined,
    ...(given.length > 0 && { minResources: Object.fromEntries(given) }),
  };
  const podGroup: Child = {
    apiVersion: POD_GROUP_VERSIONS[style],
    kind: "PodGroup",
    metadata: childMetadata(app, podGroupNames(app.metadata.name)[style]),
    // One member, since there are no executors until the driver runs.
    spec: { minMember: 1, minResources: total, ...options },
  };
  return { driver, podGroup };
}
