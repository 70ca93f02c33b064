import type { V1EnvVar, V1Pod } from "@kubernetes/client-node";
import { ANNOTATIONS, LABELS } from "../../../api/labels.ts";
import { objectName } from "../../../api/names.ts";
import { parseQuantity } from "../../../api/quantity.ts";
import { K8S } from "../../../spark/conf-layers.ts";
import { hasExecutorPods } from "../../../spark/executors.ts";
import { isAtLeast } from "../../../spark/version.ts";
import { CONF_DIR, ENV_LOADER_FILE } from "../../names-labels-and-paths.ts";
import { POD_FIELDS, type Resolved } from "../../resolve/resolved.ts";
import type { Pod } from "./driver.ts";
import { dropConflictingDefaults } from "./drop-conflicting-defaults.ts";
import * as fromFields from "./manifest-fields-to-pod.ts";
import { append, buildPod, fieldEnv, mount, type Step, setEnv, specOf } from "./pod-builder.ts";
import { parameterVariables } from "./runner-and-parameters.ts";
import * as fromConf from "./spark-keys-to-pod.ts";
import { fieldMounts, keyedVolumes, mountedVolumes } from "./volume-steps.ts";
import { writableFolders } from "./writable-folders.ts";

export const hasSparkEnv = (app: Resolved): boolean => app.confFiles?.["spark-env.sh"] !== undefined;

/**
 * A script that reads spark-env.sh once, as Spark's own scripts do, since an image's entry point starts executors without
 * them. The pod's own variables win, because they hold the executor's size. The entry point fails on a missing HADOOP_HOME.
 */
export function envLoader(app: Resolved): string {
  const declared = fromConf.declaredVariables(app, "executor", app.roles.executor.fields.template);
  const names = declared.filter((name) => /^[A-Za-z_]\w*$/.test(name));
  const setBySpark =
    "${!SPARK_EXECUTOR_@} ${!SPARK_JAVA_OPT_@} SPARK_LOCAL_DIRS SPARK_DRIVER_URL SPARK_CONF_DIR SPARK_HOME";
  return [
    "unset BASH_ENV",
    `pod_variables=$(declare -p ${[setBySpark, ...names].join(" ")} 2> /dev/null || true)`,
    "set -a",
    `. ${CONF_DIR}/spark-env.sh`,
    "set +aeu",
    'eval "$pod_variables"',
    '[ -d "$HADOOP_HOME" ] || unset HADOOP_HOME',
    "",
  ].join("\n");
}

const copiesConfFolder = ({ conf, sparkVersion }: Resolved): boolean =>
  isAtLeast(sparkVersion, 3, 1) && !(isAtLeast(sparkVersion, 3, 2) && conf.isTrue(`${K8S}.executor.disableConfigMap`));

const confFolder: Step = (pod, app) => {
  if (hasSparkEnv(app) && copiesConfFolder(app)) setEnv(pod, "BASH_ENV", `${CONF_DIR}/${ENV_LOADER_FILE}`);
  if (app.sparkConfigMap && !copiesConfFolder(app)) {
    append(pod.spark, "volumeMounts", [{ name: "spark-configmap-volume", mountPath: CONF_DIR, readOnly: true }]);
  }
};

/**
 * Spark appends its variables after the template's, and `$(VAR)` sees only earlier ones. So each of Spark's variables
 * that the user's variables refer to is also declared ahead of them.
 */
const referencedEnv: Step = (pod, app) => {
  const values = (app.roles.executor.fields.env ?? []).map(({ value }) => value ?? "");
  const named = new Set(values.flatMap((value) => value.match(/\$\([^()]*\)/g) ?? []));
  if (named.size === 0) return;
  const later: V1EnvVar[] = [
    { name: "SPARK_APPLICATION_ID", value: app.attempt.sparkAppId },
    { name: "SPARK_EXECUTOR_CORES", value: app.conf.get("spark.executor.cores") },
    { name: "SPARK_EXECUTOR_MEMORY", value: `${app.roles.executor.memory.heap}m` },
    { name: "SPARK_CONF_DIR", value: CONF_DIR },
    fieldEnv("SPARK_EXECUTOR_ID", "metadata.labels['spark-exec-id']"),
    fieldEnv("SPARK_EXECUTOR_POD_IP", "status.podIP"),
    fieldEnv("SPARK_EXECUTOR_POD_NAME", "metadata.name"),
    ...(buildPod(app, "executor", [fromConf.confEnv]).spark.env ?? []).slice(pod.spark.env?.length ?? 0),
  ];
  const referenced = later.filter(({ name }) => named.has(`$(${name})`));
  append(pod.spark, "env", referenced);
};

/** Spark sets the limit to the request, so the operator raises it on each running pod, as this annotation says. */
const memoryLimit: Step = (pod, app) => {
  const { memory, memoryLimit: limit } = app.roles.executor;
  if (limit === undefined || limit === memory.total) return;
  pod.annotations[ANNOTATIONS.memoryLimit] = `${limit}Mi`;

  const { request, limit: cpuLimit = pod.spark.resources?.limits?.cpu } = fromConf.cpuOf(app.conf, "executor");
  if (parseQuantity(request) !== parseQuantity(String(cpuLimit))) return;
  // A resize may not change the QoS class, so an init container with the final limit keeps the pod from being Guaranteed.
  append(pod.spec, "initContainers", [
    {
      name: "allow-memory-limit",
      image: fromConf.imageOf(app, "executor"),
      imagePullPolicy: app.conf.get(`${K8S}.container.image.pullPolicy`),
      command: ["true"],
      securityContext: pod.spark.securityContext,
      resources: {
        requests: { cpu: request, memory: `${memory.total}Mi` },
        limits: { cpu: request, memory: `${limit}Mi` },
      },
    },
  ]);
};

/** Spark before 3.1 has no key for the executors' account, and reads the template's deprecated `serviceAccount`. */
const legacyServiceAccount: Step = ({ spec }, { conf, sparkVersion }) => {
  const account = !isAtLeast(sparkVersion, 3, 1) && conf.get(`${K8S}.authenticate.executor.serviceAccountName`);
  if (account) spec.serviceAccountName = spec.serviceAccount = account;
};

const resolveDefaultConflicts: Step = (pod, app) => {
  if (!app.settings.defaultTemplates?.executor) return;
  const whole = structuredClone(pod);
  for (const step of SPARK_STEPS) step(whole, app);
  dropConflictingDefaults(pod, app, whole);
};

// Placement is in the conf too, but Spark before 3.3 has no keys for a single role's placement.
const TEMPLATE_STEPS = [
  fromConf.placement,
  fromFields.podFields,
  fromFields.containerFields,
  fromFields.metricsExporter,
  referencedEnv,
  fromFields.configMapMounts,
  confFolder,
  fieldMounts,
  fromFields.otherContainers,
  mountedVolumes,
  fromConf.templateSecretMounts,
  writableFolders,
  parameterVariables,
  fromFields.fieldEnvironment,
  legacyServiceAccount,
  resolveDefaultConflicts,
  memoryLimit,
];

/** The template from which the driver creates each executor. */
export function executorTemplate(app: Resolved): V1Pod {
  const pod = buildPod(app, "executor", TEMPLATE_STEPS);
  const { labels, annotations } = pod;
  const finalizers = app.roles.executor.template?.metadata?.finalizers;
  return { apiVersion: "v1", kind: "Pod", metadata: { labels, annotations, finalizers }, spec: specOf(pod) };
}

/** Whether the pods have fields that only the API server can validate in full. A dry run costs a request. */
export function needsDryRun({ conf, roles }: Resolved): boolean {
  if (!hasExecutorPods(conf)) return false;
  return Object.values(roles).some(({ fields, template }) => template || POD_FIELDS.some((field) => field in fields));
}

const addedBySpark: Step = (pod, app) => {
  pod.labels[LABELS.role] = "executor";
  const port = app.conf.get("spark.blockManager.port") ?? "7079";
  if (isAtLeast(app.sparkVersion, 3, 3) && port !== "0")
    append(pod.spark, "ports", [{ name: "blockmanager", containerPort: Number(port) }]);
  const hadoop = isAtLeast(app.sparkVersion, 3, 5) && app.conf.get(`${K8S}.hadoop.configMapName`);
  if (hadoop) mount(pod, { name: "hadoop-properties", configMap: { name: hadoop } }, { mountPath: "/opt/hadoop/conf" });
  if (copiesConfFolder(app))
    mount(pod, { name: "spark-conf-volume-exec", configMap: { name: "conf" } }, { mountPath: CONF_DIR });
};

const SPARK_STEPS = [
  fromConf.labelsAndAnnotations,
  fromConf.imageAndAccount,
  fromConf.resources,
  fromConf.privilegeEscalation,
  fromConf.confEnv,
  fromConf.secretMounts,
  keyedVolumes,
  fromConf.scratchSpace,
  addedBySpark,
];

/** An executor as Spark will build it, close enough to find mistakes before a driver starts. This pod is never created. */
export function executorPreview(app: Resolved): Pod {
  const pod = buildPod(app, "executor", [...TEMPLATE_STEPS, ...SPARK_STEPS]);
  const { labels, annotations } = pod;
  const name = objectName(app.metadata.name, `${app.attempt.nameSuffix}-exec-0`);
  const metadata = { name, namespace: app.metadata.namespace, labels, annotations };
  return { apiVersion: "v1", kind: "Pod", metadata, spec: specOf(pod) };
}
