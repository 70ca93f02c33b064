// Creates an attempt's driver pod, gated, together with all the objects that it needs.
import type { Attempt } from "../../api/attempt-ids.ts";
import { isError, summarize } from "../../api/finding.ts";
import { LABELS, runOf } from "../../api/labels.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { ApiError } from "../../kube/api-error.ts";
import type { KubeObject } from "../../kube/resources.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import { needsDryRun } from "../../plan/build/pod/executor.ts";
import { historyLink } from "../../plan/history-link.ts";
import type { Rendered } from "../../plan/plan.ts";
import { hasExecutorPods, isDynamic } from "../../spark/executors.ts";
import type { Refusal, Submission } from "../../workload/decide-types.ts";
import { appliesToExecutors } from "../../workload/diagnose/refused-requests.ts";
import { viewPod } from "../../workload/pod-view.ts";
import type { WorkloadContext } from "./context.ts";
import { ensureEndpoints } from "./endpoints.ts";
import { childPath, createOrFind, describe, isOwned, pathFor, replaceableRun } from "./owned-objects.ts";
import { planOf } from "./plan-attempt.ts";
import type { RawPod } from "./pod-cache.ts";

function refusalOf(what: string, error: unknown): Refusal {
  if (error instanceof ApiError) return { what, code: error.code, message: error.message };
  throw error;
}

/** A server-side dry run of an executor pod, so that an invalid one is found before any driver runs. */
async function dryRunExecutor(context: WorkloadContext, pod: Child): Promise<Refusal | undefined> {
  try {
    await context.client.text({ method: "POST", path: childPath(context, "Pod"), query: { dryRun: "All" }, body: pod });
    return undefined;
  } catch (error) {
    const refusal = refusalOf("executor pod", error);
    return appliesToExecutors(refusal) ? refusal : undefined;
  }
}

function isUsable(context: WorkloadContext, attempt: Attempt, child: Child, object: KubeObject): boolean {
  // A claim that someone else created is simply mounted.
  if (child.kind === "PersistentVolumeClaim" && !isOwned(context, object)) return true;
  const { labels, deletionTimestamp } = object.metadata;
  return isOwned(context, object) && labels?.[LABELS.submissionId] === attempt.submissionId && !deletionTimestamp;
}

/** Clean-up misses Kubeflow's objects, which have no labels, and restored ones. So they are replaced when their names collide. */
async function createOrReplace(context: WorkloadContext, attempt: Attempt, child: Child): Promise<RawPod> {
  const { object } = await createOrFind<RawPod>(context, child);
  const isReplaceable = child.kind !== "Pod" && child.kind !== "PersistentVolumeClaim";
  if (!isReplaceable || !(Number(replaceableRun(context, object)) < attempt.run)) return object;
  await context.client.delete(pathFor(context, child, child.metadata.name), { uid: object.metadata.uid });
  return (await createOrFind<RawPod>(context, child)).object;
}

/** Creates all objects in parallel. The driver's gate keeps it from starting before the others exist. */
async function createAll(context: WorkloadContext, attempt: Attempt, rendered: Rendered): Promise<Submission> {
  const refusals: Refusal[] = [];
  const create = (child: Child): Promise<{ child: Child; object: RawPod } | undefined> =>
    createOrReplace(context, attempt, child).then(
      (object) => ({ child, object }),
      (error: unknown) => void refusals.push(refusalOf(describe(child), error)),
    );
  // The PodGroup comes first, since a scheduler's webhook may refuse a pod whose group it cannot find.
  const group = rendered.podGroup && (await create(rendered.podGroup));
  if (refusals.length > 0) return { outcome: "refused", refusals };
  const [endpoints, driver, ...support] = await Promise.all([
    // To give a Service its address costs the API server more than all the rest, and more with each Service that it has.
    rendered.endpoints.canWait ? undefined : ensureEndpoints(context, rendered.endpoints),
    create(rendered.driver),
    ...rendered.support.map(create),
  ]);
  const clash = [driver, group, ...support].find(
    (created) => created && !isUsable(context, attempt, created.child, created.object),
  );
  if (clash) {
    const run = isOwned(context, clash.object) ? runOf(clash.object.metadata) : undefined;
    return { outcome: "collided", what: describe(clash.child), run };
  }
  if (!driver || refusals.length > 0)
    return { outcome: "refused", refusals: refusals.sort((a, b) => (a.what < b.what ? 1 : -1)), hasDriver: !!driver };
  context.pods.informer.remember(driver.object);
  return { outcome: "created", driver: viewPod(driver.object), endpoints, facts: { hasPodGroup: group && true } };
}

function withTemplateHint({ renderSettings }: WorkloadContext, refusal: Refusal): Refusal {
  const role = ROLES.find((each) => refusal.what.startsWith(`${each} pod`));
  const hint = "; what the job does not set is from the operator's default pod template";
  const hasDefault = refusal.code === 422 && role && renderSettings.defaultTemplates?.[role];
  return hasDefault ? { ...refusal, message: refusal.message + hint } : refusal;
}

/** Creates an attempt's objects, or finds those that an interrupted reconcile created. Nothing runs as a result. */
export async function createDriver(context: WorkloadContext, attempt: Attempt): Promise<Submission> {
  const server = await context.adapter.readServer?.(context);
  const planned = await planOf(context, attempt, server).catch((error: unknown) => refusalOf("job's conf", error));
  if ("code" in planned) return { outcome: "refused", refusals: [planned] };
  const { findings, resolved, rendered } = planned;
  if (!resolved || !rendered) return { outcome: "invalid", message: summarize(findings.filter(isError)) };

  // The cache is about to show that too, and the job then waits.
  if (resolved.runOn && !server) throw new Error("The job's server has just stopped.");

  const queue = context.adapter.namespaceQueue;
  if (queue && !queue.acquire(context.key)) return { outcome: "queued", limit: queue.limit };

  const dryRun = needsDryRun(resolved) && (await dryRunExecutor(context, rendered.executorPreview));
  const submission: Submission = dryRun
    ? { outcome: "refused", refusals: [dryRun] }
    : await createAll(context, attempt, rendered);
  if (submission.outcome === "created") {
    const hasDynamicAllocation = isDynamic(resolved.conf) || undefined;
    const isDriverOnly = !hasExecutorPods(resolved.conf) || undefined;
    const facts = { ...submission.facts, historyLink: historyLink(resolved), hasDynamicAllocation, isDriverOnly };
    return { ...submission, warnings: summarize(findings), facts };
  }
  if (submission.outcome !== "refused") return submission;
  return { ...submission, refusals: submission.refusals.map((refusal) => withTemplateHint(context, refusal)) };
}
