// The controller of any kind that runs a driver: observe, ask the state machine, store the status, carry out the actions.

import { isDeepStrictEqual } from "node:util";
import type { StoredObject } from "../../api/manifest.ts";
import type { Status } from "../../api/status.ts";
import { ApiError, hasCode } from "../../kube/api-error.ts";
import { findCondition } from "../../workload/conditions.ts";
import { decide, decideAfterRefusal } from "../../workload/decide.ts";
import type { Action, Decision, Observed, Prerequisite, Refusal } from "../../workload/decide-types.ts";
import type { PodView } from "../../workload/pod-view.ts";
import type { Controller, Operator, ReconcileContext } from "../controller.ts";
import { carryOut } from "./actions.ts";
import type { WorkloadAdapter, WorkloadContext } from "./context.ts";
import { learnCredentials } from "./plan-attempt.ts";
import { podsOf } from "./pod-cache.ts";
import { satisfy } from "./prerequisites.ts";

/** A job with thousands of executors must not open as many connections. */
const MAX_CONCURRENT_ACTIONS = 16;

/** The requests without which a job cannot go on, as status names them. */
const ESSENTIAL_REQUESTS: Partial<Record<Prerequisite["kind"] | Action["kind"], string>> = {
  livePods: "list the application's pods",
  cleanUp: "remove the last attempt's objects",
  release: "lift the driver pod's scheduling gate",
  deletePod: "delete a pod",
};

/** The API server refused an essential request, with a code that does not just mean "try again". */
class RequestRefused extends Error {
  readonly refusal: Refusal;

  constructor(what: string, { code, message }: ApiError) {
    super(message);
    this.refusal = { what, code, message };
  }
}

function catchRefusal<T>({ kind }: Prerequisite | Action, request: Promise<T>): Promise<T> {
  return request.catch((error: unknown) => {
    const what = ESSENTIAL_REQUESTS[kind];
    throw what && error instanceof ApiError && !hasCode(error, 0, 404, 409, 429)
      ? new RequestRefused(what, error)
      : error;
  });
}

async function reachDecision(context: WorkloadContext, observed: Observed): Promise<Decision> {
  const result = await context.compute(() => decide(context.workload, observed, Date.now()));
  if (result.kind === "decided") return result;
  const answer = await catchRefusal(result.prerequisite, satisfy(context, result.prerequisite, observed));
  return reachDecision(context, { ...observed, ...answer });
}

const summaryOf = (status?: Status): object => ({
  state: status?.applicationState?.state,
  reason: findCondition({ status }, "Ready")?.reason,
});

async function applyDecision(context: WorkloadContext, { status, actions, events, alerts }: Decision): Promise<void> {
  const { adapter } = context;
  const before = context.workload.status;
  // Kubernetes' messages may quote the job's spark-defaults.conf. If that cannot be read, status must still be written.
  const isNewMessage = status.applicationState?.errorMessage !== before?.applicationState?.errorMessage;
  if (isNewMessage || events.some(({ type }) => type === "Warning")) await learnCredentials(context).catch(() => {});
  await adapter.writeStatus(context, status);
  context.workload = adapter.toWorkload(context.object);
  if (!isDeepStrictEqual(summaryOf(status), summaryOf(before)))
    context.log.info({ ...summaryOf(status), run: status.firesteel?.run }, "state changed");
  for (const alert of alerts) context.sendAlert(alert);
  try {
    for (let next = 0; next < actions.length; next += MAX_CONCURRENT_ACTIONS) {
      const batch = actions.slice(next, next + MAX_CONCURRENT_ACTIONS);
      await Promise.all(batch.map((action) => catchRefusal(action, carryOut(context, action))));
    }
  } finally {
    for (const event of events) context.emit(event);
  }
}

/** `refusals` holds, by queue key, the request that was refused in the last reconcile. */
async function reconcileWorkload(
  context: WorkloadContext,
  pods: PodView[],
  refusals: Map<string, Refusal>,
): Promise<number | undefined> {
  const {
    key,
    adapter,
    workloadSettings,
    alertSender: { deliveryOf },
  } = context;
  const earlier = refusals.get(key);
  const observed = { ...workloadSettings, pods, podWarningOf: context.pods.warningOf, deliveryOf, refusal: earlier };
  try {
    const own = await adapter.observe?.(context);
    const decision = await reachDecision(context, { ...observed, ...own, isLogPollDue: adapter.logPoller?.take(key) });
    await applyDecision(context, decision);
    return refusals.delete(key) ? Date.now() : decision.requeueAt;
  } catch (error) {
    if (!(error instanceof RequestRefused)) throw error;
    // Keep the first message, or a refusal whose text varies would rewrite status in a loop.
    const refusal =
      earlier?.what === error.refusal.what && earlier.code === error.refusal.code ? earlier : error.refusal;
    refusals.set(key, refusal);
    const report = decideAfterRefusal(context.workload, { ...observed, refusal }, Date.now());
    if (report) await applyDecision(context, report);
    throw error;
  } finally {
    adapter.namespaceQueue?.release(key);
  }
}

export function workloadController<T extends StoredObject>(
  { caches }: Operator,
  adapter: WorkloadAdapter<T>,
): Controller<T> {
  const pods = podsOf(caches, adapter.kind);
  const refusals = new Map<string, Refusal>();
  const forget = (key: string): undefined => {
    pods.deleted.forget(key);
    refusals.delete(key);
  };
  const reconcile = async (base: ReconcileContext<T>): Promise<number | undefined> => {
    const { key, object } = base;
    if (adapter.isHeld?.(object)) return forget(key);
    // Kubeflow's reasons begin with the kind, as in SparkApplicationSubmitted.
    const emit: typeof base.emit = ({ type, reason, message }) =>
      base.emit({
        type,
        reason: reason.replace("SparkApplication", base.kind.kind),
        message: adapter.rewordMessage?.(message) ?? message,
      });
    const context = { ...base, emit, adapter, pods, workload: adapter.toWorkload(object) };
    return pods.deleted.consume(key, pods.informer.group(key), (all) => reconcileWorkload(context, all, refusals));
  };
  return {
    kind: adapter.kind,
    reconcile,
    forget,
    isRunning: (object) => adapter.isRunning(object),
    start: (stop) => adapter.logPoller?.start(caches.enqueue, stop),
  };
}
