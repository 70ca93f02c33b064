import { Command, Option } from "commander";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import type { Status } from "../../api/status.ts";
import type { Found } from "../../client/cluster.ts";
import { hasEnded, latestAttempt } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { parseCountOrZero, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { say } from "../terminal/report.ts";
import { printLogLine } from "../terminal/screen.ts";

type Flags = ClusterFlags & {
  follow?: boolean;
  executor?: string;
  attempt?: number;
  previous?: boolean;
  tail?: number;
};

/** A retry replaces the pod, so of an earlier attempt there is what status has kept. */
function printKept(name: string, status: Status | undefined, run: number | undefined): void {
  const attempts = status?.firesteel?.attempts ?? [];
  const attempt = attempts.find((each) => each.run === run);
  if (!attempt)
    throw new Error(`${name} has no such attempt on record; \`firesteel status ${name}\` lists those that it has.`);
  say(
    `Attempt ${attempt.run}: ${attempt.message} Its pod is gone, and ${attempt.logTail ? "these lines were" : "no line of its log was"} kept.`,
  );
  for (const line of attempt.logTail?.split("\n") ?? []) printLogLine(line);
}

function executorPod(name: string, status: Status | undefined, wanted: string): string {
  const pods = Object.keys(status?.executorState ?? {});
  const pod = pods.find((each) => each === wanted || each.endsWith(`-exec-${wanted}`));
  if (!pod) throw new Error(`${name} has no executor ${wanted}; \`firesteel status ${name}\` lists those that it has.`);
  return pod;
}

async function run(target: string, flags: Flags): Promise<void> {
  const [cluster, { readLog }, { follow }] = await Promise.all([
    reach(flags),
    import("../../client/pod-log.ts"),
    import("../../client/follow.ts"),
  ]);
  const { name, status, found } = await cluster.findRun(target);
  const { driverUID, attempts = [] } = status?.firesteel ?? {};
  const current = latestAttempt(status);
  const wanted = flags.previous ? attempts.findLast((each) => each.run !== current)?.run : (flags.attempt ?? current);
  if (flags.previous && wanted === undefined) throw new Error(`${name} has no earlier attempt; leave --previous out.`);
  if (wanted !== current) return printKept(name, status, wanted);

  const signal = interruption();
  if (flags.follow && !flags.executor && found.kind === APPLICATION && !hasEnded(found.object as StoredApplication)) {
    await follow(cluster, found as Found<StoredApplication>, { signal, log: { tailLines: flags.tail } });
    return;
  }
  const pod = flags.executor ? executorPod(name, status, flags.executor) : status?.driverInfo?.podName;
  const request = { uid: flags.executor ? undefined : driverUID, follow: flags.follow, tailLines: flags.tail, signal };
  if ((pod && (await readLog(cluster, { ...request, pod }, printLogLine))) || signal.aborted) return;
  if (flags.executor)
    throw new Error(
      `The pod ${pod} has no log, since it has not started or Spark has deleted it; set executor.deleteOnTermination to false to keep such pods.`,
    );
  if (attempts.some((each) => each.run === current)) return printKept(name, status, current);
  throw new Error(`No driver of ${name} has started; add -f to wait for one, or see \`firesteel status ${name}\`.`);
}

export function logsCommand(): Command {
  const earlier = (flag: string, description: string): Option => new Option(flag, description).conflicts("executor");
  const command = new Command("logs")
    .description("print the log of a driver or an executor")
    .argument("<name>", "an application, a Connect server, or a schedule for its last run")
    .option("-f, --follow", "stay with it, through retries, until it ends")
    .option("-e, --executor <id>", "an executor's, by its number or its pod's name")
    .addOption(
      earlier("--attempt <number>", "the lines that were kept of an earlier attempt").argParser(parseCountOrZero),
    )
    .addOption(earlier("-p, --previous", "those of the attempt before this one"))
    .option("--tail <count>", "only this many of the last lines", parseCountOrZero);
  withExamples(
    command,
    ["logs -f etl", "come back to a running job"],
    ["logs etl --executor 2 --tail 50", "the end of one executor's log"],
  );
  return withClusterFlags(command).action(run);
}
