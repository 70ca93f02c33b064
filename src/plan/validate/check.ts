// What the checks share: their type, the lookup of who set a Spark key, and their common findings.
import type { Spec } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { type Conf, isChosen, type Setting } from "../../spark/conf-layers.ts";
import type { Resolved } from "../resolve/resolved.ts";

/** Unlike the steps in build/, a check may also read the spec as it was written. */
export type CheckInput = Resolved & { spec: Spec };

/** A check gives an error only for what could not run under Kubeflow either, and a warning for all else. */
export type Check = (app: CheckInput) => Iterable<Finding>;

export const pathOf = ({ path, layer, key }: Setting): FieldPath => path ?? [layer, key];

/** The setting in effect, if the author or the administrator gave it a value. A default gives undefined. */
export function chosen(conf: Conf, key: string): Setting | undefined {
  const setting = conf.setting(key);
  return setting && isChosen(setting) && setting.value.trim() !== "" ? setting : undefined;
}

export const chosenAmong = (conf: Conf, keys: readonly string[]): Setting[] =>
  keys.flatMap((key) => chosen(conf, key) ?? []);

/** Like `chosen`, but also where the operator has since extended or withdrawn the key. */
export function written(conf: Conf, key: string): Setting | undefined {
  return conf.stack(key).find(isChosen);
}

/** The settings in effect whose key, and not only its value, the application's author typed. */
export function typedKeys(conf: Conf): Setting[] {
  return conf.settings().filter(({ layer }) => layer === "sparkConf" || layer === "spark-defaults.conf");
}

export const DNS_LABEL_FIX = "use up to 63 lower-case letters, digits and -";
export const SUBDOMAIN_FIX = "use lower-case letters, digits, dashes and dots";

export const invalidSetting = (setting: Setting, fix: string): Finding =>
  error("invalid-value", pathOf(setting), `is ${quote(setting.value)}`, fix);

/** `field` is a path below `spec`. */
export const noEffect = (field: FieldPath, problem: string, fix: string): Finding =>
  warning("no-effect", ["spec", ...field], problem, fix);
