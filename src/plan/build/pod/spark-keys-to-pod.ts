// The steps that Spark's keys ask for. The operator applies them to the driver. Spark itself applies them to executors,
// for which they only build a preview.
import type { V1PodTemplateSpec } from "@kubernetes/client-node";
import { isDnsLabel } from "../../../api/names.ts";
import type { Role } from "../../../api/pod-spec.ts";
import { type Conf, K8S } from "../../../spark/conf-layers.ts";
import { isAtLeast } from "../../../spark/version.ts";
import { SCRATCH_PREFIX } from "../../../spark/volumes.ts";
import { escalationKeys } from "../../resolve/executor-template-fields.ts";
import { envPrefix } from "../../resolve/fields-to-spark-keys.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { append, isScratch, mount, type Step, setEnv, sparkContainerOf, volumeNameFor } from "./pod-builder.ts";

const EXECUTOR_SECRETS = `${K8S}.executor.secrets.`;

function fillPlaceholders(text: string, app: Resolved): string {
  return text
    .replaceAll("{{APP_ID}}", app.attempt.sparkAppId)
    .replaceAll("{{EXECUTOR_ID}}", "1")
    .replaceAll("{{SPARK_VERSION}}", () => app.sparkVersion || "{{SPARK_VERSION}}");
}

export function expandedUnder(app: Resolved, prefix: string): Record<string, string> {
  return Object.fromEntries(app.conf.under(prefix).map(([name, { value }]) => [name, fillPlaceholders(value, app)]));
}

export function imageOf(app: Resolved, role: Role): string {
  return fillPlaceholders(app.conf.get(`${K8S}.${role}.container.image`, `${K8S}.container.image`) ?? "", app);
}

export function cpuOf(conf: Conf, role: Role): { request: string; limit?: string } {
  const request = conf.get(`${K8S}.${role}.request.cores`, `spark.${role}.cores`) ?? "1";
  return { request, limit: conf.get(`${K8S}.${role}.limit.cores`) };
}

/** The resources in `spark.<role>.resource.<name>.amount`, which a pod knows as `<vendor>/<name>`. */
export function customResources(
  conf: Conf,
  role: Role,
): { key: string; name: string; amount: string; vendor?: string }[] {
  return conf.under(`spark.${role}.resource.`).flatMap(([rest, { key, value }]) => {
    const [name = "", property] = rest.split(".");
    return property === "amount"
      ? [{ key, name, amount: value.trim(), vendor: conf.get(key.replace(/amount$/, "vendor")) }]
      : [];
  });
}

export const labelsAndAnnotations: Step = (pod, app) => {
  pod.labels = { ...pod.labels, ...expandedUnder(app, `${K8S}.${pod.role}.label.`) };
  pod.annotations = { ...pod.annotations, ...expandedUnder(app, `${K8S}.${pod.role}.annotation.`) };
};

/** The role's own selector over the shared one. Undefined if neither has a label. */
export function nodeSelectorOf(conf: Conf, role: Role): Record<string, string> | undefined {
  const selector = {
    ...conf.valuesUnder(`${K8S}.node.selector.`),
    ...conf.valuesUnder(`${K8S}.${role}.node.selector.`),
  };
  return Object.keys(selector).length > 0 ? selector : undefined;
}

export const placement: Step = ({ role, spec }, { conf }) => {
  const selector = nodeSelectorOf(conf, role);
  if (selector) spec.nodeSelector = { ...spec.nodeSelector, ...selector };
  spec.schedulerName = conf.get(`${K8S}.${role}.scheduler.name`, `${K8S}.scheduler.name`) ?? spec.schedulerName;
};

export const imageAndAccount: Step = ({ role, spec, spark }, app) => {
  const { conf } = app;
  // Both roles share this key, so the driver skips a policy that was copied from the executors' template.
  const policy = conf
    .stack(`${K8S}.container.image.pullPolicy`)
    .find(({ path }) => role === "executor" || path?.[1] !== "executor");
  spark.image = imageOf(app, role);
  if (!spark.imagePullPolicy || policy?.layer !== "Spark's default") spark.imagePullPolicy = policy?.value;
  const pullSecrets = conf.list(`${K8S}.container.image.pullSecrets`).map((name) => ({ name }));
  append(spec, "imagePullSecrets", pullSecrets);
  const account = conf.get(...[role, "driver"].map((owner) => `${K8S}.authenticate.${owner}.serviceAccountName`));
  if (account) {
    spec.serviceAccountName = account;
    spec.serviceAccount = undefined;
  }
  spec.restartPolicy = "Never";
};

export const resources: Step = ({ role, spark }, { conf, roles }) => {
  const cpu = cpuOf(conf, role);
  const { memory, memoryLimit } = roles[role];
  const custom = customResources(conf, role).map(({ vendor, name, amount }) => [`${vendor}/${name}`, amount] as const);
  spark.resources = {
    ...spark.resources,
    requests: { ...spark.resources?.requests, cpu: cpu.request, memory: `${memory.total}Mi` },
    limits: {
      ...spark.resources?.limits,
      ...Object.fromEntries(custom),
      ...(cpu.limit && { cpu: cpu.limit }),
      memory: `${memoryLimit ?? memory.total}Mi`,
    },
  };
};

/** From 4.3 Spark forbids privilege escalation unless a key allows it. The user's own security context wins. */
export const privilegeEscalation: Step = ({ role, spark }, { conf, sparkVersion }) => {
  const keys = escalationKeys(role);
  if (!conf.get(...keys) && (spark.securityContext || !isAtLeast(sparkVersion, 4, 3))) return;
  spark.securityContext = { allowPrivilegeEscalation: conf.isTrue(...keys), ...spark.securityContext };
};

/** The names of the variables that a role's keys, its `env` and this template give to Spark's container. */
export function declaredVariables({ conf, roles }: Resolved, role: Role, template?: V1PodTemplateSpec): string[] {
  const keyed = [...conf.under(envPrefix(role)), ...conf.under(`${K8S}.${role}.secretKeyRef.`)];
  const listed = [...(roles[role].fields.env ?? []), ...(sparkContainerOf(template, role)?.env ?? [])];
  return [...keyed.map(([name]) => name), ...listed.map(({ name }) => name)];
}

export const confEnv: Step = (pod, { conf }) => {
  for (const [name, { value }] of conf.under(envPrefix(pod.role))) setEnv(pod, name, value);
  for (const [name, { value }] of conf.under(`${K8S}.${pod.role}.secretKeyRef.`)) {
    const [secret = "", key = ""] = value.trim().split(":");
    append(pod.spark, "env", [{ name, valueFrom: { secretKeyRef: { name: secret, key } } }]);
  }
};

/**
 * Spark names an executor's volume after its Secret, even where that gives an invalid name. Such a Secret is mounted by
 * the executors' template, and its key is left out of the properties file.
 */
export const isMountedByTemplate = (key: string): boolean =>
  key.startsWith(EXECUTOR_SECRETS) && !isDnsLabel(`${key.slice(EXECUTOR_SECRETS.length)}-volume`);

const secretsFor =
  (isTemplate: boolean): Step =>
  (pod, { conf }) => {
    for (const [secretName, { key, value }] of conf.under(`${K8S}.${pod.role}.secrets.`)) {
      if (isMountedByTemplate(key) === isTemplate)
        mount(pod, { name: volumeNameFor(secretName, "volume"), secret: { secretName } }, { mountPath: value.trim() });
    }
  };

export const secretMounts = secretsFor(false);
export const templateSecretMounts = secretsFor(true);

/** Must run after all mounts are added: default scratch volumes are added only if no spark-local-dir-* is mounted. */
export const scratchSpace: Step = (pod, { conf, attempt }) => {
  const mounted = (): string[] => (pod.spark.volumeMounts ?? []).filter(isScratch).map(({ mountPath }) => mountPath);
  if (mounted().length === 0) {
    const paths = conf.get("spark.local.dir") ? conf.list("spark.local.dir") : [`/var/data/${attempt.sparkAppId}`];
    const emptyDir = conf.isTrue(`${K8S}.local.dirs.tmpfs`) ? { medium: "Memory" } : {};
    for (const [index, mountPath] of paths.entries())
      mount(pod, { name: SCRATCH_PREFIX + (index + 1), emptyDir }, { mountPath });
  }
  setEnv(pod, "SPARK_LOCAL_DIRS", mounted().join(","));
};
