import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { attemptOf } from "../../api/attempt-ids.ts";
import { LABELS } from "../../api/labels.ts";
import { manifestOf } from "../../api/manifest.ts";
import { type PastRun, SCHEDULE, type StoredSchedule } from "../../api/schedule.ts";
import { ApiError } from "../../kube/api-error.ts";
import { pathOf } from "../../kube/resources.ts";
import type { Controller, Operator, ReconcileContext } from "../../runtime/controller.ts";
import { keyOf } from "../../runtime/queue-keys.ts";
import { podsOf } from "../../runtime/workload-io/pod-cache.ts";
import { writeStatus } from "../../runtime/write-status.ts";
import { hasTerminated } from "../../workload/pod-view.ts";
import { uploadDeadline } from "../../workload/upload-deadline.ts";
import type { Settings } from "../settings.ts";
import { decideSchedule } from "./decide.ts";
import type { ScheduleAction, ScheduleDecision, ScheduleObserved, SchedulePrerequisite } from "./decide-types.ts";
import { registerMetrics } from "./metrics.ts";
import { planSchedule } from "./plan.ts";
import { RunCache } from "./run-cache.ts";
import { type DueRun, type RunView, runManifest, runName, viewRun } from "./run-manifest.ts";

type Context = ReconcileContext<StoredSchedule>;

const runPath = ({ object }: Context, ...name: string[]): string =>
  pathOf(APPLICATION, object.metadata.namespace, ...name);

async function createRun(context: Context, due: DueRun): Promise<ScheduleObserved["created"]> {
  const [name, manifest] = [runName(context.object.metadata.name, due), runManifest(context.object, due)];
  try {
    const { object } = await context.client.createOrFind<StoredApplication>(runPath(context), name, manifest);
    context.caches.objects(APPLICATION).remember(object);
    return { run: viewRun(object) };
  } catch (error) {
    if (error instanceof ApiError && error.code !== 0) return { refusal: error.message };
    throw error;
  }
}

async function satisfy(
  context: Context,
  wanted: SchedulePrerequisite,
  runs: RunView[],
): Promise<Partial<ScheduleObserved>> {
  const { client, object: schedule, renderSettings: settings } = context;
  if (wanted.kind === "create") return { created: await createRun(context, wanted.due) };
  if (wanted.kind === "liveRuns") {
    const found = await Promise.all(wanted.names.map((name) => client.find<StoredApplication>(runPath(context, name))));
    return { liveRuns: true, runs: [...runs, ...found.flatMap((app) => (app && viewRun(app)) ?? [])] };
  }
  const attempt = attemptOf(schedule.metadata.uid, 1, "");
  const { findings, own } = await context.compute(() => planSchedule(manifestOf(schedule), { attempt, settings }));
  // What a template lacks may be in its sparkConfigMap, which is read only when a run starts.
  return { findings: schedule.spec.template.sparkConfigMap ? own : findings };
}

/** `now` is the same throughout, so that the run that is created is the one that is then recorded. */
async function reachDecision(context: Context, observed: ScheduleObserved, now: number): Promise<ScheduleDecision> {
  const result = decideSchedule(context.object, observed, now);
  if (result.kind === "decided") return result;
  return reachDecision(context, { ...observed, ...(await satisfy(context, result.prerequisite, observed.runs)) }, now);
}

async function carryOut(
  context: Context,
  { kind, run: { name, uid, resourceVersion } }: ScheduleAction,
): Promise<void> {
  const { client, caches } = context;
  const path = runPath(context, name);
  try {
    if (kind === "replace") return await client.delete(path, { uid }, "Foreground");
    if (kind === "discard") return await client.delete(path, { uid, resourceVersion });
    const body = { metadata: { uid, labels: { [LABELS.held]: null } } };
    caches.objects(APPLICATION).remember(await client.json<StoredApplication>({ method: "PATCH", path, body }));
  } catch (error) {
    if (!(error instanceof ApiError) || [0, 404, 409].includes(error.code)) throw error;
    const message = `The operator cannot ${kind === "release" ? "start" : "delete"} the run ${name}: ${error.message}`;
    context.emit({ type: "Warning", reason: "RequestRefused", message });
    throw error;
  }
}

/** A `firesteel submit` that was killed leaves a partial upload. Deleting the schedule deletes its ConfigMaps too. */
async function awaitUpload({ client, object }: Context, abandonedAt: number): Promise<number | undefined> {
  if (Date.now() < abandonedAt) return abandonedAt;
  const { namespace, name, uid, resourceVersion } = object.metadata;
  await client.delete(pathOf(SCHEDULE, namespace, name), { uid, resourceVersion });
  return undefined;
}

export function createController(operator: Operator, settings: Settings): Controller<StoredSchedule> {
  const {
    caches,
    metrics,
    alertSender: { deliveryOf },
    workloadSettings: { policyDefaults },
  } = operator;
  const count = registerMetrics(metrics, () => caches.served(SCHEDULE));
  const runCache = new RunCache(caches);
  const pods = podsOf(caches, APPLICATION).informer;

  async function reconcile(context: Context, runs: RunView[]): Promise<number | undefined> {
    const { metadata, status } = context.object;
    const abandonedAt = uploadDeadline(metadata);
    if (abandonedAt !== undefined && !status?.firesteel) return awaitUpload(context, abandonedAt);
    const hasLiveDriver = ({ name = "", uid }: PastRun): boolean =>
      pods
        .group(keyOf(APPLICATION, { ...metadata, name }))
        .some((pod) => pod.appUid === uid && pod.role === "driver" && !hasTerminated(pod));
    const observed = { ...settings.schedule, policyDefaults, runs, hasLiveDriver, deliveryOf };
    const decision = await reachDecision(context, observed, Date.now());
    if (await writeStatus(context, decision.status)) {
      count(decision);
      for (const event of decision.events) {
        context.emit(event);
        context.log.info({ reason: event.reason, detail: event.message }, "schedule changed");
      }
    }
    for (const alert of decision.alerts) context.sendAlert(alert);
    for (const action of decision.actions) await carryOut(context, action);
    return decision.requeueAt;
  }

  return {
    kind: SCHEDULE,
    reconcile: (context) =>
      runCache.deleted.consume(context.key, runCache.of(context.key), (runs) => reconcile(context, runs)),
    forget: (key) => runCache.deleted.forget(key),
  };
}
