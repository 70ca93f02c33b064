import { K8S } from "./conf.ts";
import declared from "./keys.generated.json" with { type: "json" };
import { laterRelease } from "./keys.ts";
import { hasReached } from "./version.ts";

export interface KeyAdvice {
  kind: "renamed" | "removed" | "idle";
  problem: string;
  fix: string;
  /** The release from which it holds. */
  since?: string;
}

const RENAMED = new Map<string, string>(Object.entries(declared.renamed));
const RETIRED = new Map<string, { state: string; since: string; use?: string }>(Object.entries(declared.retired));

const idle = (why: string, fix: string): KeyAdvice => ({ kind: "idle", problem: why, fix });
const gone = (version: string, fix: string): KeyAdvice => ({
  kind: "removed",
  problem: `was removed in Spark ${version}`,
  fix,
  since: version,
});
const forOther = (manager: string, fix: string): KeyAdvice =>
  idle(`is for ${manager}, and does nothing on Kubernetes`, fix);
const forSubmitter = (fix: string): KeyAdvice => idle("is for spark-submit, which does not run here", fix);

/** What today's jars cannot tell: keys that they have forgotten, and keys that they read only elsewhere. First match wins. */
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
  [/^spark\.driverEnv\./, idle("is not read by Spark", `use driver.env, or ${K8S}.driverEnv.NAME`)],
  [/^spark\.kubernetes\.executorEnv\./, idle("is not read by Spark", "use executor.env, or spark.executorEnv.NAME")],
  [/^spark\.kubernetes\.(driver|executor)\.env\./, idle("is not read by Spark", "use the role's env")],
  [/^spark\.kubernetes\.((driver|executor)\.)?nodeSelector\./, idle("is not read by Spark", "use nodeSelector")],
  [
    /^spark\.kubernetes\.(driver|executor)\.((limit|request)\.)?memory/,
    idle("is not read by Spark", "use the role's memory, memoryOverhead or memoryLimit"),
  ],
  [
    /Env\.SPARK_LOCAL_DIRS$/,
    idle("is replaced by Spark's own", "set spark.local.dir, or mount a volume named spark-local-dir-1"),
  ],
  [/driverEnv\.SPARK_CONF_DIR$/, idle("is replaced by Spark's own", "use sparkConfigMap")],
  [
    /^spark\.kubernetes\.authenticate\.((\w+\.)?mounted\.)?serviceAccountName$/,
    idle("is not read by Spark", "use driver.serviceAccount"),
  ],
  [
    /^spark\.kubernetes\.authenticate\.(executor\.(mounted\.)?)?(oauthToken|oauthTokenFile|(caCert|clientKey|clientCert)File)$/,
    idle("is not read by a driver in a pod", `use ${K8S}.authenticate.driver.mounted.*`),
  ],
  [/\.volumes\.[^.]+\.[^.]+\.options\.readOnly$/, idle("is not read by Spark", "write mount.readOnly")],
  [
    /^spark\.yarn\.security\.(credentials|tokens)\.[^.]+\.enabled$/,
    { kind: "renamed", problem: "has been renamed", fix: "use spark.security.credentials.SERVICE.enabled" },
  ],
  [/^spark\.pyFiles$/, idle("is not read by Spark", "use deps.pyFiles")],
  [/^spark\.kubernetes\.driver\.resourceNamePrefix$/, forSubmitter("remove it")],
  [/^spark\.kubernetes\.pyspark\.pythonVersion$/, gone("3.1", "use spark.pyspark.python")],
  [/^spark\.kubernetes\.(driver|executor)\.docker\.image$/, gone("2.3", "use spec.image")],
  [/^spark\.kubernetes\.(initContainer|mountDependencies)\./, gone("2.4", "remove it: the driver fetches deps itself")],
  [/^spark\.akka\.frameSize$/, gone("2.0", "use spark.rpc.message.maxSize")],
  [/^spark\.akka\./, gone("2.0", "use spark.network.timeout and the spark.rpc keys")],
  [
    /^spark\.(storage|shuffle)\.(memory|safety|unroll)Fraction$/,
    gone("3.0", "use spark.memory.fraction and spark.memory.storageFraction"),
  ],
  [/^spark\.memory\.useLegacyMode$/, gone("3.0", "remove it: memory is always unified")],
  [/^spark\.(shuffle\.consolidateFiles|shuffle\.blockTransferService)$/, gone("1.6", "remove it")],
  [/^spark\.sql\.(tungsten\.enabled|unsafe\.enabled|codegen)$/, gone("1.6", "remove it: this is always on")],
  [/^spark\.(tachyonStore|externalBlockStore)\./, gone("2.0", "use spark.memory.offHeap.enabled")],
  [/^spark\.cleaner\.ttl$/, gone("2.0", "use spark.cleaner.periodicGC.interval")],
  [
    /^spark\.(broadcast\.factory|closure\.serializer|fileserver\.port|broadcast\.port|replClassServer\.port)$/,
    gone("2.0", "remove it"),
  ],
  [/^spark\.driver\.allowMultipleContexts$/, gone("3.0", "remove it, and share one context")],
];

function fromJars(key: string, sparkVersion: string | undefined): KeyAdvice | undefined {
  const successor = RENAMED.get(key);
  if (successor)
    return {
      kind: "renamed",
      problem: "has been renamed",
      fix: `use ${successor}`,
      since: laterRelease(successor, sparkVersion),
    };
  const retired = RETIRED.get(key);
  if (!retired) return undefined;
  const { state, since, use } = retired;
  return { kind: "removed", problem: `was ${state} in Spark ${since}`, fix: use ? `use ${use}` : "remove it", since };
}

/** What is wrong with a key that is old, or that does nothing on Kubernetes. `null` if it is right for an older Spark. */
export function adviceOn(key: string, sparkVersion?: string): KeyAdvice | null | undefined {
  const advice = BY_PATTERN.find(([pattern]) => pattern.test(key))?.[1] ?? fromJars(key, sparkVersion);
  if (advice?.since && !hasReached(sparkVersion, advice.since)) return null;
  if (advice || !/^spark\.yarn\.(?!kerberos\.renewal\.)/.test(key)) return advice;
  return forOther("YARN", "remove it");
}
