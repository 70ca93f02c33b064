// Gang scheduling: a PodGroup, or YuniKorn's task groups. Their resources are read from the built pods, and so match them.

import type { Role } from "../../api/pod-spec.ts";
import { K8S } from "../../spark/conf-layers.ts";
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

/** YuniKorn reserves resources with placeholder pods, which must fit the same nodes as the real ones. */
function taskGroup(role: Role, minMember: number, { spec }: Pod, labels: object): object {
  const { nodeSelector, tolerations, affinity, topologySpreadConstraints } = spec;
  const placement = { nodeSelector, tolerations, affinity, topologySpreadConstraints };
  return { name: taskGroupName(role), minMember, minResource: asQuantities(podRequests(spec)), ...placement, labels };
}

export function addPodGroup(app: Resolved, driver: Pod, executor: Pod): { driver: Pod; podGroup?: Child } {
  if (!app.gangScheduling || app.gangScheduling.hasOwnGroup) return { driver };
  const { style, queue, priorityClassName, resources } = app.gangScheduling;
  const executors = firstExecutors(app.conf);
  if (style === "yunikorn") {
    // Only the role's own labels: with the operator's, a placeholder would be taken for a driver.
    const labelsOf = (role: Role): object => {
      const all = app.conf.under(`${K8S}.${role}.label.`);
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
