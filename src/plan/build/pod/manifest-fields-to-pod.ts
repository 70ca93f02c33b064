// The fields that Kubeflow's webhook patches onto a pod. Here they go on the driver, and in the executors' template.
import type { V1Container } from "@kubernetes/client-node";
import { QUOTA_CONTAINER } from "../../../api/kueue.ts";
import { METRICS_DIR, metricsMapName } from "../../names-labels-and-paths.ts";
import { allContainers, append, mount, type Step, setEnv, volumeNameFor } from "./pod-builder.ts";

const HADOOP_DIR = "/etc/hadoop/conf";

export const podFields: Step = ({ role, spec }, app) => {
  const { fields } = app.roles[role];
  spec.affinity = fields.affinity ?? spec.affinity;
  spec.securityContext = fields.podSecurityContext ?? spec.securityContext;
  spec.dnsConfig = fields.dnsConfig ?? spec.dnsConfig;
  spec.terminationGracePeriodSeconds = fields.terminationGracePeriodSeconds ?? spec.terminationGracePeriodSeconds;
  append(spec, "tolerations", fields.tolerations);
  append(spec, "hostAliases", fields.hostAliases);
  if (fields.hostNetwork) {
    spec.hostNetwork = true;
    spec.dnsPolicy = "ClusterFirstWithHostNet";
  }
  if (fields.shareProcessNamespace) spec.shareProcessNamespace = true;
  if (fields.priorityClassName) {
    spec.priorityClassName = fields.priorityClassName;
    spec.priority = undefined;
    spec.preemptionPolicy = undefined;
  }
  // Each Service in the namespace would add variables, and with thousands no container can start.
  spec.enableServiceLinks ??= false;
};

export const containerFields: Step = ({ role, spark }, app) => {
  const { fields } = app.roles[role];
  spark.securityContext = fields.securityContext ?? spark.securityContext;
  spark.lifecycle = fields.lifecycle ?? spark.lifecycle;
  append(spark, "envFrom", fields.envFrom);
  append(spark, "ports", fields.ports);
  if (fields.gpu?.name && fields.gpu.quantity > 0) {
    const limits = { ...spark.resources?.limits, [fields.gpu.name]: String(fields.gpu.quantity) };
    spark.resources = { ...spark.resources, limits };
  }
};

export const fieldEnvironment: Step = (pod, app) => {
  append(pod.spark, "env", app.roles[pod.role].fields.env);
  if (app.hadoopConfigMap) setEnv(pod, "HADOOP_CONF_DIR", HADOOP_DIR);
};

/** A sidecar that always restarts is a native one: Kubernetes knows it as an init container, and stops it last. */
export const otherContainers: Step = ({ role, spec }, app) => {
  const { sidecars = [], initContainers = [] } = app.roles[role].fields;
  const present = allContainers(spec);
  const isNew = ({ name, image }: V1Container): boolean =>
    name !== QUOTA_CONTAINER && !present.some((other) => other.name === name && other.image === image);
  const isNative = ({ restartPolicy }: V1Container): boolean => restartPolicy === "Always";
  const all = [...spec.containers, ...sidecars.filter(isNew)];
  append(spec, "initContainers", [...initContainers.filter(isNew), ...all.filter(isNative)]);
  spec.containers = all.filter((container) => !isNative(container));
};

export const configMapMounts: Step = (pod, app) => {
  const add = (volume: string, name: string | undefined, mountPath: string): void => {
    if (name) mount(pod, { name: volume, configMap: { name } }, { mountPath, readOnly: true });
  };
  // These files are in Spark's conf folder too, but manifests written for Kubeflow name them by this path.
  add("spark-configmap-volume", app.sparkConfigMap, "/etc/spark/conf");
  add("hadoop-configmap-volume", app.hadoopConfigMap, HADOOP_DIR);
  for (const { name, path } of app.roles[pod.role].fields.configMaps ?? []) add(volumeNameFor(name, "vol"), name, path);
};

export const metricsExporter: Step = (pod, app) => {
  if (!app.exporter || !app.roles[pod.role].exposesMetrics) return;
  const { port, portName, files, sharesFolder } = app.exporter;
  const name = metricsMapName(app);
  const names = Object.keys(files);
  const mounts = sharesFolder
    ? names.map((subPath) => ({ mountPath: `${METRICS_DIR}/${subPath}`, subPath }))
    : names.slice(0, 1).map(() => ({ mountPath: METRICS_DIR }));
  for (const at of mounts)
    mount(pod, { name: volumeNameFor(name, "vol"), configMap: { name } }, { ...at, readOnly: true });
  if (!pod.spark.ports?.some((other) => other.name === portName || other.containerPort === port)) {
    append(pod.spark, "ports", [{ name: portName, containerPort: port, protocol: "TCP" }]);
  }
};
