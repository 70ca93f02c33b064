// The settings that the operator adds: its defaults below the job's own, and above those what Spark must be given.

import type { V1PodTemplateSpec } from "@kubernetes/client-node";
import { isReservedKey, LABELS } from "../../api/labels.ts";
import { objectName } from "../../api/names.ts";
import { ROLES, sparkContainerName } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Layer } from "../../spark/conf-layers.ts";
import { dynamicAllocationOf, hasLocalMaster } from "../../spark/executors.ts";
import { NO_MAIN_FILE } from "../../spark/job-file-uris.ts";
import { isAtLeast } from "../../spark/version.ts";
import {
  driverServiceName,
  type Identity,
  IVY_DIR,
  TEMPLATE_DIR,
  TEMPLATE_FILE,
  trackingLabels,
} from "../names-labels-and-paths.ts";
import { uiIngressUrl } from "./ingress-url.ts";
import type { Resolved, RolePod } from "./resolved.ts";
import { isConnectClient } from "./run-on.ts";

/** What is known of an attempt while its layers are still being set. */
type Unfinished = Identity & Pick<Resolved, "conf" | "main" | "runner" | "runOn" | "settings" | "sparkVersion">;

/** Spark sets these labels itself, and refuses to start a pod if a key sets one of them. */
const SPARK_LABELS = [
  LABELS.sparkAppId,
  LABELS.role,
  "spark-version",
  "spark-app-name",
  "spark-exec-id",
  "spark-exec-resourceprofile-id",
];

function setAll(conf: Conf, layer: Layer, values: Record<string, string | false | undefined>): void {
  for (const [key, value] of Object.entries(values)) if (value) conf.set(key, value, { layer });
}

/** Executors use the driver's service account unless they have their own. */
export function setDefaultAccount({ conf, settings }: Unfinished, template: V1PodTemplateSpec = {}): void {
  const key = `${K8S}.authenticate.driver.serviceAccountName`;
  const { serviceAccountName, serviceAccount } = template.spec ?? {};
  if (!conf.get(key) && !serviceAccountName && !serviceAccount)
    setAll(conf, "operator defaults", { [key]: settings.defaultServiceAccount });
}

/** Must run after the user's layers are set, since some defaults depend on them. */
export function setDefaultLayers(app: Unfinished): void {
  const { conf, main, metadata, profile } = app;
  setAll(conf, "Spark's default", {
    "spark.driver.cores": "1",
    "spark.driver.memory": "1g",
    "spark.executor.cores": "1",
    "spark.executor.memory": "1g",
    "spark.driver.port": "7078",
    "spark.driver.blockManager.port": "7079",
    "spark.ui.port": "4040",
    [`${K8S}.container.image.pullPolicy`]: "IfNotPresent",
    // Only spark-submit knows this default. Left out, the driver would size Python executors as JVM ones.
    [`${K8S}.memoryOverheadFactor`]: main.language === "java" ? "0.1" : "0.4",
  });
  const isDynamic = conf.isTrue("spark.dynamicAllocation.enabled");
  const uiPath = profile.hasUiIngress && uiIngressUrl(app)?.path;
  setAll(conf, "Firesteel's default", {
    ...profile.defaultConf,
    [`${K8S}.driver.pod.name`]: objectName(metadata.name, profile.driverNameSuffix),
    "spark.executor.instances": !dynamicAllocationOf(conf) && !hasLocalMaster(conf) && String(profile.defaultExecutors),
    "spark.dynamicAllocation.shuffleTracking.enabled": isDynamic && "true",
    // Ivy's own default is below the home folder, which the user of Spark's images does not have.
    "spark.jars.ivy": conf.get("spark.jars.packages") && IVY_DIR,
    // That cache is for executors that share a disk. Here it would only copy the job's packages once more.
    "spark.files.useFetchCache": app.runner && "false",
    "spark.ui.proxyBase": uiPath,
    "spark.ui.proxyRedirectUri": uiPath && "/",
  });
}

export function setExecutorDefaults({ conf, sparkVersion }: Unfinished, { fields, template }: RolePod): void {
  const hasSidecar = !!fields.sidecars?.length || Number(template?.spec?.containers?.length) > 1;
  setAll(conf, "Firesteel's default", {
    // On the node's network a declared port is the node's, and two executors could not share a node.
    "spark.blockManager.port":
      (fields.hostNetwork || template?.spec?.hostNetwork) && isAtLeast(sparkVersion, 3, 2) && "0",
    // Before 4.0 Spark counts an executor as alive for as long as its sidecar runs.
    [`${K8S}.executor.checkAllContainers`]: hasSidecar && !isAtLeast(sparkVersion, 4, 0) && "true",
  });
}

/** How the driver finds its executors. */
function clusterManager(app: Unfinished): Parameters<typeof setAll>[2] {
  const { conf, main, metadata, attempt, runOn } = app;
  const host = { "spark.driver.host": `${driverServiceName(app)}.${metadata.namespace}.svc` };
  if (runOn?.kind === "SparkConnect") return { "spark.remote": `sc://${runOn.address}` };
  if (runOn) return { ...host, "spark.master": `spark://${runOn.address}`, "spark.submit.deployMode": "client" };
  const hasMainJar = main.language === "java" && main.file !== NO_MAIN_FILE;
  return {
    ...host,
    "spark.master": "k8s://https://kubernetes.default.svc:443",
    "spark.submit.deployMode": "cluster",
    "spark.app.id": attempt.sparkAppId,
    // Under submitInDriver the driver does not add its main jar, and executors would miss the job's classes.
    "spark.jars": hasMainJar && [...new Set([...conf.list("spark.jars"), main.file])].join(","),
    [`${K8S}.submitInDriver`]: "true",
    [`${K8S}.namespace`]: metadata.namespace,
    [`${K8S}.resource.type`]: main.language,
    [`${K8S}.executor.podTemplateFile`]: `${TEMPLATE_DIR}/${TEMPLATE_FILE}`,
    [`${K8S}.executor.podTemplateContainerName`]: sparkContainerName("executor"),
    [`${K8S}.executor.hadoopConfigMapName`]: conf.get(`${K8S}.hadoop.configMapName`),
  };
}

export function setRequiredLayer(app: Unfinished): void {
  const { conf } = app;
  setAll(conf, "set by the operator", clusterManager(app));
  const labels = { ...trackingLabels(app), [LABELS.launched]: "true" };
  const withdraw = (key: string): void => conf.withdraw(key, { layer: "set by the operator" });
  for (const role of ROLES) {
    const prefix = `${K8S}.${role}.label.`;
    for (const [name, value] of Object.entries(labels))
      conf.set(prefix + name, value, { layer: "set by the operator" });
    for (const [name, { key }] of [...conf.under(prefix), ...conf.under(`${K8S}.${role}.annotation.`)])
      if (isReservedKey(name) && conf.setting(key)?.layer !== "set by the operator") withdraw(key);
    for (const name of SPARK_LABELS) withdraw(prefix + name);
  }
  if (isConnectClient(app)) withdraw("spark.master");
  if (app.runOn) withdraw(`${K8S}.driver.master`);
  // spark-submit, which starts the driver in its pod, refuses a count of 0.
  if (hasLocalMaster(conf)) withdraw("spark.executor.instances");
  withdraw("spark.driver.bindAddress");
  withdraw(`${K8S}.driver.podTemplateFile`);
  withdraw(`${K8S}.driver.podTemplateContainerName`);
}
