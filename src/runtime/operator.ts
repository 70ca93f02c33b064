import { randomBytes } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { receiversFor } from "../alerts/receivers.ts";
import { AlertSender } from "../alerts/sender.ts";
import { KINDS } from "../controllers/kinds.ts";
import { pause } from "../kube/backoff.ts";
import { Client } from "../kube/client.ts";
import { CpuShare } from "../kube/cpu-share.ts";
import { Credentials } from "../kube/credentials.ts";
import { EventRecorder } from "../kube/event-recorder.ts";
import { Elector } from "../kube/lease.ts";
import { rateLimit } from "../kube/rate-limit.ts";
import { WorkQueue } from "../kube/work-queue.ts";
import { Caches } from "./caches.ts";
import { crdProblem } from "./crd-check.ts";
import { createMetrics, type Metrics } from "./metrics.ts";
import { serve } from "./probes.ts";
import { reconcile } from "./reconcile.ts";
import type { OperatorSettings } from "./settings.ts";
import { POLL_INTERVAL_MS } from "./workload/log-poller.ts";
import type { Operator } from "./write-status.ts";

/** Passes are safe to cut off, so a shutdown waits only this long for them. */
const DRAIN_MS = 10_000;

/** Executors' changes are gathered this long, which bounds an application's status writes however many it has. */
const GATHER_MS = 1000;

interface Health {
  /** Why the operator is not ready, if it is not. A standby with warm caches is ready. */
  problem?: string;
}

async function serveHttp(
  { healthAddress, metricsAddress, metricsPath }: OperatorSettings,
  health: Health,
  { registry }: Metrics,
): Promise<object> {
  const healthPort =
    healthAddress &&
    (await serve(healthAddress, "--health-probe-bind-address", {
      "/healthz": async () => ({ body: "ok\n" }),
      "/readyz": async () => ({ code: health.problem ? 503 : 200, body: `${health.problem ?? "ok"}\n` }),
    }));
  const metricsPort =
    metricsAddress &&
    (await serve(metricsAddress, "--metrics-bind-address", {
      [metricsPath]: async () => ({ type: registry.contentType, body: await registry.metrics() }),
    }));
  return { healthPort, metricsPort };
}

async function awaitCrd(client: Client, health: Health, log: Logger, stop: AbortSignal): Promise<void> {
  while (!stop.aborted) {
    const problem = await crdProblem(client, KINDS);
    if (!problem) return;
    if (problem !== health.problem) log.error({ problem }, "waiting for the cluster");
    health.problem = problem;
    await pause(2000, stop);
  }
}

/** Runs until `stop`, and then hands over. It throws if the lease is lost, and the process must then end at once. */
export async function runOperator(settings: OperatorSettings, log: Logger, stop: AbortSignal): Promise<void> {
  setMaxListeners(0, stop);
  const stopped = once(stop, "abort");
  const credentials = new Credentials({ kubeconfig: settings.kubeconfig });
  const client = new Client(credentials);
  const context = await credentials.context();
  const ownNamespace = settings.ownNamespace ?? context.namespace;
  // Outside a pod, the context's namespace holds none of the operator's rights.
  const isGuarded = (settings.ownNamespace || context.isInPod) && !settings.namespaces.includes(ownNamespace);
  const render = {
    ...settings.render,
    guardedNamespace: isGuarded ? ownNamespace : undefined,
    receivers: (namespace: string) => receiversFor(settings.receivers, namespace),
  };
  if (settings.rate) client.awaitTurn = rateLimit(settings.rate.perSecond, settings.rate.burst);
  const lease = settings.leaderElection;
  const identity = `${hostname()}_${randomBytes(4).toString("hex")}`;
  const elector =
    lease &&
    new Elector(new Client(credentials), log, { ...lease, namespace: lease.namespace ?? ownNamespace, identity });
  const isLeading = (): boolean => elector?.isLeading ?? true;
  // A leader that was frozen in the middle of a pass must not finish it when it wakes.
  client.mayWrite = isLeading;
  const caches = new Caches(client, log, settings);
  const queue = new WorkQueue(settings.concurrency);
  const events = new EventRecorder(client, log);
  const isServed = ({ metadata }: { metadata: { namespace: string } }): boolean => caches.serves(metadata.namespace);
  const metrics = createMetrics(
    {
      applications: () => caches.applications.all().filter(isServed),
      schedules: () => caches.schedules.all().filter(isServed),
      connects: () => caches.connects.all().filter(isServed),
      queueDepth: () => queue.depth,
      isLeading,
    },
    settings.kubeflowMetrics,
  );
  client.onAnswer = (method, code, seconds) => metrics.requests.observe({ method, code }, seconds);

  const health: Health = { problem: "The operator is starting." };
  log.info({ ...(await serveHttp(settings, health, metrics)), namespaces: settings.namespaces }, "starting");
  await Promise.race([awaitCrd(client, health, log, stop), stopped]);
  health.problem = "The objects and their pods are not listed yet; the log says if that is refused.";
  await caches.start(stop);
  if (stop.aborted) return;
  health.problem = undefined;
  log.info("ready");

  await elector?.acquire(stop);
  if (!stop.aborted) {
    log.info({ identity }, "leading");
    const operator: Operator = {
      client,
      caches,
      cpu: new CpuShare(),
      events,
      alertSender: new AlertSender(settings.receivers, log, (key, receiver, { problem }) => {
        metrics.alerts.inc({ receiver: receiver ?? "", result: problem ? "failed" : "delivered" });
        queue.add(key);
      }),
      metrics,
      settings: render,
      log,
      lifecycle: settings.lifecycle,
      isLeading,
      onWrite: (namespace, ms) => queue.observeWrite(namespace, ms),
      obstacles: new Map(),
    };
    caches.subscribe((key, canWait) => (canWait ? queue.addAfter(key, GATHER_MS) : queue.add(key)));
    queue.start((key) => reconcile(operator, key));
    const turns = setInterval(() => {
      const key = caches.logTurns.advance(performance.now());
      if (key) queue.add(key);
    }, POLL_INTERVAL_MS);
    await (elector?.hold(stop) ?? stopped).finally(() => clearInterval(turns));
  }

  health.problem = "The operator is shutting down.";
  await Promise.race([queue.stop().then(() => events.flush()), sleep(DRAIN_MS, undefined, { ref: false })]);
  await elector?.release();
}
