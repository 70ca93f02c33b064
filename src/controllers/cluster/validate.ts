// The checks of a SparkCluster.
import type { V1Container, V1PodSpec, V1ServiceSpec } from "@kubernetes/client-node";
import { CLUSTER_ROLES, type ClusterRole, IMAGE_KEY, MASTER_PORT } from "../../api/cluster.ts";
import { error, type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { isDnsLabel, isLabelValue } from "../../api/names.ts";
import { tooLarge } from "../../api/size-limits.ts";
import { invalidSetting, pathOf, typedKeys } from "../../plan/validate/check.ts";
import { checkSettingValues } from "../../plan/validate/conf-values.ts";
import { checkServiceRouting } from "../../plan/validate/cross-namespace-routing.ts";
import { checkNamespace } from "../../plan/validate/namespace-and-gitops.ts";
import { checkReservedMetadata } from "../../plan/validate/overrides.ts";
import { checkConfKeys } from "../../plan/validate/unknown-and-outdated-keys.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { javaOptionsOf } from "./pod.ts";
import { coresOf, type Daemon, isAutoscaled, PORT_KEYS, REST_KEY, type ResolvedCluster } from "./resolve.ts";

/** A pod's revision label holds its StatefulSet's name, `-worker` included, and 11 more characters. */
const MAX_NAME_LENGTH = 45;
/** Linux starts no program with a variable of 128 KiB. */
const MAX_SETTINGS_BYTES = 100_000;
/** Spark starts no executor with a smaller heap, and a master needs about as much. */
const MIN_MEMORY_MIB = 450;

const READ_KUBERNETES_KEYS = /^spark\.kubernetes\.(container\.image(\.pull(Policy|Secrets))?|scheduler\.name)$/;
const COUNTS_PATH = ["spec", "clusterTolerations", "instanceConfig"];

type PathBelow = (...path: FieldPath) => FieldPath;

const replaced = (path: FieldPath, fix = "remove it"): Finding =>
  warning("overridden", path, "is the operator's to set, and is not used", fix);

function* checkIdentity({ metadata: { name }, spec }: ResolvedCluster): Iterable<Finding> {
  const fix = `use up to ${MAX_NAME_LENGTH} lower-case letters, digits and dashes, with a letter first`;
  if (name.length > MAX_NAME_LENGTH || !isDnsLabel(name) || /^\d/.test(name))
    yield error("invalid-value", ["metadata", "name"], "cannot begin the names of Services and StatefulSets", fix);
  const { sparkVersion } = spec.runtimeVersions;
  if (!sparkVersion || !isLabelValue(sparkVersion))
    yield error(
      "invalid-value",
      ["spec", "runtimeVersions", "sparkVersion"],
      "is not a version",
      "write one such as 4.3.0",
    );
}

function* checkCounts({ spec }: ResolvedCluster): Iterable<Finding> {
  const { initWorkers, minWorkers, maxWorkers } = spec.clusterTolerations.instanceConfig;
  const at = (field: string): FieldPath => [...COUNTS_PATH, field];
  if (minWorkers > maxWorkers || initWorkers < minWorkers || initWorkers > maxWorkers) {
    const outcome = isAutoscaled(spec) ? "the autoscaler will change it" : "it alone decides how many workers run";
    const fix = "keep it from minWorkers to maxWorkers, and for a fixed size make the three equal";
    yield warning("conflict", at("initWorkers"), `is outside its bounds, and ${outcome}`, fix);
  } else if (isAutoscaled(spec) && minWorkers === 0) {
    yield warning(
      "conflict",
      at("minWorkers"),
      "is 0, but an autoscaler neither stops the last worker nor starts the first",
      "write 1 or more",
    );
  }
  if (spec.workerSpec?.horizontalPodAutoscalerSpec && !isAutoscaled(spec)) {
    const path = ["spec", "workerSpec", "horizontalPodAutoscalerSpec"];
    yield warning("no-effect", path, "does nothing at a fixed size", "raise maxWorkers above minWorkers, or remove it");
  }
}

function* checkPorts({ conf }: ResolvedCluster): Iterable<Finding> {
  for (const [key] of Object.values(PORT_KEYS)) {
    const setting = conf.setting(key);
    const port = /^\d+$/.test(conf.get(key) ?? "") ? Number(conf.get(key)) : 0;
    if (setting && (port < 1 || port > 65_535 || port === MASTER_PORT))
      yield invalidSetting(setting, `write a port from 1 to 65535, other than ${MASTER_PORT}`);
  }
}

function* checkSettings({ conf, spec }: ResolvedCluster): Iterable<Finding> {
  const isRestUndecided = conf.setting(REST_KEY)?.layer !== "sparkConf";
  for (const setting of typedKeys(conf)) {
    const { key } = setting;
    if (key.startsWith(`${K8S}.`) && !READ_KUBERNETES_KEYS.test(key))
      yield warning(
        "no-effect",
        pathOf(setting),
        "does nothing in a standalone cluster",
        "set it in the pod templates, or remove it",
      );
    if (key.startsWith("spark.master.rest.") && isRestUndecided)
      yield warning(
        "no-effect",
        pathOf(setting),
        "does nothing, since the REST port is off",
        `set ${REST_KEY} to "true", or remove it`,
      );
  }
  if (Buffer.byteLength(javaOptionsOf(conf)) > MAX_SETTINGS_BYTES)
    yield tooLarge(["spec", "sparkConf"], MAX_SETTINGS_BYTES, "bytes", "leave the applications' settings to them");
  // What does nothing for an application on Kubernetes, such as a master's key, is at home here.
  for (const finding of checkConfKeys({ conf, sparkVersion: spec.runtimeVersions.sparkVersion }))
    if (finding.code !== "no-effect")
      yield /hadoopConf|sparkConfigMap/.test(finding.fix)
        ? { ...finding, fix: "give it to the applications" }
        : finding;
  for (const finding of checkSettingValues(conf, true))
    yield finding.code === "inline-credential"
      ? { ...finding, fix: "keep it in a Secret, pass it with env.valueFrom in both templates, and write $(NAME) here" }
      : finding;
}

function* checkReplacedFields(cluster: ResolvedCluster, own: V1Container, at: PathBelow): Iterable<Finding> {
  if (own.image && cluster.conf.get(IMAGE_KEY))
    yield warning("overridden", at("image"), `loses to ${IMAGE_KEY}`, "keep one of them");
  for (const field of ["command", "args"] as const) if (own[field]) yield replaced(at(field));
  for (const [position, { name }] of (own.env ?? []).entries())
    if (/^SPARK_WORKER_(CORES|MEMORY)$/.test(name))
      yield replaced(at("env", position), "set the container's resources");
}

function* checkSize(daemon: Daemon, at: PathBelow): Iterable<Finding> {
  const { role } = daemon;
  if (daemon.memoryMiB < MIN_MEMORY_MIB)
    yield error(
      "invalid-size",
      at("resources"),
      `gives the ${role} ${daemon.memoryMiB} MiB of memory`,
      `write ${MIN_MEMORY_MIB}Mi or more`,
    );
  if (role === "worker" && coresOf(daemon) !== daemon.cpu)
    yield warning(
      "conflict",
      at("resources"),
      `has ${daemon.cpu} cores, and the worker offers ${coresOf(daemon)}`,
      "write a whole number as the cpu limit",
    );
}

function* checkContainer(cluster: ResolvedCluster, role: ClusterRole, podPath: FieldPath): Iterable<Finding> {
  const daemon = cluster[role];
  const containers = cluster.spec[`${role}Spec`]?.statefulSetSpec?.template?.spec?.containers ?? [];
  const index = containers.findIndex(({ name }) => name === role);
  const at = (...path: FieldPath): FieldPath => [...podPath, "containers", Math.max(index, 0), ...path];
  if (!daemon.container.image)
    yield error("missing-field", ["spec", "sparkConf", IMAGE_KEY], "is missing", "name an image with Spark in it");
  for (const [other, { image }] of containers.entries())
    if (other !== index && !image)
      yield error(
        "missing-field",
        [...podPath, "containers", other, "image"],
        "is missing",
        `name an image, or if this is Spark's container, name it ${role}`,
      );
  yield* checkReplacedFields(cluster, containers[index] ?? { name: role }, at);
  yield* checkSize(daemon, at);
}

function* checkExposure(pod: V1PodSpec | undefined, service: V1ServiceSpec, at: PathBelow): Iterable<Finding> {
  const danger = "and whoever reaches the cluster's ports can run any code";
  if (pod?.hostNetwork)
    yield warning(
      "conflict",
      at("statefulSetSpec", "template", "spec", "hostNetwork"),
      `escapes the NetworkPolicy, ${danger}`,
      "remove it, or set spark.authenticate",
    );
  if (service.type === "NodePort" || service.type === "LoadBalancer")
    yield warning(
      "conflict",
      at("serviceSpec", "type"),
      `leads traffic in from outside, ${danger}`,
      "remove it, or set spark.authenticate",
    );
}

function* checkDaemon(cluster: ResolvedCluster, role: ClusterRole): Iterable<Finding> {
  const { statefulSetSpec: set = {}, serviceSpec: service = {}, ...own } = cluster.spec[`${role}Spec`] ?? {};
  const at = (...path: FieldPath): FieldPath => ["spec", `${role}Spec`, ...path];
  yield* checkContainer(cluster, role, at("statefulSetSpec", "template", "spec"));
  for (const field of ["replicas", "ordinals", "podManagementPolicy", "serviceName", "selector"] as const)
    if (set[field] !== undefined) yield replaced(at("statefulSetSpec", field));
  if (service.selector) yield replaced(at("serviceSpec", "selector"));
  yield* checkServiceRouting(cluster.settings, service, at("serviceSpec"));
  yield* checkReservedMetadata(set.template?.metadata, at("statefulSetSpec", "template"));
  for (const field of ["statefulSetMetadata", "serviceMetadata"] as const) {
    yield* checkReservedMetadata(own[field], at(), field);
    for (const key of Object.keys(own[field] ?? {}))
      if (key !== "labels" && key !== "annotations") yield replaced(at(field, key));
  }
  if (!cluster.conf.isTrue("spark.authenticate")) yield* checkExposure(set.template?.spec, service, at);
}

export const checkCluster = (cluster: ResolvedCluster): Finding[] => [
  ...checkNamespace(cluster),
  ...checkIdentity(cluster),
  ...checkCounts(cluster),
  ...checkPorts(cluster),
  ...checkSettings(cluster),
  ...CLUSTER_ROLES.flatMap((role) => [...checkDaemon(cluster, role)]),
];
