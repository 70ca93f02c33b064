// The settings of a job whose work is done by a Connect server or a standalone cluster.
import type { Application } from "../../api/application.ts";
import { serviceName } from "../../api/names.ts";
import type { RunOn } from "../../api/run-on.ts";
import { type Conf, K8S, type Setting } from "../../spark/conf-layers.ts";
import { dynamicAllocationOf } from "../../spark/executors.ts";
import { FILE_LISTS } from "../../spark/job-file-uris.ts";
import { isSessionKey } from "../../spark/session-keys.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import type { RunOnServer } from "../operator-settings.ts";
import { envPrefix } from "./fields-to-spark-keys.ts";
import type { Resolved } from "./resolved.ts";

export type ResolvedRunOn = RunOn & RunOnServer;

/** Each kind's Service and port, unless its manifest names others. */
const USUAL_ADDRESSES = { SparkConnect: ["server", 15002], SparkCluster: ["master-svc", 7077] } as const;

/** The keys that the operator and the runner apply to a client's pod. */
const CLIENT_KEY =
  /^spark\.(app\.name$|local\.dir$|redaction\.regex$|pyspark\.(driver\.)?python$|driver\.(cores|memory|memoryOverhead|memoryOverheadFactor|minMemoryOverhead|resource\..*)$|kubernetes\.(driver\.(?!master$|service\.)|driverEnv\.|container\.image|authenticate\.driver\.|node\.selector\.|scheduler\.|local\.dirs\.|memoryOverheadFactor$|namespace$))/;

export const isConnectClient = ({ runOn }: Pick<Resolved, "runOn">): boolean => runOn?.kind === "SparkConnect";

/** Whether a setting does anything for a Connect client: in its pod, as one of its files, or in its session. */
export const appliesToClient = (key: string): boolean =>
  CLIENT_KEY.test(key) || FILE_LISTS.includes(key) || isSessionKey(key);

/** The job's own settings for its session. The server has the operator's defaults already. */
export const sessionSettings = (conf: Conf): Setting[] =>
  conf.settings().filter(({ key, path }) => path && !CLIENT_KEY.test(key) && isSessionKey(key));

/** Sets the server's layer. Where `server` is not known, as in `render`, the job gets the usual address and no image. */
export function resolveRunOn(
  conf: Conf,
  { metadata, spec }: Application,
  server?: RunOnServer,
): ResolvedRunOn | undefined {
  const runOn = spec.firesteel?.runOn;
  if (!runOn) return undefined;
  const values = {
    "container.image": sparkContainerOf(spec.driver?.template, "driver")?.image ?? server?.image,
    "container.image.pullSecrets": server?.pullSecrets?.join(),
  };
  for (const [key, value] of Object.entries(values))
    if (value) conf.set(`${K8S}.${key}`, value, { layer: "runOn's server" });
  const [suffix, port] = USUAL_ADDRESSES[runOn.kind];
  return { address: `${serviceName(runOn.name, suffix)}.${metadata.namespace}.svc:${port}`, ...server, ...runOn };
}

/** Must run after the other defaults are set. */
export function setRunOnDefaults(conf: Conf, { kind }: RunOn, parameters: Resolved["parameters"]): void {
  const byDefault = (key: string, value: string): void => conf.set(key, value, { layer: "Firesteel's default" });
  if (kind === "SparkConnect") {
    // A client has no JVM, and spends most of its time waiting.
    byDefault("spark.driver.memory", "512m");
    if (conf.setting("spark.driver.cores")?.layer === "Spark's default")
      byDefault(`${K8S}.driver.request.cores`, "100m");
    return;
  }
  for (const [name, value] of Object.entries(parameters)) byDefault(envPrefix("executor") + name, value);
  // A standalone master ignores the count of executors, and would give the first job every core.
  const cores = Number(conf.get("spark.executor.instances")) * Number(conf.get("spark.executor.cores"));
  if (cores > 0 && !dynamicAllocationOf(conf)) byDefault("spark.cores.max", String(cores));
}
