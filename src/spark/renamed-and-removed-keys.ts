import { K8S } from "./conf-layers.ts";
import declared from "./keys.generated.json" with { type: "json" };
import { laterRelease } from "./keys.ts";
import { hasReached } from "./version.ts";

interface KeyAdvice {
  kind: "renamed" | "removed" | "idle";
  problem: string;
  fix: string;
  /** The release from which the advice holds. */
  since?: string;
}

const RENAMED = new Map<string, string>(Object.entries(declared.renamed));
const RETIRED = new Map<string, { state: string; since: string; use?: string }>(Object.entries(declared.retired));

const idle = (problem: string, fix: string): KeyAdvice => ({ kind: "idle", problem, fix });
const renamed = (fix: string, since?: string): KeyAdvice => ({
  kind: "renamed",
  problem: "has been renamed",
  fix,
  since,
});
const removedIn = (since: string, fix: string, state = "removed"): KeyAdvice => ({
  kind: "removed",
  problem: `was ${state} in Spark ${since}`,
  fix,
  since,
});
const unread = (fix: string): KeyAdvice => idle("is not read by Spark", fix);
const forOther = (manager: string, fix: string): KeyAdvice =>
  idle(`is for ${manager}, and does nothing on Kubernetes`, fix);

/** Keys that the generated table lacks: those removed long ago, and those not read on Kubernetes. The first match wins. */
const BY_PATTERN: [RegExp, KeyAdvice][] = [
  [/^spark\.cores\.max$/, forOther("standalone clusters", "use executor.instances or dynamicAllocation.maxExecutors")],
  [/^spark\.driver\.supervise$/, forOther("standalone clusters", "use restartPolicy")],
  [/^spark\.(deploy|worker|master|standalone)\./, forOther("standalone clusters", "remove it")],
  [/^spark\.mesos\./, forOther("Mesos", "remove it")],
  [/^spark\.yarn\.appMasterEnv\./, forOther("YARN", "use driver.env")],
  [/^spark\.yarn\.queue$/, forOther("YARN", "use a namespace with a quota, or a batch scheduler's queue")],
  [/^spark\.yarn\.maxAppAttempts$/, forOther("YARN", "use restartPolicy.onFailureRetries")],
  [/^spark\.yarn\.(dist\.|jars?$|archive$)/, forOther("YARN", "use deps")],
  [/^spark\.yarn\.am\.(memory|cores)/, forOther("YARN", "use driver.memory and driver.cores")],
  [/^spark\.driverEnv\./, unread(`use driver.env, or ${K8S}.driverEnv.NAME`)],
  [/^spark\.kubernetes\.executorEnv\./, unread("use executor.env, or spark.executorEnv.NAME")],
  [/^spark\.kubernetes\.(driver|executor)\.env\./, unread("use the role's env")],
  [/^spark\.kubernetes\.((driver|executor)\.)?nodeSelector\./, unread("use nodeSelector")],
  [
    /^spark\.kubernetes\.(driver|executor)\.((limit|request)\.)?memory/,
    unread("use the role's memory, memoryOverhead or memoryLimit"),
  ],
  [
    /Env\.SPARK_LOCAL_DIRS$/,
    idle("is replaced by Spark's own", "set spark.local.dir, or mount a volume named spark-local-dir-1"),
  ],
  [/driverEnv\.SPARK_CONF_DIR$/, idle("is replaced by Spark's own", "use sparkConfigMap")],
  [/^spark\.kubernetes\.authenticate\.((\w+\.)?mounted\.)?serviceAccountName$/, unread("use driver.serviceAccount")],
  [
    /^spark\.kubernetes\.authenticate\.(executor\.(mounted\.)?)?(oauthToken|oauthTokenFile|(caCert|clientKey|clientCert)File)$/,
    idle("is not read by a driver in a pod", `use ${K8S}.authenticate.driver.mounted.*`),
  ],
  [/\.volumes\.[^.]+\.[^.]+\.options\.readOnly$/, unread("write mount.readOnly")],
  [
    /^spark\.yarn\.security\.(credentials|tokens)\.[^.]+\.enabled$/,
    renamed("use spark.security.credentials.SERVICE.enabled"),
  ],
  [/^spark\.pyFiles$/, unread("use deps.pyFiles")],
  [
    /^spark\.kubernetes\.driver\.resourceNamePrefix$/,
    idle("is for spark-submit, which does not run here", "remove it"),
  ],
  [/^spark\.kubernetes\.pyspark\.pythonVersion$/, removedIn("3.1", "use spark.pyspark.python")],
  [/^spark\.kubernetes\.(driver|executor)\.docker\.image$/, removedIn("2.3", "use spec.image")],
  [
    /^spark\.kubernetes\.(initContainer|mountDependencies)\./,
    removedIn("2.4", "remove it: the driver fetches deps itself"),
  ],
  [/^spark\.akka\.frameSize$/, removedIn("2.0", "use spark.rpc.message.maxSize")],
  [/^spark\.akka\./, removedIn("2.0", "use spark.network.timeout and the spark.rpc keys")],
  [
    /^spark\.(storage|shuffle)\.(memory|safety|unroll)Fraction$/,
    removedIn("3.0", "use spark.memory.fraction and spark.memory.storageFraction"),
  ],
  [/^spark\.memory\.useLegacyMode$/, removedIn("3.0", "remove it: memory is always unified")],
  [/^spark\.(shuffle\.consolidateFiles|shuffle\.blockTransferService)$/, removedIn("1.6", "remove it")],
  [/^spark\.sql\.(tungsten\.enabled|unsafe\.enabled|codegen)$/, removedIn("1.6", "remove it: this is always on")],
  [/^spark\.(tachyonStore|externalBlockStore)\./, removedIn("2.0", "use spark.memory.offHeap.enabled")],
  [/^spark\.cleaner\.ttl$/, removedIn("2.0", "use spark.cleaner.periodicGC.interval")],
  [
    /^spark\.(broadcast\.factory|closure\.serializer|fileserver\.port|broadcast\.port|replClassServer\.port)$/,
    removedIn("2.0", "remove it"),
  ],
  [/^spark\.driver\.allowMultipleContexts$/, removedIn("3.0", "remove it, and share one context")],
];

function fromGeneratedTable(key: string, sparkVersion: string | undefined): KeyAdvice | undefined {
  const successor = RENAMED.get(key);
  if (successor) return renamed(`use ${successor}`, laterRelease(successor, sparkVersion));
  const retired = RETIRED.get(key);
  return retired && removedIn(retired.since, retired.use ? `use ${retired.use}` : "remove it", retired.state);
}

/** What is wrong with a key that is old, or that does nothing on Kubernetes. `null` if it is right for an older Spark. */
export function adviceOn(key: string, sparkVersion?: string): KeyAdvice | null | undefined {
  const advice = BY_PATTERN.find(([pattern]) => pattern.test(key))?.[1] ?? fromGeneratedTable(key, sparkVersion);
  if (advice?.since && !hasReached(sparkVersion, advice.since)) return null;
  if (advice || !/^spark\.yarn\.(?!kerberos\.renewal\.)/.test(key)) return advice;
  return forOther("YARN", "remove it");
}
