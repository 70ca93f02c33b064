// Which batch scheduler does the gang scheduling, and the labels and annotations by which pods join their group.
import type { Application } from "../../api/application.ts";
import { objectName, shortened } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { type Conf, K8S } from "../../spark/conf-layers.ts";
import type { BatchSettings } from "../operator-settings.ts";
import type { GangScheduling } from "./resolved.ts";

/** Kubeflow's names. The name for scheduler-plugins must also fit in a label's value. */
export const podGroupNames = (name: string): { volcano: string; "scheduler-plugins": string } => ({
  volcano: objectName(`spark-${name}`, "pg"),
  "scheduler-plugins": `${shortened(name, 60)}-pg`,
});

export const taskGroupName = (role: Role): string => `spark-${role}`;

const MEMBERSHIP = {
  volcano: ["annotation", "scheduling.k8s.io/group-name"],
  yunikorn: ["annotation", "yunikorn.apache.org/task-group-name"],
  "scheduler-plugins": ["label", "scheduling.x-k8s.io/pod-group"],
} as const;

/** The operator's default is for applications that name no scheduler in any way. */
function chooseScheduler(conf: Conf, { spec }: Application, byDefault: string | undefined): string {
  const named = spec.batchScheduler?.trim() ?? "";
  const hasOwn = (role: Role): unknown =>
    conf.get(`${K8S}.${role}.scheduler.name`, `${K8S}.scheduler.name`) ?? spec[role]?.template?.spec?.schedulerName;
  if (named || !byDefault || ROLES.some(hasOwn)) return named;
  for (const role of ROLES) conf.set(`${K8S}.${role}.scheduler.name`, byDefault, { layer: "operator defaults" });
  return byDefault;
}

function styleOf(scheduler: string, { pluginNames }: BatchSettings): GangScheduling["style"] | undefined {
  if (scheduler === "volcano" || scheduler === "yunikorn") return scheduler;
  return pluginNames.includes(scheduler) ? "scheduler-plugins" : undefined;
}

function setQueueLabel(conf: Conf, role: Role, { batchSchedulerOptions: { queue } = {} }: Application["spec"]): void {
  const path = ["spec", "batchSchedulerOptions", "queue"];
  if (queue) conf.set(`${K8S}.${role}.label.queue`, queue, { layer: "field", path });
}

export function resolveBatchScheduler(conf: Conf, app: Application, batch: BatchSettings): GangScheduling | undefined {
  const { metadata, spec } = app;
  const style = styleOf(chooseScheduler(conf, app, batch.defaultScheduler), batch);
  if (!style) return undefined;

  const [map, key] = MEMBERSHIP[style];
  const { template } = spec.driver ?? {};
  const hasOwnGroup = !!(conf.get(`${K8S}.driver.${map}.${key}`) ?? template?.metadata?.[`${map}s`]?.[key]);
  // YuniKorn reads the queue from the pods, so the queue applies to the user's own task group too.
  if (hasOwnGroup && style !== "yunikorn") return undefined;
  for (const role of ROLES) {
    const group = style === "yunikorn" ? taskGroupName(role) : podGroupNames(metadata.name)[style];
    if (!hasOwnGroup) conf.set(`${K8S}.${role}.${map}.${key}`, group, { layer: "set by the operator" });
    if (style === "yunikorn") setQueueLabel(conf, role, spec);
  }
  return { ...spec.batchSchedulerOptions, style, hasOwnGroup };
}
