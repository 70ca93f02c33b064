import type { Spec } from "../../api/application-spec.ts";
import type { FieldPath, Finding } from "../../api/finding.ts";
import { type Conf, isChosen, type Setting } from "../../spark/conf.ts";
import type { Resolved } from "../resolve/resolved.ts";

/** An error is for what could not run under Kubeflow either. What Kubeflow would ignore is a warning. */
export type Check = (app: Resolved, spec: Spec) => Iterable<Finding>;

export const pathOf = ({ path, layer, key }: Setting): FieldPath => path ?? [layer, key];

export function chosen(conf: Conf, key: string): Setting | undefined {
  const setting = conf.setting(key);
  return setting && isChosen(setting) && setting.value.trim() !== "" ? setting : undefined;
}

/** What the application's author wrote, also where the operator has since built on it. */
export function written(conf: Conf, key: string): Setting | undefined {
  return conf.stack(key).find(isChosen);
}

/** The settings in effect whose key, and not only its value, the application's author typed. */
export function typedKeys(conf: Conf): Setting[] {
  return conf.settings().filter(({ layer }) => layer === "sparkConf" || layer === "spark-defaults.conf");
}
