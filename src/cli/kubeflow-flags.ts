// Kubeflow's flags for things that this operator does not have. They are accepted, so that its command lines keep working.
import { type Command, InvalidArgumentError, Option } from "commander";

const IGNORED_GROUPS: [flags: string, why: string][] = [
  ["driver-pod-creation-grace-period", "a missing driver is confirmed by a live read"],
  ["cache-sync-timeout", "the operator stays unready until its caches are filled"],
  [
    "workqueue-ratelimiter-bucket-qps workqueue-ratelimiter-bucket-size workqueue-ratelimiter-max-delay",
    "each object backs off by itself, for at most 15 seconds",
  ],
  ["zap-encoder zap-devel zap-stacktrace-level zap-time-encoding", "logs are always JSON"],
  ["pprof-bind-address", "pprof is Go's"],
  ["enable-http2 metric-tls-min-version metric-tls-cipher-suites", "metrics are served over plain HTTP"],
];
const IGNORED_FLAGS = IGNORED_GROUPS.flatMap(([names, why]) =>
  names.split(" ").map((name) => ({ flag: `--${name}`, why })),
);

const IGNORED_GATES: Record<string, string> = {
  PartialRestart: "an edit of the executors' placement restarts the job",
  LoadSparkDefaults: "no file is read from the operator's disk; use --default-spark-conf",
  RestSubmitter: "there is no submitter",
};

const isSubmitterFlag = (arg = ""): boolean => arg.startsWith("--submitter-");

export function kubeflowFlags(command: Command): void {
  for (const flag of [...IGNORED_FLAGS.map(({ flag }) => flag), "--feature-gates"])
    command.addOption(new Option(`${flag} [value]`).hideHelp());
  const refuseSecure = (text: string): string => {
    if (text !== "false")
      throw new InvalidArgumentError("Metrics are served over plain HTTP only; guard their port with a NetworkPolicy.");
    return text;
  };
  command.addOption(new Option("--secure-metrics [boolean]").preset("true").argParser(refuseSecure).hideHelp());
}

/** The `--submitter-*` flags have no fixed names, so they are removed before the command line is parsed. */
export function withoutSubmitterFlags(args: string[]): string[] {
  if (args[2] !== "operator") return args;
  const isValue = (arg: string, before = ""): boolean =>
    isSubmitterFlag(before) && !before.includes("=") && !arg.startsWith("-");
  return args.filter((arg, index) => !isSubmitterFlag(arg) && !isValue(arg, args[index - 1]));
}

export function featureGate(command: Command, name: string): boolean | undefined {
  const gates = String(command.getOptionValue("featureGates") ?? "")
    .replaceAll(" ", "")
    .split(",");
  return gates.includes(`${name}=true`) || (gates.includes(`${name}=false`) ? false : undefined);
}

/** The flags on this command line that have no effect, each with the reason. */
export function ignoredFlags(command: Command): { flag: string; why: string }[] {
  const gates = Object.entries(IGNORED_GATES).filter(([name]) => featureGate(command, name));
  const submitterFlags = process.argv.filter(isSubmitterFlag);
  return [
    ...IGNORED_FLAGS.filter(({ flag }) => command.getOptionValue(new Option(flag).attributeName()) !== undefined),
    ...gates.map(([name, why]) => ({ flag: `--feature-gates ${name}`, why })),
    ...submitterFlags.map((arg) => ({ flag: arg.replace(/=.*/s, ""), why: "there is no submitter" })),
  ];
}
