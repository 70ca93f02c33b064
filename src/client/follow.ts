// Staying with an application until it ends: its state, its stages, and its driver's log through every attempt.
import type { StoredApplication } from "../api/application.ts";
import type { Status } from "../api/status.ts";
import { print } from "../cli/terminal/report.ts";
import { Screen } from "../cli/terminal/screen.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { exitCodeOf, hasEnded, NOT_OBSERVED, problemOf, readyOf, stateOf } from "../workload/status-summary.ts";
import type { Cluster, Found } from "./cluster.ts";
import { readLog } from "./pod-log.ts";
import { driverApi, type SparkApi } from "./spark-api.ts";

export interface Following {
  signal: AbortSignal;
  log?: { tailLines?: number };
  /** What to say as soon as each driver pod exists. */
  onDriver?: (app: StoredApplication) => string[];
  /** Ends sooner than the job does. */
  isEnough?: (app: StoredApplication) => boolean;
}

interface Stage {
  stageId: number;
  name: string;
  description?: string;
  numTasks: number;
  numActiveTasks: number;
  numCompletedIndices: number;
  numFailedTasks: number;
}

const BROKEN_PIPE = 141;
const POLL_MS = 1000;
const PATIENCE_MS = 10_000;
/** For the rest of an ended driver's log. A node that is lost never sends it. */
const QUIET_MS = 10_000;

export { exitCodeOf };

async function showStages(cluster: Cluster, status: Status, screen: Screen, signal: AbortSignal): Promise<void> {
  let ask: SparkApi | undefined;
  for (; !signal.aborted; await pause(POLL_MS, signal)) {
    try {
      ask ??= await driverApi(cluster, status);
      const stages = await ask<Stage[]>("stages", { status: "active" }, signal);
      screen.stages(
        stages.map((stage) => ({
          id: Number(stage.stageId),
          name: (stage.description ?? stage.name).split("\n")[0] ?? "",
          total: Number(stage.numTasks),
          done: Number(stage.numCompletedIndices),
          running: Number(stage.numActiveTasks),
          failed: Number(stage.numFailedTasks),
        })),
      );
    } catch (error) {
      // Otherwise the UI is not up yet, or is turned off.
      if (hasCode(error, 403)) return screen.say("Progress is not shown, since you may not get pods/proxy.");
    }
  }
}

/** Shows one driver until the function that it gives is called, which waits for the rest of the log. */
function attend(cluster: Cluster, status: Status, screen: Screen, { signal, log }: Following): () => Promise<void> {
  const [stages, lines] = [new AbortController(), new AbortController()];
  let quiet: NodeJS.Timeout | undefined;
  const request = {
    ...log,
    pod: status.driverInfo?.podName ?? "",
    uid: status.firesteel?.driverUID,
    follow: true,
    signal: AbortSignal.any([signal, lines.signal]),
  };
  const onLine = (line: string): void => {
    quiet?.refresh();
    screen.log(line);
  };
  const reading =
    log &&
    readLog(cluster, request, onLine).catch((error: unknown) => {
      if (!hasCode(error, 404)) screen.say(`The driver's log is not shown: ${messageOf(error)}`);
    });
  const polling = showStages(cluster, status, screen, AbortSignal.any([signal, stages.signal]));
  return async () => {
    stages.abort();
    quiet = setTimeout(() => lines.abort(), QUIET_MS);
    await Promise.all([reading, polling]);
    clearTimeout(quiet);
    screen.stages([]);
  };
}

/** Gives the application as it has ended, or undefined if `signal` came first. */
export async function follow(
  cluster: Cluster,
  found: Found<StoredApplication>,
  options: Following,
): Promise<StoredApplication | undefined> {
  const { name } = found.object.metadata;
  const screen = new Screen();
  const done = new AbortController();
  const signal = AbortSignal.any([options.signal, done.signal]);
  const unseen = setTimeout(() => screen.state(name, "NEW", NOT_OBSERVED), PATIENCE_MS);
  let announced: string | undefined;
  let driver: { uid: string; leave: () => Promise<void> } | undefined;
  try {
    for await (const app of cluster.versions(found, signal, (why) => screen.say(`Still waiting, though ${why}.`))) {
      const { status } = app;
      if (!status || Number(status.observedGeneration) < app.metadata.generation) continue;
      clearTimeout(unseen);
      const [state, uid] = [stateOf(status), status.firesteel?.driverUID];
      if (uid && uid !== announced) for (const line of options.onDriver?.(app) ?? []) screen.say(line);
      announced = uid;
      if (uid && uid !== driver?.uid && state !== "SUBMITTED") {
        await driver?.leave();
        driver = { uid, leave: attend(cluster, status, screen, { ...options, signal }) };
      }
      if (state !== "RUNNING") await driver?.leave();
      screen.state(name, state, problemOf(status) ?? readyOf(status)?.message ?? "");
      if (hasEnded(app) || options.isEnough?.(app)) return app;
    }
    if (signal.aborted) return undefined;
    throw new Error(`${name} was deleted before it ended; submit it again if it is still wanted.`);
  } finally {
    clearTimeout(unseen);
    done.abort();
    await driver?.leave();
    screen.close();
  }
}

/** Follows with the log, and ends with the job's exit code. An interruption leaves the job running. */
export async function attach(
  cluster: Cluster,
  found: Found<StoredApplication>,
  signal: AbortSignal,
  onDriver?: Following["onDriver"],
): Promise<StoredApplication | undefined> {
  const target = `${found.object.metadata.name} ${cluster.flags}`;
  const detached = `\nDetached; the job goes on.\n  Come back:  firesteel logs -f ${target}\n  Exit code:  firesteel wait ${target}\n  Stop it:    firesteel delete ${target}\n`;
  // When the reader of the log goes, this process ends, and must not pass for a job that succeeded.
  const onBrokenPipe = (): void => {
    process.exitCode = BROKEN_PIPE;
    print(detached, process.stderr);
  };
  process.stdout.prependOnceListener("error", onBrokenPipe);
  const ended = await follow(cluster, found, { signal, log: {}, onDriver });
  process.stdout.off("error", onBrokenPipe);
  if (ended) process.exitCode = exitCodeOf(ended);
  else print(detached, process.stderr);
  return ended;
}
