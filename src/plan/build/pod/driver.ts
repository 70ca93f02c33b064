import type { V1PodSpec } from "@kubernetes/client-node";
import { LABELS, SCHEDULING_GATE } from "../../../api/labels.ts";
import { isLabelValue } from "../../../api/names.ts";
import type { Role } from "../../../api/pod-spec.ts";
import { type Conf, isChosen, K8S } from "../../../spark/conf-layers.ts";
import { isAtLeast } from "../../../spark/version.ts";
import {
  CONF_DIR,
  confMapName,
  ENV_LOADER_FILE,
  IVY_DIR,
  PROPERTIES_FILE,
  RUNNER_DIR,
  RUNNER_MAIN,
  TEMPLATE_DIR,
  TEMPLATE_FILE,
} from "../../names-labels-and-paths.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { isConnectClient } from "../../resolve/run-on.ts";
import { type Child, childMetadata } from "../object-metadata.ts";
import { driverPorts } from "../ports.ts";
import { connectClient } from "./connect-client.ts";
import { dropConflictingDefaults } from "./drop-conflicting-defaults.ts";
import { executorPreview, hasSparkEnv } from "./executor.ts";
import * as fromFields from "./manifest-fields-to-pod.ts";
import { append, buildPod, fieldEnv, mount, type Step, setEnv, sparkContainerOf, specOf } from "./pod-builder.ts";
import { paddedParameters, parameterVariables, runnerMounts } from "./runner-and-parameters.ts";
import * as fromConf from "./spark-keys-to-pod.ts";
import { uploadedFiles } from "./upload-step.ts";
import { fieldMounts, keyedVolumes, mountedVolumes } from "./volume-steps.ts";
import { writableFolders } from "./writable-folders.ts";

export const driverPodName = (conf: Conf): string => conf.get(`${K8S}.driver.pod.name`) ?? "";

const sparkLabels: Step = (pod, app) => {
  const { attempt, metadata, sparkVersion } = app;
  pod.labels[LABELS.role] = app.profile.driverRole;
  pod.labels[LABELS.sparkAppId] = attempt.sparkAppId;
  pod.labels["spark-app-name"] = metadata.name.replace(/[.-]+/g, "-").slice(0, 63).replace(/-$/, "");
  if (sparkVersion && isLabelValue(sparkVersion)) pod.labels["spark-version"] = sparkVersion;
};

/** The user's own port of the same name wins over Spark's. */
const ports: Step = ({ spark }, app) => {
  const free = driverPorts(app).filter(({ name }) => !spark.ports?.some((own) => own.name === name));
  spark.ports = [
    ...free.map(({ name, port }) => ({ name, containerPort: port, protocol: "TCP" })),
    ...(spark.ports ?? []),
  ];
};

/** Kubernetes fills in `$(VAR)` in an argument, but not in the properties file. */
const settingsWithVariables = ({ conf, profile }: Resolved): string[] =>
  (profile.passesSettingsAsArguments ? conf.settings() : [])
    .filter((setting) => setting.path && /\$\(\w+\)/.test(setting.value))
    .flatMap(({ key, value }) => ["--conf", `${key}=${value}`]);

const command: Step = (pod, app) => {
  const { main, conf, attempt } = app;
  append(pod.spark, "args", [
    "driver",
    ...(main.proxyUser ? ["--proxy-user", main.proxyUser] : []),
    "--properties-file",
    `${CONF_DIR}/${PROPERTIES_FILE}`,
    ...settingsWithVariables(app),
    ...paddedParameters(app),
    ...(main.className ? ["--class", main.className] : []),
    ...(app.runner ? [`local://${RUNNER_DIR}/${RUNNER_MAIN}`] : []),
    main.file,
    ...main.args,
  ]);
  // spark-submit passes on the name of whoever ran it, which in Kubeflow's image is spark.
  if (!pod.spark.env?.some(({ name }) => name === "SPARK_USER")) setEnv(pod, "SPARK_USER", main.proxyUser ?? "spark");
  setEnv(pod, "SPARK_APPLICATION_ID", attempt.sparkAppId);
  append(pod.spark, "env", [fieldEnv("SPARK_DRIVER_BIND_ADDRESS", "status.podIP")]);
  if (main.language !== "python") return;
  // The entry point of these images picks the Python by this variable.
  if (!isAtLeast(app.sparkVersion, 3, 1)) {
    const byDefault = isAtLeast(app.sparkVersion, 3, 0) ? "3" : "2";
    setEnv(pod, "PYSPARK_MAJOR_PYTHON_VERSION", conf.get(`${K8S}.pyspark.pythonVersion`) ?? byDefault);
  }
  setEnv(pod, "PYSPARK_PYTHON", conf.get("spark.pyspark.python"));
  setEnv(pod, "PYSPARK_DRIVER_PYTHON", conf.get("spark.pyspark.driver.python", "spark.pyspark.python"));
};

const hadoopAndKerberos: Step = (pod, { conf }) => {
  const hadoop = conf.get(`${K8S}.hadoop.configMapName`);
  if (hadoop) {
    mount(pod, { name: "hadoop-properties", configMap: { name: hadoop } }, { mountPath: "/opt/hadoop/conf" });
    setEnv(pod, "HADOOP_CONF_DIR", "/opt/hadoop/conf");
  }
  const krb5 = conf.get(`${K8S}.kerberos.krb5.configMapName`);
  if (krb5)
    mount(pod, { name: "krb5-file", configMap: { name: krb5 } }, { mountPath: "/etc/krb5.conf", subPath: "krb5.conf" });
  const secretName = conf.get(`${K8S}.kerberos.tokenSecret.name`);
  if (secretName) {
    const mountPath = "/mnt/secrets/hadoop-credentials";
    mount(pod, { name: "hadoop-secret", secret: { secretName } }, { mountPath });
    setEnv(pod, "HADOOP_TOKEN_FILE_LOCATION", `${mountPath}/${conf.get(`${K8S}.kerberos.tokenSecret.itemKey`)}`);
  }
};

const confFolder: Step = (pod, app) => {
  const fromConfMap = (...keys: string[]): { name: string; items: { key: string; path: string }[] } => ({
    name: confMapName(app),
    items: keys.map((key) => ({ key, path: key })),
  });
  const generated = fromConfMap(PROPERTIES_FILE, ...(hasSparkEnv(app) ? [ENV_LOADER_FILE] : []));
  // The generated files come last, and so replace the user's of the same name. The driver copies this folder to its executors.
  const source = app.sparkConfigMap
    ? { projected: { sources: [{ configMap: { name: app.sparkConfigMap } }, { configMap: generated }] } }
    : { configMap: generated };
  mount(pod, { name: "spark-conf-volume-driver", ...source }, { mountPath: CONF_DIR });
  if (!app.runOn)
    mount(pod, { name: "pod-template-volume", configMap: fromConfMap(TEMPLATE_FILE) }, { mountPath: TEMPLATE_DIR });
  setEnv(pod, "SPARK_CONF_DIR", CONF_DIR);
  const ivy = app.conf.setting("spark.jars.ivy");
  if (ivy && !isChosen(ivy)) mount(pod, { name: "spark-ivy", emptyDir: {} }, { mountPath: IVY_DIR });
};

/** A template that names CPU or memory decides both its request and its limit, except where a field sets the CPU. */
const templateResources: Step = ({ spark }, { conf, roles, profile }) => {
  const own = profile.templateSizesDriver ? sparkContainerOf(roles.driver.fields.template, "driver")?.resources : {};
  for (const name of ["cpu", "memory"].filter((name) => own?.requests?.[name] ?? own?.limits?.[name])) {
    for (const part of ["requests", "limits"] as const) {
      const amounts: Record<string, string | undefined> = spark.resources?.[part] ?? {};
      const hasField = name === "cpu" && conf.setting(`${K8S}.driver.${part.slice(0, -1)}.cores`)?.layer === "field";
      if (!hasField) amounts[name] = own?.[part]?.[name];
    }
  }
};

/** Kubernetes refuses a gate on a pod that already has its node. */
const schedulingGate: Step = ({ spec }) => {
  if (!spec.nodeName) append(spec, "schedulingGates", [{ name: SCHEDULING_GATE }]);
};

/** A Connect client has no JVM, and so goes without these steps. */
const forJvm =
  (step: Step): Step =>
  (pod, app) =>
    isConnectClient(app) ? undefined : step(pod, app);

// The user's variables come last, so that they win and `$(VAR)` in them can name Spark's.
const STEPS = [
  fromConf.labelsAndAnnotations,
  sparkLabels,
  fromConf.placement,
  fromConf.imageAndAccount,
  fromConf.resources,
  fromFields.podFields,
  fromFields.containerFields,
  fromConf.privilegeEscalation,
  forJvm(fromFields.metricsExporter),
  forJvm(ports),
  forJvm(command),
  connectClient,
  fromConf.confEnv,
  fromConf.secretMounts,
  keyedVolumes,
  forJvm(hadoopAndKerberos),
  fromFields.configMapMounts,
  fieldMounts,
  fromFields.otherContainers,
  mountedVolumes,
  writableFolders,
  fromConf.scratchSpace,
  forJvm(confFolder),
  uploadedFiles,
  runnerMounts,
  parameterVariables,
  fromFields.fieldEnvironment,
  templateResources,
];

export type Pod = Child & { spec: V1PodSpec };

export function driverPod(app: Resolved): Pod {
  const pod = buildPod(app, "driver", [...STEPS, ...app.profile.driverSteps, dropConflictingDefaults, schedulingGate]);
  const finalizers = app.roles.driver.template?.metadata?.finalizers;
  const metadata = { ...childMetadata(app, driverPodName(app.conf), pod), finalizers };
  return { apiVersion: "v1", kind: "Pod", metadata, spec: specOf(pod) };
}

export const podOf = (app: Resolved, role: Role): Pod => (role === "driver" ? driverPod(app) : executorPreview(app));
