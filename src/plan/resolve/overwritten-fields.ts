// Spark overwrites some fields of an executor's template from its own keys, even from their defaults. So that what
// the user wrote takes effect, the keys are made to say the same.
import type { V1SecurityContext } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import type { FieldPath } from "../../api/finding.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Layer } from "../../spark/conf.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";

/** Variables that Spark sets after the template's, and before those of spark.executorEnv. */
const SPARK_VARIABLES = new Set(["SPARK_USER", "SPARK_CONF_DIR", "SPARK_EXECUTOR_CORES", "SPARK_EXECUTOR_MEMORY"]);

/** The role's own key first. */
export const escalationKeys = (role: Role): string[] =>
  [`${K8S}.${role}`, K8S].map((owner) => `${owner}.securityContext.allowPrivilegeEscalation`);

/** Kubernetes refuses such a container if it may not escalate its privileges. */
export const needsEscalation = (context: V1SecurityContext | undefined): true | undefined =>
  context?.privileged || context?.capabilities?.add?.includes("CAP_SYS_ADMIN") || undefined;

export function carryOverwrittenFields(conf: Conf, spec: Pick<Spec, Role>, layer: Layer = "field"): void {
  const root = layer === "field" ? "spec" : "defaultPodTemplates";
  const executor = spec.executor ?? {};
  const template = executor.template?.spec;
  const container = sparkContainerOf(executor.template, "executor");
  const carry = (key: string, value: string | number | boolean | undefined, path: FieldPath): void => {
    const isNews = layer === "field" || conf.get(key) !== String(value);
    if (value !== undefined && value !== "" && isNews) conf.set(key, String(value), { layer, path: [root, ...path] });
  };
  const carryIfUnset = (key: string, value: string | number | undefined, role = "executor"): void => {
    if (!conf.get(key)) carry(key, value, [role, "template"]);
  };

  for (const role of ROLES) {
    const { image, imagePullPolicy } = sparkContainerOf(spec[role]?.template, role) ?? {};
    if (!conf.get(`${K8S}.container.image`)) carryIfUnset(`${K8S}.${role}.container.image`, image, role);
    if (role === "executor") carryIfUnset(`${K8S}.container.image.pullPolicy`, imagePullPolicy);
  }
  carryIfUnset(
    `${K8S}.authenticate.executor.serviceAccountName`,
    template?.serviceAccountName ?? template?.serviceAccount,
  );

  const grace = `${K8S}.executor.terminationGracePeriodSeconds`;
  carry(grace, executor.terminationGracePeriodSeconds, ["executor", "terminationGracePeriodSeconds"]);
  carryIfUnset(grace, template?.terminationGracePeriodSeconds);

  const security = executor.securityContext ?? container?.securityContext;
  carry(
    `${K8S}.executor.securityContext.allowPrivilegeEscalation`,
    security?.allowPrivilegeEscalation ?? needsEscalation(security),
    ["executor", executor.securityContext ? "securityContext" : "template"],
  );

  for (const [index, { name, value }] of (executor.env ?? []).entries()) {
    const path = ["executor", "env", index];
    const key = `spark.executorEnv.${name}`;
    if (value !== undefined && (SPARK_VARIABLES.has(name) || conf.get(key) === value)) carry(key, value, path);
    else conf.withdraw(key, { layer: "field", path: ["spec", ...path] });
    conf.withdraw(`${K8S}.executor.secretKeyRef.${name}`, { layer: "field", path: ["spec", ...path] });
  }
}
