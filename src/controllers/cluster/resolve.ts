// A SparkCluster's settings in their layers, and each daemon's pod template and size.
import type { V1Container, V1PodSpec, V1PodTemplateSpec } from "@kubernetes/client-node";
import { type ClusterRole, type ClusterSpec, imageOf } from "../../api/cluster.ts";
import type { Metadata } from "../../api/manifest.ts";
import { sparkContainerName } from "../../api/pod-spec.ts";
import { parseQuantity } from "../../api/quantity.ts";
import type { RenderSettings } from "../../plan/operator-settings.ts";
import { mergeWithDefault } from "../../plan/resolve/default-template.ts";
import { Conf } from "../../spark/conf-layers.ts";
import { toMebibytes } from "../../spark/units.ts";

export const REST_KEY = "spark.master.rest.enabled";
export const DECOMMISSION_KEY = "spark.decommission.enabled";

const DEFAULT_CONF = {
  // Spark 4 opens the REST port by default, and it runs any jar for whoever asks.
  [REST_KEY]: "false",
  [DECOMMISSION_KEY]: "true",
  // As under Apache's operator, so that an application may use dynamic allocation.
  "spark.shuffle.service.enabled": "true",
  "spark.worker.cleanup.enabled": "true",
  // A worker would otherwise look for a restarted master at its old pod's address, and after a minute only seldom.
  "spark.worker.preferConfiguredMasterAddress": "true",
  "spark.worker.initialRegistrationRetries": "100",
  "spark.worker.maxRegistrationRetries": "100",
  "spark.rpc.io.connectionCreationTimeout": "10s",
};

export const PORT_KEYS = {
  master: ["spark.master.ui.port", "8080"],
  worker: ["spark.worker.ui.port", "8081"],
  rest: ["spark.master.rest.port", "6066"],
} as const;

/** With no limits, a worker would offer its whole node. */
const DEFAULT_RESOURCES = {
  master: { cpu: { requests: "100m" }, memory: { requests: "1Gi", limits: "1Gi" } },
  worker: { cpu: { requests: "100m", limits: "1" }, memory: { requests: "2Gi", limits: "2Gi" } },
};

/** A master or a worker. */
export interface Daemon {
  role: ClusterRole;
  /** The user's template over the administrator's default, without Spark's container. */
  template: V1PodTemplateSpec & { spec: V1PodSpec };
  container: V1Container;
  /** The limits of Spark's container, or else its requests. */
  cpu: number;
  memoryMiB: number;
}

export interface ResolvedCluster extends Record<ClusterRole, Daemon> {
  metadata: Metadata;
  spec: ClusterSpec;
  settings: RenderSettings;
  conf: Conf;
}

export const portOf = (conf: Conf, name: keyof typeof PORT_KEYS): number => Number(conf.get(PORT_KEYS[name][0]));

/** A worker runs whole tasks, so it offers no part of a core. */
export const coresOf = ({ cpu }: Daemon): number => Math.max(Math.floor(cpu), 1);

export function isAutoscaled({ clusterTolerations: { instanceConfig } }: ClusterSpec): boolean {
  return instanceConfig.minWorkers < instanceConfig.maxWorkers;
}

function confOf({ sparkConf = {} }: ClusterSpec): Conf {
  const conf = new Conf();
  for (const [key, value] of Object.values(PORT_KEYS)) conf.set(key, value, { layer: "Spark's default" });
  for (const [key, value] of Object.entries(DEFAULT_CONF)) conf.set(key, value, { layer: "Firesteel's default" });
  for (const [key, value] of Object.entries(sparkConf))
    conf.set(key, value, { layer: "sparkConf", path: ["spec", "sparkConf", key] });
  // `kubectl port-forward` comes in through the loopback interface.
  if (conf.isTrue(REST_KEY)) conf.set("spark.master.rest.host", "0.0.0.0", { layer: "Firesteel's default" });
  return conf;
}

/** The administrator's default for executors is the one that applies: a driver's may carry a driver's rights. */
function templateOf(spec: ClusterSpec, role: ClusterRole, { defaultTemplates }: RenderSettings): V1PodTemplateSpec {
  const own = spec[`${role}Spec`]?.statefulSetSpec?.template;
  const containers = own?.spec?.containers ?? [];
  const spark = { ...containers.find(({ name }) => name === role), name: sparkContainerName("executor") };
  const template = {
    ...own,
    spec: { ...own?.spec, containers: [spark, ...containers.filter(({ name }) => name !== role)] },
  };
  const asApplication = { mainApplicationFile: "", executor: { template } };
  return mergeWithDefault(defaultTemplates?.executor, asApplication, new Conf(), "executor").template ?? template;
}

function resolveDaemon(spec: ClusterSpec, role: ClusterRole, settings: RenderSettings): Daemon {
  const template = templateOf(spec, role, settings);
  const containers = template.spec?.containers ?? [];
  const spark = containers.find(({ name }) => name === sparkContainerName("executor"));
  const resources = structuredClone(spark?.resources ?? {});
  const sizeOf = (name: "cpu" | "memory"): number => {
    const ofPod = template.spec?.resources;
    const given =
      resources.limits?.[name] ?? ofPod?.limits?.[name] ?? resources.requests?.[name] ?? ofPod?.requests?.[name];
    if (given !== undefined) return parseQuantity(String(given)) ?? 0;
    for (const [bound, value] of Object.entries(DEFAULT_RESOURCES[role][name]) as ["requests" | "limits", string][])
      resources[bound] = { ...resources[bound], [name]: value };
    return sizeOf(name);
  };
  return {
    role,
    template: { ...template, spec: { ...template.spec, containers: containers.filter((each) => each !== spark) } },
    cpu: sizeOf("cpu"),
    memoryMiB: toMebibytes(sizeOf("memory")),
    container: { ...spark, name: role, image: imageOf({ spec }, role), resources },
  };
}

export function resolveCluster(metadata: Metadata, spec: ClusterSpec, settings: RenderSettings): ResolvedCluster {
  const [master, worker] = [resolveDaemon(spec, "master", settings), resolveDaemon(spec, "worker", settings)];
  return { metadata, spec, settings, conf: confOf(spec), master, worker };
}
