// Well-formed values with which the driver fails as it starts, or gets no executor.
import { type Finding, type FindingCode, warning } from "../../api/finding.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { type Conf, K8S } from "../../spark/conf-layers.ts";
import { MIB, parseSize, parseTime } from "../../spark/units.ts";
import { isAtLeast } from "../../spark/version.ts";
import { customResources } from "../build/pod/spark-keys-to-pod.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosenAmong, pathOf } from "./check.ts";

/** `isBroken` is asked about the value of each of the keys that the author or the administrator has set. */
type Rule = { keys: string[]; isBroken: (value: string) => unknown; problem: string; fix: string };

function when(keys: string[], isBroken: Rule["isBroken"], message: Pick<Rule, "problem" | "fix">): Rule {
  return { keys, isBroken, ...message };
}

const isTrue = (value: string): boolean => value.toLowerCase() === "true";
const isCoordinate = (text: string): boolean => text.split(/[:/]/).length === 3;

const ENCRYPTION_KEYS = ["spark.network.crypto.enabled", "spark.authenticate.enableSaslEncryption"];
const BLOCK_TIMEOUTS = ["spark.storage.blockManagerHeartbeatTimeoutMs", "spark.storage.blockManagerSlaveTimeoutMs"];
const SECRET_FILES = ["spark.authenticate.secret.driver.file", "spark.authenticate.secret.executor.file"];
const LOCAL_MASTER = /^local(?:\[([1-9]\d*|\*)(?:\s*,\s*\d+)?\])?$/;
const POSITIVE_KEYS = [
  ...ROLES.map((role) => `spark.${role}.memoryOverheadFactor`),
  ...["batch.size", "maxPendingPods", "executor.timeout", "driver.readinessTimeout"].map(
    (key) => `${K8S}.allocation.${key}`,
  ),
  ...["apiPollingInterval", "eventProcessingInterval", "missingPodDetectDelta"].map((key) => `${K8S}.executor.${key}`),
];
const PORT_KEYS = ["spark.driver.port", "spark.ui.port", "spark.driver.blockManager.port", "spark.blockManager.port"];
const ROLL_POLICIES =
  "ID ADD_TIME TOTAL_GC_TIME TOTAL_DURATION AVERAGE_DURATION FAILED_TASKS PEAK_JVM_ONHEAP_MEMORY PEAK_JVM_OFFHEAP_MEMORY TOTAL_SHUFFLE_WRITE DISK_USED OUTLIER OUTLIER_NO_FALLBACK".split(
    " ",
  );

function conflicts({ comet, conf, main, hadoopConfigMap, sparkVersion }: Resolved): Rule[] {
  const timeout = Number(parseTime(conf.get("spark.network.timeout") ?? "120s", 1000));
  const interval = Number(parseTime(conf.get("spark.network.timeoutInterval") ?? "60s", 1000));
  const checksInterval = isAtLeast(sparkVersion, 3, 0) && !conf.get(...BLOCK_TIMEOUTS);
  const offHeapBytes = parseSize(conf.get("spark.memory.offHeap.size") ?? "0", 1);
  const hasSecretFiles = conf.get("spark.authenticate.secret.file") || SECRET_FILES.every((key) => conf.get(key));
  const localThreads = Number(LOCAL_MASTER.exec(conf.get(`${K8S}.driver.master`) ?? "")?.[1]);
  const hasRollPlugin = conf.get("spark.plugins")?.includes("ExecutorRollPlugin");
  return [
    when(["spark.executor.heartbeatInterval"], (value) => Number(parseTime(value, 1)) >= timeout, {
      problem: "is not below spark.network.timeout, which Spark refuses",
      fix: "lower it, or raise that timeout",
    }),
    when(["spark.network.timeout"], () => checksInterval && timeout < interval, {
      problem: "is below spark.network.timeoutInterval, by default 60s, which Spark refuses",
      fix: "raise it, or lower that interval",
    }),
    when(["spark.memory.offHeap.enabled"], (value) => isTrue(value) && offHeapBytes === 0 && !comet, {
      problem: "is true with no size, which Spark refuses",
      fix: "set spark.memory.offHeap.size",
    }),
    when(ENCRYPTION_KEYS, (value) => isTrue(value) && !conf.isTrue("spark.authenticate"), {
      problem: "is true without authentication, which Spark refuses",
      fix: "set spark.authenticate to true",
    }),
    when(SECRET_FILES, () => !hasSecretFiles, {
      problem: "stands alone, which Spark refuses",
      fix: `set both ${SECRET_FILES.join(" and ")}`,
    }),
    when(["spark.kerberos.principal", "spark.yarn.principal"], () => main.proxyUser, {
      problem: "is set together with proxyUser, which Spark refuses",
      fix: "keep one of them",
    }),
    when(["spark.remote"], () => true, {
      problem: "makes the job a client of Spark Connect, which Spark refuses for a driver",
      fix: "remove it, or run the client in a plain pod",
    }),
    when(["spark.eventLog.enabled"], (value) => isTrue(value) && !conf.get("spark.eventLog.dir"), {
      problem: "is true with no folder, and the driver fails unless its image has /tmp/spark-events",
      fix: "set spark.eventLog.dir",
    }),
    when([`${K8S}.allocation.pods.allocator`], (value) => /^(statefulset|deployment)$/.test(value), {
      problem: "has the driver make objects of the apps group, which the chart's job account may not",
      fix: "remove it, or grant the driver's account those rights",
    }),
    when(["spark.task.cpus"], (value) => Number(value) > localThreads, {
      problem: "is more than the threads of the local master, so no task could run",
      fix: "lower it, or write more threads",
    }),
    when(["spark.plugins"], () => hasRollPlugin && !conf.isTrue("spark.decommission.enabled"), {
      problem: "has ExecutorRollPlugin, which turns itself off without decommissioning",
      fix: "set spark.decommission.enabled to true",
    }),
    when([`${K8S}.executor.rollInterval`], (value) => Number(parseTime(value, 1000)) > 0 && !hasRollPlugin, {
      problem: "is read only by a plugin that is not loaded",
      fix: "add org.apache.spark.scheduler.cluster.k8s.ExecutorRollPlugin to spark.plugins",
    }),
    when(["spark.plugins"], (value) => value.includes("ExecutorResizePlugin"), {
      problem: "has ExecutorResizePlugin, which needs rights that the chart's job account lacks",
      fix: "let the driver's account get pods in metrics.k8s.io and patch pods/resize",
    }),
    when([`${K8S}.executor.pod.featureSteps`], (value) => value.includes("VolcanoFeatureStep"), {
      problem: "has Volcano's step, which puts executors in a PodGroup that nothing makes",
      fix: "remove it, and write batchScheduler: volcano",
    }),
    when([`${K8S}.hadoop.configMapName`], (value) => hadoopConfigMap && hadoopConfigMap !== value, {
      problem: "is set together with hadoopConfigMap, so the driver reads one and the executors the other",
      fix: "keep one of them",
    }),
    when([`${K8S}.hadoop.configMapName`], () => !isAtLeast(sparkVersion, 3, 5), {
      problem: "reaches only the driver before Spark 3.5",
      fix: "use hadoopConfigMap",
    }),
  ];
}

const bounds = ({ conf, sparkVersion }: Resolved): Rule[] => [
  when(["spark.jars.packages"], () => !conf.list("spark.jars.packages").every(isCoordinate), {
    problem: "has a package that Spark cannot read",
    fix: "write group:artifact:version",
  }),
  when(["spark.jars.ivySettings"], (value) => /^(?!file:)[a-z][a-z0-9+.-]*:/i.test(value), {
    problem: "is a URL, and Spark takes only a file in the driver",
    fix: "put it in sparkConfigMap, and write /opt/spark/conf/NAME",
  }),
  when(["spark.memory.fraction", "spark.memory.storageFraction"], (value) => Number(value) < 0 || Number(value) > 1, {
    problem: "is not a share, which Spark refuses",
    fix: "write a number from 0 to 1",
  }),
  when(POSITIVE_KEYS, (value) => Number.parseFloat(value) <= 0, {
    problem: "is not above 0, which Spark refuses",
    fix: "raise it",
  }),
  when(
    ["spark.executor.instances", "spark.dynamicAllocation.minExecutors", "spark.dynamicAllocation.maxExecutors"],
    (value) => Number(value) < 0,
    { problem: "is negative, which Spark refuses", fix: "write a count" },
  ),
  when(["spark.dynamicAllocation.executorAllocationRatio"], (value) => Number(value) <= 0 || Number(value) > 1, {
    problem: "is not a share, which Spark refuses",
    fix: "write a number above 0, up to 1",
  }),
  when([`${K8S}.configMap.maxSize`], (value) => Number(value) > MIB, {
    problem: "is more than a ConfigMap holds, which Spark refuses",
    fix: `write ${MIB} or less`,
  }),
  when([`${K8S}.executor.podNamePrefix`], (value) => value.includes(".") || value.length > 237, {
    problem: "gives executors a name or a host name that Kubernetes refuses",
    fix: "write up to 237 characters, with no dot",
  }),
  when([`${K8S}.executor.rollPolicy`], (value) => !ROLL_POLICIES.includes(value.toUpperCase()), {
    problem: "is no policy, which Spark refuses",
    fix: `write one of ${ROLL_POLICIES.join(", ")}`,
  }),
  when([`${K8S}.allocation.pods.allocator`], (value) => !/^(direct|statefulset|deployment)$|\./.test(value), {
    problem: "is no allocator, and Spark takes it for a class",
    fix: "write direct",
  }),
  when([`${K8S}.driver.master`], (value) => value.startsWith("local") && !LOCAL_MASTER.test(value), {
    problem: "is no local master that Spark can read",
    fix: "write local[N], with 1 or more threads",
  }),
  when(
    [`${K8S}.allocation.batch.delay`],
    (value) => Number(parseTime(value, 1)) <= (isAtLeast(sparkVersion, 4, 0) ? 100 : 0),
    { problem: "is too short, which Spark refuses", fix: "write more than 100ms" },
  ),
  when(PORT_KEYS, (value) => Number(value) > 0 && Number(value) < 1024, {
    problem: "is below 1024, where Spark does not listen",
    fix: "write a port from 1024 to 65535",
  }),
  when([`${K8S}.driver.master`], (value) => value.startsWith("k8s://"), {
    problem: "begins with k8s://, which the driver's client cannot read",
    fix: "write the API server's URL alone",
  }),
  when([`${K8S}.driver.service.ipFamilies`], (value) => !/^IPv[46](\s*,\s*IPv[46])?$/.test(value), {
    problem: "is no list of IP families, so the driver's Service is refused",
    fix: "write IPv4, IPv6 or both",
  }),
  when([`${K8S}.driver.service.ipFamilyPolicy`], (value) => !/^(SingleStack|(Prefer|Require)DualStack)$/.test(value), {
    problem: "is no policy, so the driver's Service is refused",
    fix: "write SingleStack, PreferDualStack or RequireDualStack",
  }),
];

/** The rules for a role's custom resource, such as GPUs. A pod that cannot discover its GPUs fails only on a GPU node. */
function podResourceRules(conf: Conf, role: Role, key: string): Rule[] {
  const script = key.replace(/amount$/, "discoveryScript");
  const finders = [script, "spark.resources.discoveryPlugin", "spark.plugins", `spark.${role}.resourcesFile`];
  return [
    when([key], (value) => !/^\d+$/.test(value), {
      problem: "is not a whole number, which Spark refuses",
      fix: "share one out with spark.task.resource.*",
    }),
    when([key], (value) => Number(value) > 0 && !conf.get(...finders), {
      problem: `has no script by which the ${role} finds them, so it fails`,
      fix: `set ${script}`,
    }),
  ];
}

const resourceRules = ({ conf }: Resolved): Rule[] => [
  ...ROLES.flatMap((role) => customResources(conf, role).flatMap(({ key }) => podResourceRules(conf, role, key))),
  ...conf.under("spark.task.resource.").map(([rest, { key }]) =>
    when([key], (value) => Number(value) > Number(conf.get(`spark.executor.resource.${rest}`) ?? 0), {
      problem: "is more than an executor has, which Spark refuses",
      fix: `set spark.executor.resource.${rest} to at least as much`,
    }),
  ),
];

export function* checkStartupErrors(app: Resolved): Iterable<Finding> {
  const tables: [FindingCode, Rule[]][] = [
    ["conflict", [...conflicts(app), ...resourceRules(app)]],
    ["invalid-value", bounds(app)],
  ];
  for (const [code, rules] of tables) {
    for (const { keys, isBroken, problem, fix } of rules) {
      for (const setting of chosenAmong(app.conf, keys))
        if (isBroken(setting.value.trim())) yield warning(code, pathOf(setting), problem, fix);
    }
  }
}
