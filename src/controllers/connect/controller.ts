import { CONNECT, CONNECT_STATES, type StoredConnect } from "../../api/connect.ts";
import { applicationUidOf, LABELS } from "../../api/labels.ts";
import { manifestOf } from "../../api/manifest.ts";
import { timestamp } from "../../api/timestamp.ts";
import { type KubeObject, RESOURCES } from "../../kube/resources.ts";
import type { Controller, Operator, ReconcileContext } from "../../runtime/controller.ts";
import { ownerKeyOf } from "../../runtime/queue-keys.ts";
import { workloadController } from "../../runtime/workload-io/controller.ts";
import { specErrors } from "../../runtime/workload-io/plan-attempt.ts";
import { writeStatus } from "../../runtime/write-status.ts";
import { planConnect } from "./plan.ts";
import { inConnectTerms } from "./reword-messages.ts";
import { connectServiceName } from "./service.ts";
import { connectStatus } from "./status.ts";
import { UsageCache } from "./usage-cache.ts";
import { toWorkload } from "./workload.ts";

const wantedService = ({ metadata, spec }: StoredConnect): string =>
  connectServiceName(metadata.name, spec.server?.service);

export function createController(operator: Operator): Controller<StoredConnect> {
  const { caches, metrics } = operator;
  metrics.countBy("firesteel_connect_servers", "SparkConnects by state.", "state", CONNECT_STATES, () =>
    caches.served(CONNECT).map(({ status }) => status?.state),
  );
  const services = caches.watch<KubeObject, { name: string; owner?: string }>({
    resource: RESOURCES.Service,
    selectors: { labelSelector: `${LABELS.connectName},!${LABELS.sparkAppId}` },
    view: ({ metadata }) =>
      metadata.deletionTimestamp ? undefined : { name: metadata.name, owner: applicationUidOf(metadata) },
    groupOf: ({ metadata }) => ownerKeyOf(CONNECT, metadata),
    onChange: (key) => caches.enqueue(key),
  });
  /** The Service that the spec names, or while that cannot be created, the one before it. */
  const currentService = ({ key, object }: ReconcileContext<StoredConnect>): string | undefined => {
    const owned = services.group(key).filter(({ owner }) => owner === object.metadata.uid);
    return (owned.find(({ name }) => name === wantedService(object)) ?? owned[0])?.name;
  };

  const usage = new UsageCache(caches);

  const controller = workloadController(operator, {
    kind: CONNECT,
    toWorkload: (connect) => toWorkload(connect, usage.sleepOf(connect)),
    plan: (connect, attempt, settings) => planConnect(manifestOf(connect), { attempt, settings }),
    observe: async (context) => ({
      isEndpointMissing: currentService(context) !== wantedService(context.object),
      // A mistake in an edit must not end every session on a server that works.
      invalidEdit: await specErrors(context),
    }),
    async writeStatus(context, application) {
      const observed = { pods: context.pods.informer.group(context.key), serviceName: currentService(context) };
      const status = connectStatus(
        context.object,
        { application, sleep: usage.sleepOf(context.object) },
        observed,
        Date.now(),
      );
      await writeStatus(context, status, { lastUpdateTime: timestamp(Date.now()) });
    },
    isRunning: ({ status }) => status?.state === "Ready",
    rewordMessage: inConnectTerms,
    stableService: { nameOf: wantedService, remember: (service) => services.remember(service) },
  });
  return {
    ...controller,
    async reconcile(context) {
      const times = [await usage.decideSleep(context), await controller.reconcile(context)].filter(
        (at) => at !== undefined,
      );
      return times.length > 0 ? Math.min(...times) : undefined;
    },
    forget(key) {
      usage.forget(key);
      return controller.forget(key);
    },
  };
}
