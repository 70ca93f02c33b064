// Which batch scheduler gets a reservation, and the labels and annotations by which pods join it.
import type { Application } from "../../api/application.ts";
import { objectName, shortened } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { type Conf, K8S } from "../../spark/conf.ts";
import type { BatchSettings } from "../settings.ts";
import type { Gang } from "./resolved.ts";

/** Kubeflow's names. That of scheduler-plugins is a label's value too. */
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
function chooseScheduler(conf: Conf, { spec }: Application, byDefault: string | undefined): string | undefined {
  const named = spec.batchScheduler?.trim();
  const hasOwn = (role: Role): unknown =>
    conf.get(`${K8S}.${role}.scheduler.name`, `${K8S}.scheduler.name`) ?? spec[role]?.template?.spec?.schedulerName;
  if (named || !byDefault || ROLES.some(hasOwn)) return named;
  for (const role of ROLES) conf.set(`${K8S}.${role}.scheduler.name`, byDefault, { layer: "operator defaults" });
  return byDefault;
}

export function resolveBatchScheduler(conf: Conf, application: Application, batch: BatchSettings): Gang | undefined {
  const { metadata, spec } = application;
  const name = chooseScheduler(conf, application, batch.defaultScheduler) ?? "";
  const isPlugin = batch.pluginNames.includes(name);
  const style = name === "volcano" || name === "yunikorn" ? name : isPlugin ? "scheduler-plugins" : undefined;
  if (!style) return undefined;

  const [place, key] = MEMBERSHIP[style];
  const hasOwnGroup = !!(
    conf.get(`${K8S}.driver.${place}.${key}`) ?? spec.driver?.template?.metadata?.[`${place}s`]?.[key]
  );
  // YuniKorn reads the queue from the pods, so it holds for a group of the user's own too.
  if (hasOwnGroup && style !== "yunikorn") return undefined;
  const queue = spec.batchSchedulerOptions?.queue;
  for (const role of ROLES) {
    const group = style === "yunikorn" ? taskGroupName(role) : podGroupNames(metadata.name)[style];
    if (!hasOwnGroup) conf.set(`${K8S}.${role}.${place}.${key}`, group, { layer: "set by the operator" });
    if (style === "yunikorn" && queue)
      conf.set(`${K8S}.${role}.label.queue`, queue, {
        layer: "field",
        path: ["spec", "batchSchedulerOptions", "queue"],
      });
  }
  return { ...spec.batchSchedulerOptions, style, hasOwnGroup };
}
