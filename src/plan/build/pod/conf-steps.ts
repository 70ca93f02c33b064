// What Spark does to a pod of either role from its keys. For the driver that falls to us; for executors Spark does it,
// and these steps only foresee the result.
import { isDnsLabel } from "../../../api/names.ts";
import { type Role } from "../../../api/pod-spec.ts";
import { type Conf, K8S } from "../../../spark/conf.ts";
import { isAtLeast } from "../../../spark/version.ts";
import { SCRATCH_PREFIX } from "../../../spark/volumes.ts";
import { envPrefix } from "../../resolve/field-layer.ts";
import { escalationKeys } from "../../resolve/overwritten-fields.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { append, mount, type Step, setEnv, volumeNameFor } from "./pod-builder.ts";

const EXECUTOR_SECRETS = `${K8S}.executor.secrets.`;

function expand(text: string, app: Resolved): string {
  return text
    .replaceAll("{{APP_ID}}", app.attempt.sparkAppId)
    .replaceAll("{{EXECUTOR_ID}}", "1")
    .replaceAll("{{SPARK_VERSION}}", () => app.sparkVersion || "{{SPARK_VERSION}}");
}

export function expandedUnder(app: Resolved, prefix: string): Record<string, string> {
  return Object.fromEntries(app.conf.under(prefix).map(([name, { value }]) => [name, expand(value, app)]));
}

export function imageOf(app: Resolved, role: Role): string {
  return expand(app.conf.get(`${K8S}.${role}.container.image`, `${K8S}.container.image`) ?? "", app);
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
  // The one key serves both roles, so a policy carried into it from the executors' template is not the driver's.
  const policy = conf
    .stack(`${K8S}.container.image.pullPolicy`)
    .find(({ path }) => role === "executor" || path?.[1] !== "executor");
  spark.image = imageOf(app, role);
  if (!spark.imagePullPolicy || policy?.layer !== "Spark's default") spark.imagePullPolicy = policy?.value;
  append(
    spec,
    "imagePullSecrets",
    conf.list(`${K8S}.container.image.pullSecrets`).map((name) => ({ name })),
  );
  const account = conf.get(...[role, "driver"].map((owner) => `${K8S}.authenticate.${owner}.serviceAccountName`));
  if (account) Object.assign(spec, { serviceAccountName: account, serviceAccount: undefined });
  spec.restartPolicy = "Never";
};

export const resources: Step = ({ role, spark }, { conf, roles }) => {
  const cpu = cpuOf(conf, role);
  const { memory, memoryLimit } = roles[role];
  const custom = customResources(conf, role).map(({ vendor, name, amount }): [string, string] => [
    `${vendor}/${name}`,
    amount,
  ]);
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

/** From 4.3 Spark forbids it unless a key says otherwise. A context that the user wrote is left as it is. */
export const privilegeEscalation: Step = ({ role, spark }, { conf, sparkVersion }) => {
  const keys = escalationKeys(role);
  if (!conf.get(...keys) && (spark.securityContext || !isAtLeast(sparkVersion, 4, 3))) return;
  spark.securityContext = { allowPrivilegeEscalation: conf.isTrue(...keys), ...spark.securityContext };
};

export const confEnv: Step = (pod, { conf }) => {
  for (const [name, { value }] of conf.under(envPrefix(pod.role))) setEnv(pod, name, value);
  for (const [name, { value }] of conf.under(`${K8S}.${pod.role}.secretKeyRef.`)) {
    const [secret = "", key = ""] = value.trim().split(":");
    append(pod.spark, "env", [{ name, valueFrom: { secretKeyRef: { name: secret, key } } }]);
  }
};

/** Spark names an executor's volume after its Secret, even one with a dot. Such a mount goes into the template, and its key stays out. */
export const isForTemplate = (key: string): boolean =>
  key.startsWith(EXECUTOR_SECRETS) && !isDnsLabel(`${key.slice(EXECUTOR_SECRETS.length)}-volume`);

const secretsFor =
  (isTemplate: boolean): Step =>
  (pod, { conf }) => {
    for (const [secretName, { key, value }] of conf.under(`${K8S}.${pod.role}.secrets.`)) {
      if (isForTemplate(key) === isTemplate)
        mount(pod, { name: volumeNameFor(secretName, "volume"), secret: { secretName } }, { mountPath: value.trim() });
    }
  };

export const secretMounts = secretsFor(false);
export const templateSecretMounts = secretsFor(true);

/** Runs after all mounts are in: those named spark-local-dir-* are the scratch space, and only without any is it made. */
export const scratchSpace: Step = (pod, { conf, attempt }) => {
  const mounted = (): string[] =>
    (pod.spark.volumeMounts ?? [])
      .filter(({ name }) => name.startsWith(SCRATCH_PREFIX))
      .map(({ mountPath }) => mountPath);
  if (mounted().length === 0) {
    const paths = conf.get("spark.local.dir") ? conf.list("spark.local.dir") : [`/var/data/${attempt.sparkAppId}`];
    const emptyDir = conf.isTrue(`${K8S}.local.dirs.tmpfs`) ? { medium: "Memory" } : {};
    for (const [index, mountPath] of paths.entries())
      mount(pod, { name: SCRATCH_PREFIX + (index + 1), emptyDir }, { mountPath });
  }
  setEnv(pod, "SPARK_LOCAL_DIRS", mounted().join(","));
};
