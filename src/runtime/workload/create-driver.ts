import type { Attempt } from "../../api/attempt.ts";
import { isError, summarize } from "../../api/finding.ts";
import { LABELS, runOf } from "../../api/labels.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { ApiError } from "../../kube/api-error.ts";
import type { KubeObject } from "../../kube/resources.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import { needsDryRun } from "../../plan/build/pod/executor.ts";
import { historyLink } from "../../plan/history-link.ts";
import type { Rendered } from "../../plan/plan.ts";
import { hasLocalMaster, isDynamic } from "../../spark/executors.ts";
import type { Refusal, Submission } from "../../workload/decision.ts";
import { bindsExecutors } from "../../workload/diagnose/refusals.ts";
import { viewPod } from "../../workload/pod-view.ts";
import type { RawPod } from "../caches.ts";
import type { Pass } from "../write-status.ts";
import { ensureEndpoints } from "./endpoints.ts";
import { childPath, createOrFind, describe, isOwn, ownRun, pathFor } from "./owned-objects.ts";
import { planOf } from "./plan-attempt.ts";

function refusalOf(what: string, error: unknown): Refusal {
  if (error instanceof ApiError) return { what, code: error.code, message: error.message };
  throw error;
}

/** Has the API server judge an executor without storing it, so that a bad one is known before any driver runs. */
async function tryExecutor(pass: Pass, pod: Child): Promise<Refusal | undefined> {
  try {
    await pass.client.text({ method: "POST", path: childPath(pass, "Pod"), query: { dryRun: "All" }, body: pod });
    return undefined;
  } catch (error) {
    const refusal = refusalOf("executor pod", error);
    return bindsExecutors(refusal) ? refusal : undefined;
  }
}

function isUsable(pass: Pass, attempt: Attempt, child: Child, object: KubeObject): boolean {
  // A claim that someone else made is simply mounted.
  if (child.kind === "PersistentVolumeClaim" && !isOwn(pass, object)) return true;
  const { labels, deletionTimestamp } = object.metadata;
  return isOwn(pass, object) && labels?.[LABELS.submissionId] === attempt.submissionId && !deletionTimestamp;
}

/** What Kubeflow made has no label to sweep it by, and a restore brings no sweep, so each is found when its name is wanted. */
async function createAnew(pass: Pass, attempt: Attempt, child: Child): Promise<RawPod> {
  const { object } = await createOrFind<RawPod>(pass, child);
  const isReplaceable = child.kind !== "Pod" && child.kind !== "PersistentVolumeClaim";
  if (!isReplaceable || !(Number(ownRun(pass, object)) < attempt.run)) return object;
  await pass.client.delete(pathFor(pass, child, child.metadata.name), { uid: object.metadata.uid });
  return (await createOrFind<RawPod>(pass, child)).object;
}

/** Everything at once, the driver included: its gate keeps it from starting before the rest exists. */
async function createAll(pass: Pass, attempt: Attempt, rendered: Rendered): Promise<Submission> {
  const refusals: Refusal[] = [];
  const create = (child: Child): Promise<{ child: Child; object: RawPod } | undefined> =>
    createAnew(pass, attempt, child).then(
      (object) => ({ child, object }),
      (error: unknown) => void refusals.push(refusalOf(describe(child), error)),
    );
  // First, since a scheduler's webhook may refuse a pod whose group it cannot find.
  const group = rendered.podGroup && (await create(rendered.podGroup));
  if (refusals.length > 0) return { outcome: "refused", refusals };
  const [endpoints, driver, ...support] = await Promise.all([
    ensureEndpoints(pass, rendered.endpoints),
    create(rendered.driver),
    ...rendered.support.map(create),
  ]);
  const clash = [driver, group, ...support].find((made) => made && !isUsable(pass, attempt, made.child, made.object));
  if (clash) {
    const run = isOwn(pass, clash.object) ? runOf(clash.object.metadata) : undefined;
    return { outcome: "collided", what: describe(clash.child), run };
  }
  if (!driver || refusals.length > 0)
    return { outcome: "refused", refusals: refusals.sort((a, b) => (a.what < b.what ? 1 : -1)), hasDriver: !!driver };
  pass.caches.podCache(pass.key).remember(driver.object);
  return { outcome: "created", driver: viewPod(driver.object), endpoints, hasPodGroup: group && true };
}

/** Makes an attempt's objects, or finds those that an interrupted pass made. Nothing can run as a result. */
export async function submit(pass: Pass, attempt: Attempt): Promise<Submission> {
  const planned = await planOf(pass, attempt).catch((error: unknown) => refusalOf("job's conf", error));
  if ("code" in planned) return { outcome: "refused", refusals: [planned] };
  const { findings, resolved, rendered } = planned;
  if (!resolved || !rendered) return { outcome: "invalid", message: summarize(findings.filter(isError)) };

  const { lines } = pass.caches;
  if (!pass.connect && !lines.enter(pass.key)) return { outcome: "queued", limit: lines.limit };

  const trial = needsDryRun(resolved) && (await tryExecutor(pass, rendered.executorPreview));
  const submission: Submission = trial
    ? { outcome: "refused", refusals: [trial] }
    : await createAll(pass, attempt, rendered);
  if (submission.outcome === "created") {
    const scales = isDynamic(resolved.conf) || undefined;
    const isDriverOnly = hasLocalMaster(resolved.conf) || undefined;
    return { ...submission, warnings: summarize(findings), history: historyLink(resolved), scales, isDriverOnly };
  }
  if (submission.outcome !== "refused") return submission;
  const worded = ({ what, code, message }: Refusal): string => {
    const role = ROLES.find((each) => what.startsWith(`${each} pod`));
    const hasDefault = code === 422 && role && resolved.settings.defaultTemplates?.[role];
    return message + (hasDefault ? "; what the job does not set is from the operator's default pod template" : "");
  };
  return { ...submission, refusals: submission.refusals.map((refusal) => ({ ...refusal, message: worded(refusal) })) };
}
