// Following an application until it ends: its state, its stages, and its driver's log through every attempt.
import type { StoredApplication } from "../api/application.ts";
import type { Status } from "../api/status.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { findCondition } from "../workload/conditions.ts";
import { hasEnded, NOT_OBSERVED, problemOf, stateOf } from "../workload/status-summary.ts";
import type { Cluster, Found, OperationOptions } from "./cluster.ts";
import { Aborted, NotFound } from "./errors.ts";
import { readPodLog } from "./pod-log-stream.ts";
import { neverAborted } from "./retry.ts";
import { activeStages, driverApi, type SparkApi, type StageProgress } from "./spark-api.ts";

export interface FollowOptions extends OperationOptions {
  /** Called when the state or its message changes. */
  onState?: (state: string, message: string) => void;
  /** Called as soon as each driver pod exists. */
  onDriver?: (app: StoredApplication) => void;
  onStages?: (active: StageProgress[]) => void;
  onLog?: (line: string) => void;
  tailLines?: number;
  /** Stops following before the job ends. */
  until?: (app: StoredApplication) => boolean;
}

type Options = FollowOptions & { signal: AbortSignal };

const POLL_MS = 1000;
const NOT_OBSERVED_MS = 10_000;
/** How long to wait for the next line of an ended driver's log. A node that is lost never sends it. */
const QUIET_MS = 10_000;

async function pollStages(cluster: Cluster, status: Status, { signal, onStages, onNote }: Options): Promise<void> {
  let api: SparkApi | undefined;
  for (; onStages && !signal.aborted; await pause(POLL_MS, signal)) {
    try {
      api ??= await driverApi(cluster, status);
      onStages(await activeStages(api, signal));
    } catch (error) {
      // Any other error means that the UI is not up yet, or is turned off.
      if (hasCode(error, 403)) return onNote?.("Progress is not shown, since you may not get pods/proxy.");
    }
  }
}

/** Reports one driver's log and stages. The function that it returns stops that, after the rest of the log. */
function watchDriver(cluster: Cluster, status: Status, options: Options): () => Promise<void> {
  const { signal, tailLines, onLog, onNote, onStages } = options;
  const [stages, log] = [new AbortController(), new AbortController()];
  let quiet: NodeJS.Timeout | undefined;
  const driver = { pod: status.driverInfo?.podName ?? "", uid: status.firesteel?.driverUID };
  const request = { ...driver, tailLines, follow: true, signal: AbortSignal.any([signal, log.signal]) };
  const reading =
    onLog &&
    readPodLog(cluster, request, (line) => {
      quiet?.refresh();
      onLog(line);
    }).catch((error: unknown) => {
      if (!hasCode(error, 404)) onNote?.(`The driver's log is not shown: ${messageOf(error)}`);
    });
  const polling = pollStages(cluster, status, { ...options, signal: AbortSignal.any([signal, stages.signal]) });
  return async () => {
    stages.abort();
    quiet = setTimeout(() => log.abort(), QUIET_MS);
    await Promise.all([reading, polling]);
    clearTimeout(quiet);
    onStages?.([]);
  };
}

/** Returns the application once it has ended, whether it completed or failed. An abort leaves the job running. */
export async function follow(
  cluster: Cluster,
  found: Found<StoredApplication>,
  options: FollowOptions = {},
): Promise<StoredApplication> {
  const { name } = found.object.metadata;
  const done = new AbortController();
  const signal = AbortSignal.any([options.signal ?? neverAborted(), done.signal]);
  let reported: string | undefined;
  const report = (state: string, message = ""): void => {
    if (reported !== `${state} ${message}`) options.onState?.(state, message);
    reported = `${state} ${message}`;
  };
  let announced: string | undefined;
  let driver: { uid: string; stop: () => Promise<void> } | undefined;
  const trackDriver = async (app: StoredApplication, status: Status): Promise<void> => {
    const uid = status.firesteel?.driverUID;
    if (uid && uid !== announced) options.onDriver?.(app);
    announced = uid;
    if (uid && uid !== driver?.uid && stateOf(status) !== "SUBMITTED") {
      await driver?.stop();
      driver = { uid, stop: watchDriver(cluster, status, { ...options, signal }) };
    }
    if (stateOf(status) !== "RUNNING") await driver?.stop();
  };
  const onOutage = (why: string): void => options.onNote?.(`Still waiting, though ${why}.`);
  const notObserved = setTimeout(() => report("NEW", NOT_OBSERVED), NOT_OBSERVED_MS);
  try {
    for await (const app of cluster.versions(found, signal, onOutage)) {
      const { status } = app;
      if (!status || Number(status.observedGeneration) < app.metadata.generation) continue;
      clearTimeout(notObserved);
      await trackDriver(app, status);
      report(stateOf(status), problemOf(status) ?? findCondition({ status }, "Ready")?.message);
      if (hasEnded(app) || options.until?.(app)) return app;
    }
    if (signal.aborted) throw new Aborted(`Stopped following ${name}; the job goes on.`);
    throw new NotFound(`${name} was deleted before it ended; submit it again if it is still wanted.`);
  } finally {
    clearTimeout(notObserved);
    done.abort();
    await driver?.stop();
  }
}
