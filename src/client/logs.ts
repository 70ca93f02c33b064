// The log of a run's driver or executor, from its pod or from the lines that status has kept.
import { describeRunOn, type RunOn, runOnOf } from "../api/run-on.ts";
import { hasCode } from "../kube/api-error.ts";
import { hasEnded, latestAttempt } from "../workload/status-summary.ts";
import type { Cluster } from "./cluster.ts";
import { Aborted, Invalid, NotFound, NotReady } from "./errors.ts";
import { type FoundRun, requireAwake } from "./find-run.ts";
import { type FollowOptions, follow } from "./follow.ts";
import { readPodLog } from "./pod-log-stream.ts";
import { neverAborted } from "./retry.ts";

export interface LogOptions extends FollowOptions {
  onLog: (line: string) => void;
  follow?: boolean;
  /** An executor's number, or its pod's name. */
  executor?: string;
  /** The number of a standalone cluster's worker, or its pod's name. */
  worker?: string;
  attempt?: number | "previous";
}

/** A retry replaces the pod, so an earlier attempt has only the lines in status. */
function readKeptLines({ name, status }: FoundRun, run: number | undefined, { onLog, onNote }: LogOptions): void {
  const attempt = status?.firesteel?.attempts?.find((each) => each.run === run);
  if (!attempt)
    throw new NotFound(`${name} has no such attempt on record; \`firesteel status ${name}\` lists those that it has.`);
  const kept = attempt.logTail ? "these lines were" : "no line of its log was";
  onNote?.(`Attempt ${attempt.run}: ${attempt.message} Its pod is gone, and ${kept} kept.`);
  for (const line of attempt.logTail?.split("\n") ?? []) onLog(line);
}

async function readPod(cluster: Cluster, pod: string, uid: string | undefined, options: LogOptions): Promise<boolean> {
  const { signal = neverAborted() } = options;
  const hasLog = await readPodLog(cluster, { ...options, pod, uid, signal }, options.onLog);
  if (signal.aborted) throw new Aborted(`Stopped reading the log of ${pod}.`);
  return hasLog;
}

function whereExecutorsLog({ kind, name }: RunOn): string {
  return kind === "SparkConnect"
    ? `\`firesteel logs connect/${name} --executor ID\` prints the log of one`
    : `each one's log is under /opt/spark/work in its worker's pod`;
}

async function readExecutor(cluster: Cluster, run: FoundRun, options: LogOptions): Promise<void> {
  const [{ name, status, application }, id] = [run, options.executor];
  const runOn = application && runOnOf(application.object);
  if (runOn)
    throw new Invalid(`${name} uses the executors of the ${describeRunOn(runOn)}; ${whereExecutorsLog(runOn)}.`);
  const pod = Object.keys(status?.executorState ?? {}).find((each) => each === id || each.endsWith(`-exec-${id}`));
  if (!pod) throw new NotFound(`${name} has no executor ${id}; \`firesteel status ${name}\` lists those that it has.`);
  if (await readPod(cluster, pod, undefined, options)) return;
  throw new NotFound(
    `The pod ${pod} has no log, since it has not started or Spark has deleted it; set executor.deleteOnTermination to false to keep such pods.`,
  );
}

async function readDriver(cluster: Cluster, run: FoundRun, options: LogOptions): Promise<void> {
  const { name, status = {} } = run;
  const [pod, current] = [status.driverInfo?.podName, latestAttempt(status)];
  if (pod && (await readPod(cluster, pod, status.firesteel?.driverUID, options))) return;
  if (status.firesteel?.attempts?.some((each) => each.run === current)) return readKeptLines(run, current, options);
  throw new NotReady(`No driver of ${name} has started; add -f to wait for one, or see \`firesteel status ${name}\`.`);
}

/** A master or a worker is restarted within its pod, so its previous attempt is the previous container. */
async function readDaemon(cluster: Cluster, { name }: FoundRun, options: LogOptions): Promise<void> {
  const { worker, executor, attempt } = options;
  if (executor || typeof attempt === "number")
    throw new Invalid(
      `${name} is a standalone cluster; write --worker for a worker, and --previous for the log before a restart.`,
    );
  const pod = worker === undefined ? `${name}-master-0` : `${name}-worker-${worker.replace(`${name}-worker-`, "")}`;
  const request = { ...options, previous: attempt === "previous", follow: options.follow && !attempt };
  const hasLog = await readPod(cluster, pod, undefined, request).catch((error: unknown) => {
    throw request.previous && hasCode(error, 400)
      ? new NotFound(`The pod ${pod} has not restarted; leave --previous out.`)
      : error;
  });
  if (!hasLog)
    throw new NotReady(`The pod ${pod} does not exist or has not started; see \`firesteel status ${name}\`.`);
}

export async function readLogs(cluster: Cluster, run: FoundRun, options: LogOptions): Promise<void> {
  if (run.isStandalone) return readDaemon(cluster, run, options);
  if (options.worker !== undefined)
    throw new Invalid(`${run.name} is no standalone cluster; write --executor for an executor.`);
  const { name, status, application } = run;
  const current = latestAttempt(status);
  if (options.attempt === "previous") {
    const previous = status?.firesteel?.attempts?.findLast((each) => each.run !== current);
    if (!previous) throw new NotFound(`${name} has no earlier attempt; leave --previous out.`);
    return readKeptLines(run, previous.run, options);
  }
  if ((options.attempt ?? current) !== current) return readKeptLines(run, options.attempt, options);
  requireAwake(run);
  if (options.executor) return readExecutor(cluster, run, options);
  if (options.follow && application && !hasEnded(application.object)) await follow(cluster, application, options);
  else await readDriver(cluster, run, options);
}
