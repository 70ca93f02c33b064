// The operator's process: it connects, fills the caches, takes the lease, and runs the controllers until it is stopped.
import { randomBytes } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { receiversFor } from "../alerts/receivers.ts";
import { AlertSender } from "../alerts/send-queue.ts";
import type { Kind, StoredObject } from "../api/manifest.ts";
import { pause } from "../kube/backoff.ts";
import type { Context } from "../kube/choose-cluster.ts";
import { Client } from "../kube/client.ts";
import { CpuTimeFairness } from "../kube/cpu-time-fairness.ts";
import { Credentials } from "../kube/credentials.ts";
import { EventRecorder } from "../kube/event-recorder.ts";
import { Elector } from "../kube/leader-election.ts";
import { rateLimit } from "../kube/rate-limit.ts";
import { WorkQueue } from "../kube/work-queue.ts";
import type { RenderSettings } from "../plan/operator-settings.ts";
import { Caches } from "./caches.ts";
import type { Controller, Operator } from "./controller.ts";
import { crdProblem } from "./crd-check.ts";
import { type Health, serveProbes } from "./health-and-metrics-server.ts";
import { Metrics } from "./metrics.ts";
import { reconcile } from "./reconcile.ts";
import { isServed, type OperatorSettings } from "./settings.ts";

/** A reconcile is safe to cut off, so a shutdown waits only this long for those in progress. */
const DRAIN_MS = 10_000;
/** Executors' changes are batched for this long, which bounds a job's status writes however many executors it has. */
const BATCH_MS = 1000;

/** Outside a pod, the context's namespace holds none of the operator's rights, and so needs no guard. */
function renderSettingsFor(settings: OperatorSettings, context: Context): RenderSettings {
  const { render, ownNamespace, namespaces } = settings;
  const receivers = (namespace: string): string[] => receiversFor(settings.receivers, namespace);
  const own = ownNamespace ?? context.namespace;
  const isGuarded = (ownNamespace || context.isInPod) && !namespaces.includes(own);
  return { ...render, receivers, guardedNamespace: isGuarded ? own : undefined };
}

/** Reconciling our own status write at once would find the executors that changed during it, and write again without end. */
function isStatusUpdate(controller: Controller, before: StoredObject | undefined, after: StoredObject): boolean {
  if (!before || !controller.isRunning?.(before) || !controller.isRunning(after)) return false;
  return isDeepStrictEqual({ ...before.metadata, resourceVersion: "" }, { ...after.metadata, resourceVersion: "" });
}

async function awaitCrds({ client, log }: Operator, kinds: Kind[], health: Health, stop: AbortSignal): Promise<void> {
  while (!stop.aborted) {
    const problem = await crdProblem(client, kinds);
    if (!problem) return;
    if (problem !== health.problem) log.error({ problem }, "waiting for the cluster");
    health.problem = problem;
    await pause(2000, stop);
  }
}

/** Runs until `stop`, and then releases the lease. It throws if the lease is lost, and the process must then end at once. */
export async function runOperator(
  settings: OperatorSettings,
  createControllers: (operator: Operator) => Controller[],
  log: Logger,
  stop: AbortSignal,
): Promise<void> {
  setMaxListeners(0, stop);
  const stopped = once(stop, "abort");
  const credentials = new Credentials({ kubeconfig: settings.kubeconfig });
  const context = await credentials.context();
  const lease = settings.leaderElection;
  const namespace = lease?.namespace ?? settings.ownNamespace ?? context.namespace;
  const identity = `${hostname()}_${randomBytes(4).toString("hex")}`;
  const elector = lease && new Elector(new Client(credentials), log, { ...lease, namespace, identity });
  const isLeading = (): boolean => elector?.isLeading ?? true;
  const queue = new WorkQueue(settings.concurrency);
  const metrics = new Metrics(isLeading, () => queue.depth);
  const client = new Client(credentials);
  if (settings.rate) client.awaitTurn = rateLimit(settings.rate.perSecond, settings.rate.burst);
  // A leader that was frozen in the middle of a reconcile must not finish it when it wakes.
  client.mayWrite = isLeading;
  client.onAnswer = (method, code, seconds) => metrics.requests.observe({ method, code }, seconds);
  const caches = new Caches(client, log, settings);
  const operator: Operator = {
    client,
    caches,
    metrics,
    log,
    isLeading,
    serves: (kind) => isServed(settings, kind),
    cpu: new CpuTimeFairness(),
    events: new EventRecorder(client, log, () => queue.depth > 0),
    alertSender: new AlertSender(settings.receivers, log, (key, receiver = "", { problem }) => {
      metrics.alerts.inc({ receiver, result: problem ? "failed" : "delivered" });
      queue.add(key);
    }),
    renderSettings: renderSettingsFor(settings, context),
    workloadSettings: settings.workload,
    onWrite: (namespace, ms) => queue.observeWrite(namespace, ms),
  };
  const controllers = createControllers(operator);
  for (const controller of controllers)
    caches.onChange(controller.kind, (key, object, _, before) =>
      caches.enqueue(key, isStatusUpdate(controller, before, object)),
    );

  const health: Health = { problem: "The operator is starting." };
  log.info({ ...(await serveProbes(settings, health, metrics)), namespaces: settings.namespaces }, "starting");
  const kinds = controllers.map(({ kind }) => kind);
  await Promise.race([awaitCrds(operator, kinds, health, stop), stopped]);
  health.problem = "The objects and their pods are not listed yet; the log says if that is refused.";
  await caches.start(stop);
  if (stop.aborted) return;
  health.problem = undefined;
  log.info("ready");

  await elector?.acquire(stop);
  if (!stop.aborted) {
    log.info({ identity }, "leading");
    caches.subscribe((key, canWait) => (canWait ? queue.addAfter(key, BATCH_MS) : queue.add(key)));
    queue.start((key) => reconcile(operator, controllers, key));
    for (const controller of controllers) controller.start?.(stop);
    await (elector?.hold(stop) ?? stopped);
  }

  health.problem = "The operator is shutting down.";
  await Promise.race([queue.stop().then(() => operator.events.flush()), sleep(DRAIN_MS, undefined, { ref: false })]);
  await elector?.release();
}
