// The typed fields that a Spark key stands for. They outrank sparkConf.
import type { Application } from "../../api/application.ts";
import type { Spec } from "../../api/application-spec.ts";
import type { FieldPath } from "../../api/finding.ts";
import { KUEUE_PREFIX, queueOf } from "../../api/kueue.ts";
import { withoutReservedKeys } from "../../api/labels.ts";
import { ROLES, type Role, type RoleSpec } from "../../api/pod-spec.ts";
import { type Conf, K8S } from "../../spark/conf-layers.ts";
import { isAtLeast } from "../../spark/version.ts";
import { confVolumes, REQUIRED_OPTIONS, volumesPrefix } from "../../spark/volumes.ts";
import { isScratch, namesOf } from "../build/pod/pod-builder.ts";

type Value = string | number | boolean | string[] | undefined;
type KeysOf<Fields> = Partial<Record<keyof Fields & string, string>>;

export const envPrefix = (role: Role): string => (role === "driver" ? `${K8S}.driverEnv.` : "spark.executorEnv.");

const APPLICATION_KEYS = {
  image: `${K8S}.container.image`,
  imagePullPolicy: `${K8S}.container.image.pullPolicy`,
  imagePullSecrets: `${K8S}.container.image.pullSecrets`,
  memoryOverheadFactor: `${K8S}.memoryOverheadFactor`,
} satisfies KeysOf<Spec>;

const DEPENDENCY_KEYS = {
  jars: "spark.jars",
  files: "spark.files",
  pyFiles: "spark.submit.pyFiles",
  archives: "spark.archives",
  packages: "spark.jars.packages",
  excludePackages: "spark.jars.excludes",
  repositories: "spark.jars.repositories",
} satisfies KeysOf<NonNullable<Spec["deps"]>>;

const SCALING_KEYS = {
  enabled: "spark.dynamicAllocation.enabled",
  initialExecutors: "spark.dynamicAllocation.initialExecutors",
  minExecutors: "spark.dynamicAllocation.minExecutors",
  maxExecutors: "spark.dynamicAllocation.maxExecutors",
  shuffleTrackingEnabled: "spark.dynamicAllocation.shuffleTracking.enabled",
  shuffleTrackingTimeout: "spark.dynamicAllocation.shuffleTracking.timeout",
} satisfies KeysOf<NonNullable<Spec["dynamicAllocation"]>>;

const roleKeys = (role: Role): KeysOf<RoleSpec> => ({
  cores: `spark.${role}.cores`,
  coreRequest: `${K8S}.${role}.request.cores`,
  coreLimit: `${K8S}.${role}.limit.cores`,
  memory: `spark.${role}.memory`,
  memoryOverhead: `spark.${role}.memoryOverhead`,
  image: `${K8S}.${role}.container.image`,
  serviceAccount: `${K8S}.authenticate.${role}.serviceAccountName`,
  javaOptions: `spark.${role}.extraJavaOptions`,
  schedulerName: `${K8S}.${role}.scheduler.name`,
});

const ONE_ROLE_KEYS = {
  driver: { podName: `${K8S}.driver.pod.name`, kubernetesMaster: `${K8S}.driver.master` },
  executor: { instances: "spark.executor.instances", deleteOnTermination: `${K8S}.executor.deleteOnTermination` },
} satisfies { [R in Role]: KeysOf<NonNullable<Spec[R]>> };

/** Each field that stands for one key, by its path below spec. */
export function keyedFields(isDynamic: boolean): { key: string; path: string[] }[] {
  const under = (keys: Record<string, string>, ...path: string[]): { key: string; path: string[] }[] =>
    Object.entries(keys).map(([field, key]) => ({ key, path: [...path, field] }));
  return [
    ...under(APPLICATION_KEYS),
    ...under(DEPENDENCY_KEYS, "deps"),
    ...under(isDynamic ? SCALING_KEYS : {}, "dynamicAllocation"),
    ...ROLES.flatMap((role) => under({ ...roleKeys(role), ...ONE_ROLE_KEYS[role] }, role)),
  ];
}

/** Each map whose entries stand for the keys below a prefix. */
export const KEYED_MAPS: { prefix: string; path: string[] }[] = [
  { prefix: "spark.hadoop.", path: ["hadoopConf"] },
  { prefix: `${K8S}.node.selector.`, path: ["nodeSelector"] },
  { prefix: `${K8S}.driver.service.label.`, path: ["driver", "serviceLabels"] },
  { prefix: `${K8S}.driver.service.annotation.`, path: ["driver", "serviceAnnotations"] },
  ...ROLES.flatMap((role) => [
    { prefix: `${K8S}.${role}.label.`, path: [role, "labels"] },
    { prefix: `${K8S}.${role}.annotation.`, path: [role, "annotations"] },
    { prefix: `${K8S}.${role}.node.selector.`, path: [role, "nodeSelector"] },
    { prefix: envPrefix(role), path: [role, "envVars"] },
  ]),
];

const SECRET_VARIABLES = new Map([
  ["GCPServiceAccount", ["GOOGLE_APPLICATION_CREDENTIALS", "key.json"]],
  ["HadoopDelegationToken", ["HADOOP_TOKEN_FILE_LOCATION", "hadoop.token"]],
]);

export const SECRET_TYPES = ["Generic", ...SECRET_VARIABLES.keys()];

/** An empty string or list counts as unset, since that is what a Helm template leaves of a missing value. */
function setField(conf: Conf, key: string, value: Value, path: FieldPath): void {
  const text = String(value ?? "").trim();
  if (text !== "") conf.set(key, text, { layer: "field", path });
}

export const valueAt = (spec: Spec, path: string[]): unknown =>
  path.reduce<unknown>((value, name) => (value as Record<string, unknown> | undefined)?.[name], spec);

function setMap(conf: Conf, prefix: string, map: Record<string, string> | undefined, path: FieldPath): void {
  for (const [name, value] of Object.entries(map ?? {}))
    conf.set(prefix + name, value, { layer: "field", path: [...path, name] });
}

function setVolumeKeys(conf: Conf, prefix: string, values: unknown, path: FieldPath): void {
  for (const [name, value] of Object.entries(values ?? {})) setField(conf, prefix + name, value as Value, path);
}

/** Only Spark can create a claim for each executor, and only from keys. So such a scratch volume becomes keys. */
function setScratchVolumes(conf: Conf, spec: Spec, role: Role): void {
  const mounts = new Map((spec[role]?.volumeMounts ?? []).map((mount, index) => [mount.name, { mount, index }]));
  const keyed = namesOf(confVolumes(conf, role));
  for (const volume of (spec.volumes ?? []).filter(isScratch)) {
    const found = mounts.get(volume.name);
    const [type, options] = Object.entries<unknown>({ ...volume }).find(([key]) => REQUIRED_OPTIONS.has(key)) ?? [];
    if (!found || !type || (type !== "persistentVolumeClaim" && !keyed.has(volume.name))) continue;
    const [prefix, at] = [`${volumesPrefix(role)}${type}.${volume.name}`, ["spec", role, "volumeMounts", found.index]];
    const { mountPath: path, subPath, subPathExpr, readOnly } = found.mount;
    setVolumeKeys(conf, `${prefix}.mount.`, { path, subPath, subPathExpr, readOnly }, at);
    setVolumeKeys(conf, `${prefix}.options.`, options, at);
  }
}

function setRoleFields(conf: Conf, spec: Spec, role: Role): void {
  const fields: RoleSpec = spec[role] ?? {};
  const at = (...path: FieldPath): FieldPath => ["spec", role, ...path];
  setField(conf, `${K8S}.${role}.scheduler.name`, spec.batchScheduler, ["spec", "batchScheduler"]);

  for (const [index, { name, path, secretType = "" }] of (fields.secrets ?? []).entries()) {
    setField(conf, `${K8S}.${role}.secrets.${name}`, path, at("secrets", index));
    const [variable, file] = SECRET_VARIABLES.get(secretType) ?? [];
    if (variable)
      setField(conf, envPrefix(role) + variable, `${path.replace(/\/$/, "")}/${file}`, at("secrets", index));
  }
  for (const [variable, { name, key }] of Object.entries(fields.envSecretKeyRefs ?? {})) {
    setField(conf, `${K8S}.${role}.secretKeyRef.${variable}`, `${name}:${key}`, at("envSecretKeyRefs", variable));
  }
  setScratchVolumes(conf, spec, role);
}

export function setFieldLayer(conf: Conf, { metadata, spec: given }: Application): void {
  // When Kueue evicts a job that has no executor count, it writes a count of 0.
  const hasNoCount = queueOf(metadata) && given.executor?.instances === 0;
  const spec = hasNoCount ? { ...given, executor: { ...given.executor, instances: undefined } } : given;
  setField(conf, "spark.app.name", metadata.name, ["metadata", "name"]);
  setField(conf, "spark.app.name", spec.firesteel?.appName, ["spec", "firesteel", "appName"]);
  for (const { key, path } of keyedFields(!!spec.dynamicAllocation?.enabled))
    setField(conf, key, valueAt(spec, path) as Value, ["spec", ...path]);
  if (!isAtLeast(spec.sparkVersion, 3, 1))
    setField(conf, `${K8S}.pyspark.pythonVersion`, spec.pythonVersion, ["spec", "pythonVersion"]);
  // Kueue would treat a pod that has Kueue's labels as a separate workload.
  const podLabels = Object.entries(withoutReservedKeys(metadata.labels)).filter(
    ([key]) => !key.startsWith(KUEUE_PREFIX),
  );
  for (const role of ROLES) {
    setMap(conf, `${K8S}.${role}.label.`, Object.fromEntries(podLabels), ["metadata", "labels"]);
    setRoleFields(conf, spec, role);
  }
  for (const { prefix, path } of KEYED_MAPS)
    setMap(conf, prefix, valueAt(spec, path) as Record<string, string> | undefined, ["spec", ...path]);
}
