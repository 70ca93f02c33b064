// The pod template of a master or a worker.
import type { V1Container, V1ContainerPort, V1EnvVar, V1PodSpec, V1Probe } from "@kubernetes/client-node";
import { type ClusterRole, MASTER_PORT, masterUrlOf, UI_PORT_NAME } from "../../api/cluster.ts";
import { type Conf, K8S } from "../../spark/conf-layers.ts";
import { SCRATCH_PREFIX } from "../../spark/volumes.ts";
import { coresOf, type Daemon, DECOMMISSION_KEY, portOf, REST_KEY, type ResolvedCluster } from "./resolve.ts";
import { answers, IS_REGISTERED, MASTER_IS_NOT_SILENT, SETTINGS_VARIABLE, startScript } from "./scripts.ts";

const WORK_FOLDER = "/opt/spark/work";
const GRACE_SECONDS = { master: 30, worker: 120 };
/** The rest of the master's memory is for the JVM itself. */
const HEAP_SHARE = 0.6;

export const heapOf = ({ memoryMiB }: Daemon): number => Math.floor(memoryMiB * HEAP_SHARE);

/** Quoted as Spark's launcher reads them. No shell sees them. */
export const javaOptionsOf = (conf: Conf): string =>
  conf
    .settings()
    .filter(({ key, layer }) => layer !== "Spark's default" && !key.startsWith(`${K8S}.`))
    .map(({ key, value }) => `"${`-D${key}=${value}`.replace(/["\\]/g, "\\$&")}"`)
    .sort()
    .join(" ");

export function portsOf(conf: Conf, role: ClusterRole): (V1ContainerPort & { name: string })[] {
  const ui = { name: UI_PORT_NAME, containerPort: portOf(conf, role) };
  if (role === "worker") return [ui];
  const rest = conf.isTrue(REST_KEY) ? [{ name: "rest", containerPort: portOf(conf, "rest") }] : [];
  return [ui, { name: "spark", containerPort: MASTER_PORT }, ...rest];
}

function commandOf(cluster: ResolvedCluster, daemon: Daemon): Pick<V1Container, "command" | "args"> {
  const { conf } = cluster;
  const ui = ["--webui-port", String(portOf(conf, daemon.role))];
  if (daemon.role === "master")
    return {
      command: ["bash", "-c", startScript("master"), "master"],
      args: ["org.apache.spark.deploy.master.Master", "--port", String(MASTER_PORT), ...ui],
    };
  const signal = /^\w+$/.exec(conf.get("spark.worker.decommission.signal") ?? "")?.[0] ?? "PWR";
  const offer = ["--cores", String(coresOf(daemon)), "--memory", `${daemon.memoryMiB}m`];
  return {
    command: ["bash", "-c", startScript("worker", conf.isTrue(DECOMMISSION_KEY) ? signal : undefined), "worker"],
    args: ["org.apache.spark.deploy.worker.Worker", ...offer, ...ui, masterUrlOf(cluster)],
  };
}

/** The user's variables come between ours: they replace the defaults, and a setting may refer to them as $(NAME). */
function envOf({ conf }: ResolvedCluster, daemon: Daemon): V1EnvVar[] {
  const { env: own = [], volumeMounts = [] } = daemon.container;
  const scratch = volumeMounts.filter(({ name }) => name.startsWith(SCRATCH_PREFIX)).map(({ mountPath }) => mountPath);
  const defaults = [
    { name: "SPARK_LOCAL_HOSTNAME", valueFrom: { fieldRef: { fieldPath: "status.podIP" } } },
    daemon.role === "master"
      ? { name: "SPARK_DAEMON_MEMORY", value: `${heapOf(daemon)}m` }
      : { name: "SPARK_WORKER_DIR", value: WORK_FOLDER },
    ...(scratch.length > 0 ? [{ name: "SPARK_LOCAL_DIRS", value: scratch.join() }] : []),
  ];
  return [
    ...defaults.filter(({ name }) => !own.some((other) => other.name === name)),
    ...own,
    { name: SETTINGS_VARIABLE, value: javaOptionsOf(conf) },
  ];
}

function probesOf(conf: Conf, role: ClusterRole): Record<`${"startup" | "readiness" | "liveness"}Probe`, V1Probe> {
  const probe = (script: string, periodSeconds: number, failureThreshold: number): V1Probe => ({
    exec: { command: ["bash", "-c", script] },
    periodSeconds,
    timeoutSeconds: 10,
    failureThreshold,
  });
  const isAlive = answers(portOf(conf, role));
  return {
    startupProbe: probe(isAlive, 2, 150),
    readinessProbe: role === "master" ? probe(isAlive, 5, 3) : probe(IS_REGISTERED, 3, 1),
    livenessProbe: probe(role === "master" ? isAlive : `${MASTER_IS_NOT_SILENT} && ${isAlive}`, 10, 6),
  };
}

/** An image's own folders belong to root, or may be read-only. */
function writableFolders({ role, container }: Daemon): { name: string; mountPath: string }[] {
  return [
    ...(role === "worker" ? [{ name: "firesteel-work", mountPath: WORK_FOLDER }] : []),
    ...(container.securityContext?.readOnlyRootFilesystem ? [{ name: "firesteel-tmp", mountPath: "/tmp" }] : []),
  ].filter(({ mountPath }) => !container.volumeMounts?.some((own) => own.mountPath === mountPath));
}

/** Spark's container comes first, where `kubectl logs` and the diagnosis look for it. */
export function podSpecOf(cluster: ResolvedCluster, daemon: Daemon): V1PodSpec {
  const { conf } = cluster;
  const { role, container, template } = daemon;
  const [folders, ports] = [writableFolders(daemon), portsOf(conf, role)];
  const spark: V1Container = {
    imagePullPolicy: conf.get(`${K8S}.container.image.pullPolicy`),
    ...probesOf(conf, role),
    ...container,
    ...commandOf(cluster, daemon),
    env: envOf(cluster, daemon),
    ports: [...ports, ...(container.ports ?? []).filter((own) => !ports.some(({ name }) => name === own.name))],
    volumeMounts: [...(container.volumeMounts ?? []), ...folders],
  };
  const { spec } = template;
  const pullSecrets = conf.list(`${K8S}.container.image.pullSecrets`).map((name) => ({ name }));
  return {
    terminationGracePeriodSeconds: GRACE_SECONDS[role],
    // A Service named spark-master would set SPARK_MASTER_PORT to a URL.
    enableServiceLinks: false,
    // Whoever reaches the master can run code here, and so read the token.
    ...(!spec.serviceAccountName && !spec.serviceAccount && { automountServiceAccountToken: false }),
    ...spec,
    schedulerName: conf.get(`${K8S}.scheduler.name`) ?? spec.schedulerName,
    imagePullSecrets: [...(spec.imagePullSecrets ?? []), ...pullSecrets],
    containers: [spark, ...spec.containers],
    volumes: [...(spec.volumes ?? []), ...folders.map(({ name }) => ({ name, emptyDir: {} }))],
  };
}
