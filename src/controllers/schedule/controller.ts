import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { attemptOf } from "../../api/attempt.ts";
import { LABELS } from "../../api/labels.ts";
import { manifestOf } from "../../api/manifest.ts";
import { type PastRun, SCHEDULE, type StoredSchedule } from "../../api/schedule.ts";
import { ApiError } from "../../kube/api-error.ts";
import { pathOf } from "../../kube/resources.ts";
import { keyOf } from "../../runtime/queue-keys.ts";
import { type Operator, storeStatus, type Visit, visit } from "../../runtime/write-status.ts";
import { isOver } from "../../workload/pod-view.ts";
import { uploadDeadline } from "../../workload/upload-deadline.ts";
import { decideSchedule } from "./decide.ts";
import { planSchedule } from "./plan.ts";
import { type Due, runManifest, runName, viewRun } from "./run.ts";
import type { ScheduleAction, ScheduleObserved, SchedulePrerequisite } from "./status-builder.ts";

interface SchedulePass extends Visit {
  schedule: StoredSchedule;
}

const runPath = ({ schedule }: SchedulePass, ...name: string[]): string =>
  pathOf(APPLICATION, schedule.metadata.namespace, ...name);

async function createRun(pass: SchedulePass, due: Due): Promise<ScheduleObserved["created"]> {
  try {
    const name = runName(pass.schedule.metadata.name, due);
    const { object } = await pass.client.createOrFind<StoredApplication>(
      runPath(pass),
      name,
      runManifest(pass.schedule, due),
    );
    pass.caches.applications.remember(object);
    return { run: viewRun(object) };
  } catch (error) {
    if (error instanceof ApiError && error.code !== 0) return { refusal: error.message };
    throw error;
  }
}

async function satisfy(
  pass: SchedulePass,
  need: SchedulePrerequisite,
  seen: ScheduleObserved,
): Promise<ScheduleObserved> {
  if (need.kind === "create") return { ...seen, created: await createRun(pass, need.due) };
  if (need.kind === "liveRuns") {
    const found = await Promise.all(need.names.map((name) => pass.client.find<StoredApplication>(runPath(pass, name))));
    return { ...seen, liveRuns: true, runs: [...seen.runs, ...found.flatMap((app) => (app && viewRun(app)) ?? [])] };
  }
  const { metadata, spec } = pass.schedule;
  const context = { attempt: attemptOf(metadata.uid, 1, ""), settings: pass.settings };
  const { findings, own } = await pass.compute(() => planSchedule(manifestOf(pass.schedule), context));
  // What a template lacks may be in its sparkConfigMap, which is read only as a run starts.
  return { ...seen, findings: spec.template.sparkConfigMap ? own : findings };
}

async function carryOut(pass: SchedulePass, { kind, run }: ScheduleAction): Promise<void> {
  const { uid, resourceVersion } = run;
  const path = runPath(pass, run.name);
  if (kind === "replace") return pass.client.delete(path, { uid }, "Foreground");
  if (kind === "discard") return pass.client.delete(path, { uid, resourceVersion });
  const body = { metadata: { uid, labels: { [LABELS.held]: null } } };
  pass.caches.applications.remember(await pass.client.json<StoredApplication>({ method: "PATCH", path, body }));
}

/** A command that was killed cannot clear its half-made upload away. All of it goes with the schedule. */
async function awaitUpload({ client, schedule }: SchedulePass, abandonedAt: number): Promise<number | undefined> {
  if (Date.now() < abandonedAt) return abandonedAt;
  const { namespace, name, uid, resourceVersion } = schedule.metadata;
  await client.delete(pathOf(SCHEDULE, namespace, name), { uid, resourceVersion });
  return undefined;
}

async function reconcileOne(pass: SchedulePass, runs: ScheduleObserved["runs"]): Promise<number | undefined> {
  const abandonedAt = uploadDeadline(pass.schedule.metadata);
  if (abandonedAt !== undefined && !pass.schedule.status?.firesteel) return awaitUpload(pass, abandonedAt);
  // One time for the whole pass, so that the run that is created is the one that is then recorded.
  const now = Date.now();
  const hasLiveDriver = ({ name = "", uid }: PastRun): boolean => {
    const key = keyOf("application", { namespace: pass.schedule.metadata.namespace, name });
    return pass.caches
      .podCache(key)
      .group(key)
      .some((pod) => pod.appUid === uid && pod.role === "driver" && !isOver(pod));
  };
  let seen: ScheduleObserved = { ...pass.lifecycle, runs, hasLiveDriver, deliveryOf: pass.alertSender.deliveryOf };
  let step = decideSchedule(pass.schedule, seen, now);
  while ("need" in step) {
    seen = await satisfy(pass, step.need, seen);
    step = decideSchedule(pass.schedule, seen, now);
  }
  const stored = await storeStatus(pass, pass.schedule, step.status);
  if (stored) {
    pass.caches.schedules.remember(stored);
    pass.metrics.countSchedule(step);
    for (const event of step.events) {
      pass.emit(event);
      pass.log.info({ reason: event.reason, detail: event.message }, "schedule changed");
    }
  }
  for (const alert of step.alerts) pass.send(alert);
  for (const action of step.actions) {
    await carryOut(pass, action).catch((error: unknown) => {
      if (error instanceof ApiError && ![0, 404, 409].includes(error.code)) {
        const verb = action.kind === "release" ? "start" : "delete";
        pass.emit({
          type: "Warning",
          reason: "RequestRefused",
          message: `The operator cannot ${verb} the run ${action.run.name}: ${error.message}`,
        });
      }
      throw error;
    });
  }
  return step.requeueAt;
}

export async function reconcileSchedule(operator: Operator, key: string): Promise<number | undefined> {
  const { all, forget } = operator.caches.runs(key);
  const [schedule] = operator.caches.schedules.group(key);
  const pass = schedule && !schedule.metadata.deletionTimestamp && visit(operator, key, SCHEDULE, schedule);
  const requeueAt = pass ? await reconcileOne({ ...pass, schedule }, all) : undefined;
  forget();
  return requeueAt;
}
