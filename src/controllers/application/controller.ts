import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { heldSequenceOf } from "../../api/scheduled-run.ts";
import { planLiveApplication } from "../../plan/plan-live-application.ts";
import type { Controller, Operator } from "../../runtime/controller.ts";
import { workloadController } from "../../runtime/workload-io/controller.ts";
import { LogPoller } from "../../runtime/workload-io/log-poller.ts";
import { writeStatus } from "../../runtime/write-status.ts";
import { findCondition } from "../../workload/conditions.ts";
import { stateOf } from "../../workload/status-summary.ts";
import type { Settings } from "../settings.ts";
import { registerMetrics } from "./metrics.ts";
import { NamespaceQueue } from "./namespace-queue.ts";
import { watchServers } from "./server-cache.ts";
import { toWorkload } from "./workload.ts";

const isRunning = ({ status }: StoredApplication): boolean => stateOf(status) === "RUNNING";

export function createController(operator: Operator, settings: Settings): Controller<StoredApplication> {
  const { caches, metrics, workloadSettings } = operator;
  const countTransition = registerMetrics(metrics, () => caches.served(APPLICATION), settings.kubeflowMetrics);
  const namespaceQueue = settings.maxRunning ? new NamespaceQueue(settings.maxRunning, caches.enqueue) : undefined;
  const logPoller = new LogPoller();
  const servers = watchServers(operator);
  const blockedWithPodGroup = new Map<string, StoredApplication>();
  caches.onChange(APPLICATION, (key, app, isDeleted) => {
    namespaceQueue?.update(key, isDeleted ? undefined : app);
    logPoller.update(key, !isDeleted && isRunning(app), performance.now());
    if (!isDeleted && app.status?.firesteel?.hasPodGroup && findCondition(app, "Blocked"))
      blockedWithPodGroup.set(key, app);
    else blockedWithPodGroup.delete(key);
  });
  return workloadController(operator, {
    kind: APPLICATION,
    toWorkload: (app) => toWorkload(app, workloadSettings.policyDefaults),
    plan: planLiveApplication,
    observe: async ({ object }) => ({ serverOf: (runOn) => servers.view(object.metadata.namespace, runOn) }),
    readServer: ({ object }) => servers.read(object),
    async writeStatus(context, status) {
      const before = context.object;
      if (await writeStatus(context, status)) countTransition(before, context.object);
    },
    isRunning,
    isHeld: ({ metadata }) => !!heldSequenceOf(metadata),
    logPoller,
    namespaceQueue,
    podGroups: { blocked: blockedWithPodGroup },
  });
}
