// Spark overwrites some fields of an executor's template from its own keys, even from their defaults. Those fields
// are copied into the keys, so that what the user wrote takes effect.
import type { V1EnvVar, V1PodSpec, V1SecurityContext } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import type { FieldPath } from "../../api/finding.ts";
import { ROLES, type Role, type RoleSpec } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Layer } from "../../spark/conf-layers.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";

/** Variables that Spark sets after the template's, and before those of spark.executorEnv. */
const SPARK_VARIABLES = new Set(["SPARK_USER", "SPARK_CONF_DIR", "SPARK_EXECUTOR_CORES", "SPARK_EXECUTOR_MEMORY"]);

/** The role's own key first. */
export const escalationKeys = (role: Role): string[] =>
  [`${K8S}.${role}`, K8S].map((owner) => `${owner}.securityContext.allowPrivilegeEscalation`);

/** Kubernetes refuses such a container if it may not escalate its privileges. */
export const needsEscalation = (context: V1SecurityContext | undefined): true | undefined =>
  context?.privileged || context?.capabilities?.add?.includes("CAP_SYS_ADMIN") || undefined;

type Copy = (key: string, value: string | number | boolean | undefined, path: FieldPath) => void;

function copyImage(conf: Conf, copy: Copy, role: Role, template: RoleSpec["template"]): void {
  const { image, imagePullPolicy } = sparkContainerOf(template, role) ?? {};
  const [imageKey, policyKey] = [`${K8S}.${role}.container.image`, `${K8S}.container.image.pullPolicy`];
  if (!conf.get(imageKey, `${K8S}.container.image`)) copy(imageKey, image, [role, "template"]);
  if (role === "executor" && !conf.get(policyKey)) copy(policyKey, imagePullPolicy, [role, "template"]);
}

function copyExecutorFields(conf: Conf, copy: Copy, fields: RoleSpec): void {
  const pod: Partial<V1PodSpec> = fields.template?.spec ?? {};
  const account = `${K8S}.authenticate.executor.serviceAccountName`;
  if (!conf.get(account)) copy(account, pod.serviceAccountName ?? pod.serviceAccount, ["executor", "template"]);

  const grace = `${K8S}.executor.terminationGracePeriodSeconds`;
  copy(grace, fields.terminationGracePeriodSeconds, ["executor", "terminationGracePeriodSeconds"]);
  if (!conf.get(grace)) copy(grace, pod.terminationGracePeriodSeconds, ["executor", "template"]);

  const security = fields.securityContext ?? sparkContainerOf(fields.template, "executor")?.securityContext;
  const escalates = security?.allowPrivilegeEscalation ?? needsEscalation(security);
  const path = ["executor", fields.securityContext ? "securityContext" : "template"];
  copy(`${K8S}.executor.securityContext.allowPrivilegeEscalation`, escalates, path);
}

function copyExecutorEnv(conf: Conf, copy: Copy, env: V1EnvVar[]): void {
  for (const [index, { name, value }] of env.entries()) {
    const path = ["executor", "env", index];
    const key = `spark.executorEnv.${name}`;
    if (value !== undefined && (SPARK_VARIABLES.has(name) || conf.get(key) === value)) copy(key, value, path);
    else conf.withdraw(key, { layer: "field", path: ["spec", ...path] });
    conf.withdraw(`${K8S}.executor.secretKeyRef.${name}`, { layer: "field", path: ["spec", ...path] });
  }
}

/** The layer `field` copies from the job's own spec, and the other layer from the merged default templates. */
export function copyOverwrittenFields(conf: Conf, spec: Pick<Spec, Role>, layer: Layer = "field"): void {
  const root = layer === "field" ? "spec" : "defaultPodTemplates";
  const copy: Copy = (key, value, path) => {
    const isNew = layer === "field" || conf.get(key) !== String(value);
    if (value !== undefined && value !== "" && isNew) conf.set(key, String(value), { layer, path: [root, ...path] });
  };
  for (const role of ROLES) copyImage(conf, copy, role, spec[role]?.template);
  copyExecutorFields(conf, copy, spec.executor ?? {});
  copyExecutorEnv(conf, copy, spec.executor?.env ?? []);
}
