// Well-formed values with which the driver fails as it starts, or gets no executor.
import { type Finding, type FindingCode, warning } from "../../api/finding.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { type Conf, K8S } from "../../spark/conf.ts";
import { MIB, parseSize, parseTime } from "../../spark/units.ts";
import { isAtLeast } from "../../spark/version.ts";
import { customResources } from "../build/pod/conf-steps.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosenAmong, pathOf } from "./check.ts";

/** `isBroken` is asked about each of the keys that the author or the administrator has set. */
type Rule = [keys: string[], isBroken: (value: string, app: Resolved) => unknown, problem: string, fix: string];

const isTrue = (value: string): boolean => value.toLowerCase() === "true";
const durationOf = (conf: Conf, key: string, byDefault: string): number =>
  Number(parseTime(conf.get(key) ?? byDefault, 1000));
const SECRET_FILES = ["spark.authenticate.secret.driver.file", "spark.authenticate.secret.executor.file"];
const LOCAL_MASTER = /^local(?:\[([1-9]\d*|\*)(?:\s*,\s*\d+)?\])?$/;
const POSITIVE_KEYS = [
  ...["batch.size", "maxPendingPods", "executor.timeout", "driver.readinessTimeout"].map((key) => `allocation.${key}`),
  ...["apiPollingInterval", "eventProcessingInterval", "missingPodDetectDelta"].map((key) => `executor.${key}`),
];
const ROLL_POLICIES =
  "ID ADD_TIME TOTAL_GC_TIME TOTAL_DURATION AVERAGE_DURATION FAILED_TASKS PEAK_JVM_ONHEAP_MEMORY PEAK_JVM_OFFHEAP_MEMORY TOTAL_SHUFFLE_WRITE DISK_USED OUTLIER OUTLIER_NO_FALLBACK".split(
    " ",
  );

const CONFLICTS: Rule[] = [
  [
    ["spark.executor.heartbeatInterval"],
    (value, { conf }) => Number(parseTime(value, 1)) >= durationOf(conf, "spark.network.timeout", "120s"),
    "is not below spark.network.timeout, which Spark refuses",
    "lower it, or raise that timeout",
  ],
  [
    ["spark.network.timeout"],
    (value, { conf, sparkVersion }) =>
      isAtLeast(sparkVersion, 3, 0) &&
      !conf.get("spark.storage.blockManagerHeartbeatTimeoutMs", "spark.storage.blockManagerSlaveTimeoutMs") &&
      Number(parseTime(value, 1000)) < durationOf(conf, "spark.network.timeoutInterval", "60s"),
    "is below spark.network.timeoutInterval, by default 60s, which Spark refuses",
    "raise it, or lower that interval",
  ],
  [
    ["spark.memory.offHeap.enabled"],
    (value, { conf }) => isTrue(value) && parseSize(conf.get("spark.memory.offHeap.size") ?? "0", 1) === 0,
    "is true with no size, which Spark refuses",
    "set spark.memory.offHeap.size",
  ],
  [
    ["spark.network.crypto.enabled", "spark.authenticate.enableSaslEncryption"],
    (value, { conf }) => isTrue(value) && !conf.isTrue("spark.authenticate"),
    "is true without authentication, which Spark refuses",
    "set spark.authenticate to true",
  ],
  [
    SECRET_FILES,
    (_, { conf }) => !conf.get("spark.authenticate.secret.file") && !SECRET_FILES.every((key) => conf.get(key)),
    "stands alone, which Spark refuses",
    `set both ${SECRET_FILES.join(" and ")}`,
  ],
  [
    ["spark.kerberos.principal", "spark.yarn.principal"],
    (_, { main }) => main.proxyUser,
    "is set together with proxyUser, which Spark refuses",
    "keep one of them",
  ],
  [
    ["spark.remote"],
    () => true,
    "makes the job a client of Spark Connect, which Spark refuses for a driver",
    "remove it, or run the client in a plain pod",
  ],
  [
    ["spark.eventLog.enabled"],
    (value, { conf }) => isTrue(value) && !conf.get("spark.eventLog.dir"),
    "is true with no folder, and the driver fails unless its image has /tmp/spark-events",
    "set spark.eventLog.dir",
  ],
  [
    [`${K8S}.allocation.pods.allocator`],
    (value) => /^(statefulset|deployment)$/.test(value),
    "has the driver make objects of the apps group, which the chart's job account may not",
    "remove it, or grant the driver's account those rights",
  ],
  [
    ["spark.task.cpus"],
    (value, { conf }) => Number(value) > Number(LOCAL_MASTER.exec(conf.get(`${K8S}.driver.master`) ?? "")?.[1]),
    "is more than the threads of the local master, so no task could run",
    "lower it, or write more threads",
  ],
  [
    ["spark.plugins"],
    (value, { conf }) => value.includes("ExecutorRollPlugin") && !conf.isTrue("spark.decommission.enabled"),
    "has ExecutorRollPlugin, which turns itself off without decommissioning",
    "set spark.decommission.enabled to true",
  ],
  [
    [`${K8S}.executor.rollInterval`],
    (value, { conf }) =>
      Number(parseTime(value, 1000)) > 0 && !conf.get("spark.plugins")?.includes("ExecutorRollPlugin"),
    "is read only by a plugin that is not loaded",
    "add org.apache.spark.scheduler.cluster.k8s.ExecutorRollPlugin to spark.plugins",
  ],
  [
    ["spark.plugins"],
    (value) => value.includes("ExecutorResizePlugin"),
    "has ExecutorResizePlugin, which needs rights that the chart's job account lacks",
    "let the driver's account get pods in metrics.k8s.io and patch pods/resize",
  ],
  [
    [`${K8S}.executor.pod.featureSteps`],
    (value) => value.includes("VolcanoFeatureStep"),
    "has Volcano's step, which puts executors in a PodGroup that nothing makes",
    "remove it, and write batchScheduler: volcano",
  ],
  [
    [`${K8S}.hadoop.configMapName`],
    (value, { hadoopConfigMap }) => hadoopConfigMap && hadoopConfigMap !== value,
    "is set together with hadoopConfigMap, so the driver reads one and the executors the other",
    "keep one of them",
  ],
  [
    [`${K8S}.hadoop.configMapName`],
    (_, { sparkVersion }) => !isAtLeast(sparkVersion, 3, 5),
    "reaches only the driver before Spark 3.5",
    "use hadoopConfigMap",
  ],
];

const BOUNDS: Rule[] = [
  [
    ["spark.jars.packages"],
    (_, { conf }) => conf.list("spark.jars.packages").some((coordinate) => coordinate.split(/[:/]/).length !== 3),
    "has a package that Spark cannot read",
    "write group:artifact:version",
  ],
  [
    ["spark.jars.ivySettings"],
    (value) => /^(?!file:)[a-z][a-z0-9+.-]*:/i.test(value),
    "is a URL, and Spark takes only a file in the driver",
    "put it in sparkConfigMap, and write /opt/spark/conf/NAME",
  ],
  [
    ["spark.memory.fraction", "spark.memory.storageFraction"],
    (value) => Number(value) < 0 || Number(value) > 1,
    "is not a share, which Spark refuses",
    "write a number from 0 to 1",
  ],
  [
    [...ROLES.map((role) => `spark.${role}.memoryOverheadFactor`), ...POSITIVE_KEYS.map((key) => `${K8S}.${key}`)],
    (value) => Number.parseFloat(value) <= 0,
    "is not above 0, which Spark refuses",
    "raise it",
  ],
  [
    ["spark.executor.instances", "spark.dynamicAllocation.minExecutors", "spark.dynamicAllocation.maxExecutors"],
    (value) => Number(value) < 0,
    "is negative, which Spark refuses",
    "write a count",
  ],
  [
    ["spark.dynamicAllocation.executorAllocationRatio"],
    (value) => Number(value) <= 0 || Number(value) > 1,
    "is not a share, which Spark refuses",
    "write a number above 0, up to 1",
  ],
  [
    [`${K8S}.configMap.maxSize`],
    (value) => Number(value) > MIB,
    "is more than a ConfigMap holds, which Spark refuses",
    `write ${MIB} or less`,
  ],
  [
    [`${K8S}.executor.podNamePrefix`],
    (value) => value.includes(".") || value.length > 237,
    "gives executors a name or a host name that Kubernetes refuses",
    "write up to 237 characters, with no dot",
  ],
  [
    [`${K8S}.executor.rollPolicy`],
    (value) => !ROLL_POLICIES.includes(value.toUpperCase()),
    "is no policy, which Spark refuses",
    `write one of ${ROLL_POLICIES.join(", ")}`,
  ],
  [
    [`${K8S}.allocation.pods.allocator`],
    (value) => !/^(direct|statefulset|deployment)$|\./.test(value),
    "is no allocator, and Spark takes it for a class",
    "write direct",
  ],
  [
    [`${K8S}.driver.master`],
    (value) => value.startsWith("local") && !LOCAL_MASTER.test(value),
    "is no local master that Spark can read",
    "write local[N], with 1 or more threads",
  ],
  [
    [`${K8S}.allocation.batch.delay`],
    (value, { sparkVersion }) => Number(parseTime(value, 1)) <= (isAtLeast(sparkVersion, 4, 0) ? 100 : 0),
    "is too short, which Spark refuses",
    "write more than 100ms",
  ],
  [
    ["spark.driver.port", "spark.ui.port", "spark.driver.blockManager.port", "spark.blockManager.port"],
    (value) => Number(value) > 0 && Number(value) < 1024,
    "is below 1024, where Spark does not listen",
    "write a port from 1024 to 65535",
  ],
  [
    [`${K8S}.driver.master`],
    (value) => value.startsWith("k8s://"),
    "begins with k8s://, which the driver's client cannot read",
    "write the API server's URL alone",
  ],
  [
    [`${K8S}.driver.service.ipFamilies`],
    (value) => !/^IPv[46](\s*,\s*IPv[46])?$/.test(value),
    "is no list of IP families, so the driver's Service is refused",
    "write IPv4, IPv6 or both",
  ],
  [
    [`${K8S}.driver.service.ipFamilyPolicy`],
    (value) => !/^(SingleStack|(Prefer|Require)DualStack)$/.test(value),
    "is no policy, so the driver's Service is refused",
    "write SingleStack, PreferDualStack or RequireDualStack",
  ],
];

/** Rules for custom resources such as GPUs. A pod that cannot discover its GPUs fails only after taking a GPU node. */
function resourceRules({ conf }: Resolved): Rule[] {
  const canDiscover = (key: string, role: string): unknown =>
    conf.get(
      key.replace(/amount$/, "discoveryScript"),
      "spark.resources.discoveryPlugin",
      "spark.plugins",
      `spark.${role}.resourcesFile`,
    );
  const ofPods = ROLES.flatMap((role) =>
    customResources(conf, role).flatMap(({ key }): Rule[] => [
      [
        [key],
        (value) => !/^\d+$/.test(value),
        "is not a whole number, which Spark refuses",
        "share one out with spark.task.resource.*",
      ],
      [
        [key],
        (value) => Number(value) > 0 && !canDiscover(key, role),
        `has no script by which the ${role} finds them, so it fails`,
        `set ${key.replace(/amount$/, "discoveryScript")}`,
      ],
    ]),
  );
  const ofTasks = conf
    .under("spark.task.resource.")
    .map(
      ([rest, { key }]): Rule => [
        [key],
        (value) => Number(value) > Number(conf.get(`spark.executor.resource.${rest}`) ?? 0),
        "is more than an executor has, which Spark refuses",
        `set spark.executor.resource.${rest} to at least as much`,
      ],
    );
  return [...ofPods, ...ofTasks];
}

export function* checkStartupErrors(app: Resolved): Iterable<Finding> {
  const tables: [FindingCode, Rule[]][] = [
    ["conflict", [...CONFLICTS, ...resourceRules(app)]],
    ["invalid-value", BOUNDS],
  ];
  for (const [code, rules] of tables) {
    for (const [keys, isBroken, problem, fix] of rules) {
      for (const setting of chosenAmong(app.conf, keys))
        if (isBroken(setting.value.trim(), app)) yield warning(code, pathOf(setting), problem, fix);
    }
  }
}
