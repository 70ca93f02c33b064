import { type Command, InvalidArgumentError, Option } from "commander";
import { type Receivers, receiversSchema } from "../alerts/receivers.ts";
import { CLUSTER } from "../api/cluster.ts";
import { PRECISIONS, type Precision } from "../controllers/schedule/run-manifest.ts";
import type { Settings } from "../controllers/settings.ts";
import type { Address } from "../runtime/settings.ts";
import { splitList } from "../spark/job-file-uris.ts";
import { MAX_LIVE_EXECUTORS } from "../workload/track-executors.ts";
import { fieldsParser, parseCount, parseCountOrZero, switchOption, timeOption } from "./flags.ts";
import { featureGate } from "./kubeflow-flags.ts";
import { type RenderFlags, renderSettingsOf } from "./render-flags.ts";
import type { Subcommand } from "./subcommand.ts";

export interface OperatorFlags extends RenderFlags {
  namespaces?: string[];
  namespaceSelector?: string;
  operatorNamespace?: string;
  enableSparkClusters: boolean;
  kubeconfig?: string;
  kubeApiQps: number;
  kubeApiBurst?: number;
  defaultTimeToLiveSeconds: number;
  maxTrackedExecutorPerApp: number;
  scheduledSparkApplicationTimestampPrecision: Precision;
  alertReceivers?: Receivers;
  historyServerUrl?: string;
  historyServerService?: string;
  enableMetrics: boolean;
  zapLogLevel?: string;
  controllerThreads: number;
  watchTimeout: number;
  healthProbeBindAddress: Address | false;
  metricsBindAddress: Address | false;
  maxRunningApplicationsPerNamespace: number;
  metricsEndpoint: string;
  metricsPrefix: string;
  metricsLabels: string[];
  metricsJobSubmitLatencyBuckets: number[];
  metricsJobStartLatencyBuckets: number[];
  logLevel: string;
  leaderElection: boolean;
  leaderElectionLockName: string;
  leaderElectionLockNamespace?: string;
  leaderElectionLeaseDuration: number;
  leaderElectionRenewDeadline: number;
  leaderElectionRetryPeriod: number;
}

function leaseOf(flags: OperatorFlags): Settings["leaderElection"] {
  const lease = {
    name: flags.leaderElectionLockName,
    namespace: flags.leaderElectionLockNamespace,
    durationMs: flags.leaderElectionLeaseDuration,
    renewDeadlineMs: flags.leaderElectionRenewDeadline,
    retryPeriodMs: flags.leaderElectionRetryPeriod,
  };
  if (lease.durationMs <= lease.renewDeadlineMs || lease.renewDeadlineMs <= lease.retryPeriodMs) {
    throw new Error(
      "The lease duration must be longer than the renew deadline, and that longer than the retry period.",
    );
  }
  return flags.leaderElection ? lease : undefined;
}

function receiversOf({ alertReceivers: receivers = {}, applicationDefaults }: OperatorFlags): Receivers {
  const unknown = applicationDefaults?.alerts?.find(({ receiver }) => !Object.hasOwn(receivers, receiver));
  if (!unknown) return receivers;
  throw new Error(`The default alerts name the receiver ${unknown.receiver}; define it with --alert-receivers.`);
}

export function operatorSettingsOf(flags: OperatorFlags, command: Command): Settings {
  const [leaderElection, receivers] = [leaseOf(flags), receiversOf(flags)];
  const { namespaceSelector, kubeApiQps: perSecond, historyServerUrl: url } = flags;
  const hasTimeToLive = featureGate(command, "DefaultTimeToLive") !== false;
  return {
    namespaces: flags.namespaces ?? (namespaceSelector ? [] : [""]),
    namespaceSelector,
    ownNamespace: flags.operatorNamespace,
    optionalKinds: flags.enableSparkClusters ? [CLUSTER.id] : [],
    rate: perSecond > 0 ? { perSecond, burst: flags.kubeApiBurst || Math.ceil(perSecond) } : undefined,
    workload: {
      defaultTimeToLiveSeconds: (hasTimeToLive && flags.defaultTimeToLiveSeconds) || undefined,
      maxLiveExecutors: flags.maxTrackedExecutorPerApp,
      policyDefaults: flags.applicationDefaults,
    },
    schedule: {
      localZone: new Intl.DateTimeFormat().resolvedOptions().timeZone || "UTC",
      precision: flags.scheduledSparkApplicationTimestampPrecision,
    },
    receivers,
    concurrency: flags.controllerThreads,
    maxRunning: flags.maxRunningApplicationsPerNamespace,
    kubeconfig: flags.kubeconfig,
    watchSeconds: Math.ceil(flags.watchTimeout / 1000),
    healthAddress: flags.healthProbeBindAddress || undefined,
    metricsAddress: (flags.enableMetrics && flags.metricsBindAddress) || undefined,
    metricsPath: flags.metricsEndpoint,
    kubeflowMetrics: {
      prefix: flags.metricsPrefix,
      labels: flags.metricsLabels,
      submitBuckets: flags.metricsJobSubmitLatencyBuckets,
      startBuckets: flags.metricsJobStartLatencyBuckets,
    },
    leaderElection,
    render: {
      ...renderSettingsOf(flags),
      isFromOperator: true,
      history: url ? { url, service: flags.historyServerService } : undefined,
    },
  };
}

function parseAddress(text: string): Address | false {
  if (text === "0") return false;
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(text) ?? [];
  if (!(Number(port) <= 65535)) throw new InvalidArgumentError("Write :PORT or HOST:PORT, or 0 for none.");
  return { host: host || undefined, port: Number(port) };
}

const address = (flag: string, description: string, byDefault: string): Option =>
  new Option(`${flag} <address>`, `${description}, or 0 for nowhere`)
    .argParser(parseAddress)
    .default(parseAddress(byDefault), byDefault);

function parseBuckets(text: string): number[] {
  const bounds = splitList(text).map(Number);
  const isRising = bounds.every((bound, index) => bound > (bounds[index - 1] ?? 0) && Number.isFinite(bound));
  if (bounds.length > 0 && isRising) return bounds;
  throw new InvalidArgumentError("Write rising numbers of seconds, such as 1,5,30.");
}

const buckets = (what: string, byDefault: string): Option =>
  new Option(`--metrics-job-${what}-latency-buckets <list>`, `the buckets of the ${what} latency, in seconds`)
    .argParser(parseBuckets)
    .default(parseBuckets(byDefault), byDefault);

const matching =
  (pattern: RegExp, fix: string) =>
  (text: string): string => {
    if (!pattern.test(text)) throw new InvalidArgumentError(fix);
    return text;
  };

const parseMetricName = matching(
  /^(?!(le|quantile)$)([a-z][\w./-]*)?$/i,
  "Write a name that begins with a letter, and is not le or quantile.",
);
const parseMetricLabels = (text: string): string[] => splitList(text).map(parseMetricName);
const parsePath = matching(/^\/[^\s?#]*$/, "Write a path such as /metrics.");
const parseUrl = matching(/^https?:\/\/\S+$/, "Write a URL that begins with http:// or https://.");
const parseService = matching(/^[a-z0-9-]+\/[a-z0-9-]+$/, "Write namespace/name.");
const parseNumber = (text: string): number => Number(matching(/^-?\d+(\.\d+)?$/, "Write a number.")(text));
const checkNamespace = matching(/^([a-z0-9][-a-z0-9]*)?$/, "Write names of namespaces, with commas.");
const checkZapLevel = matching(/^(debug|info|warn|error|panic|\d+)$/, "Write debug, info, warn or error.");

/** Kubeflow's chart passes a literal `""` to mean all namespaces. */
function addNamespaces(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").map((name) => checkNamespace(name.trim().replace(/^""$/, "")))];
}

function parseZapLevel(text: string): string {
  const level = checkZapLevel(text.toLowerCase());
  return /\d/.test(level) ? "debug" : level.replace("panic", "fatal");
}

export function operatorFlags(command: Subcommand): void {
  command
    .option("--kubeconfig <file>", "in place of $KUBECONFIG")
    .option(
      "--namespaces <list>",
      "the namespaces to serve, with commas; an empty one means all (default: all)",
      addNamespaces,
    )
    .option(
      "--namespace-selector <labels>",
      "serve those with these labels, such as spark=on, beside any that are listed",
    )
    .option(
      "--operator-namespace <name>",
      "where its account is; jobs are refused there unless it is listed (default: its pod's)",
    )
    .addOption(switchOption("--enable-spark-clusters", "serve Apache's SparkCluster: see docs/standalone.md", false))
    .option(
      "--kube-api-qps <number>",
      "the most requests a second; 0 for no limit but the API server's",
      parseNumber,
      0,
    )
    .option("--kube-api-burst <count>", "the most at once under that limit (default: one second's)", parseCountOrZero)
    .option(
      "--default-time-to-live-seconds <count>",
      "for applications with none, unless GitOps manages them; 0 for none",
      parseCountOrZero,
      0,
    )
    .option(
      "--max-tracked-executor-per-app <count>",
      "the most live executors that status lists",
      parseCount,
      MAX_LIVE_EXECUTORS,
    )
    .choice(
      "--scheduled-spark-application-timestamp-precision <unit>",
      "the unit of the time in a run's name",
      Object.keys(PRECISIONS),
      "seconds",
    )
    .option("--controller-threads <count>", "applications to work on at once", parseCount, 32)
    .option(
      "--max-running-applications-per-namespace <count>",
      "the rest wait their turn; 0 for no cap",
      parseCountOrZero,
      0,
    )
    .addOption(
      timeOption(
        "--watch-timeout",
        "how often watches are renewed, which bounds how long a dead one goes unnoticed",
        "60s",
      ),
    )
    .addOption(address("--health-probe-bind-address", "where to serve /healthz and /readyz", ":8081"))
    .choice("--log-level <level>", "the least level to log", ["debug", "info", "warn", "error"], "info")
    .addOption(new Option("--zap-log-level <level>").argParser(parseZapLevel).hideHelp())
    .option(
      "--alert-receivers <json>",
      "who can be sent alerts, by name: see docs/alerts.md",
      fieldsParser(receiversSchema),
    )
    .option("--history-server-url <url>", "where status links finished runs to", parseUrl)
    .option("--history-server-service <namespace/name>", "that server's Service, for `ui` and `advise`", parseService)
    .optionsGroup("Metrics:")
    .addOption(switchOption("--enable-metrics", "serve them", true))
    .addOption(address("--metrics-bind-address", "where to serve them", ":8080"))
    .option("--metrics-endpoint <path>", "their path", parsePath, "/metrics")
    .option("--metrics-prefix <text>", "goes before the names that Kubeflow has too", parseMetricName, "")
    .option(
      "--metrics-labels <list>",
      "the applications' labels, or namespace, that those are split by",
      parseMetricLabels,
      ["app_type"],
    )
    .addOption(buckets("submit", "0.5,1,2,4,8,16,32,64,128,256"))
    .addOption(buckets("start", "30,60,90,120,150,180,210,240,270,300"))
    .optionsGroup("Leader election:")
    .addOption(switchOption("--leader-election", "act only while holding a Lease", false))
    .option("--leader-election-lock-name <name>", "the Lease", "spark-operator-lock")
    .option("--leader-election-lock-namespace <name>", "its namespace (default: the operator's own)")
    .addOption(timeOption("--leader-election-lease-duration", "how long a standby waits for a silent leader", "15s"))
    .addOption(timeOption("--leader-election-renew-deadline", "how long a leader acts without a renewal", "10s"))
    .addOption(timeOption("--leader-election-retry-period", "the time between tries", "2s"));
}
