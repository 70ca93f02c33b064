// Brings a cluster's objects in line with its plan.
import { type Cause, cause } from "../../api/reasons.ts";
import { ApiError, hasCode, isTransient } from "../../kube/api-error.ts";
import type { Informer } from "../../kube/informer.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import type { ReconcileContext } from "../../runtime/controller.ts";
import { diagnoseRefusals } from "../../workload/diagnose/refused-requests.ts";
import { HASH_ANNOTATION, INITIAL_ANNOTATION } from "./objects.ts";
import { type ChildView, viewChild } from "./views.ts";

export const CHILD_RESOURCES = {
  NetworkPolicy: RESOURCES.NetworkPolicy,
  Service: RESOURCES.Service,
  StatefulSet: RESOURCES.StatefulSet,
  PodDisruptionBudget: RESOURCES.PodDisruptionBudget,
  HorizontalPodAutoscaler: RESOURCES.HorizontalPodAutoscaler,
};
export type ChildKind = keyof typeof CHILD_RESOURCES;
export type ChildCaches = Record<ChildKind, Informer<KubeObject, ChildView>>;

type Live = KubeObject & { spec: { replicas?: number } };

/** What the API server says of an edit that only a new object can take, such as one of volumeClaimTemplates. */
const IMMUTABLE = /updates to statefulset spec for fields other than|may not change once set|field is immutable/;

export const ownedChildren = ({ key, object }: ReconcileContext, caches: ChildCaches): ChildView[] =>
  Object.values(caches).flatMap((cache) =>
    cache.group(key).filter(({ owners }) => owners.includes(object.metadata.uid)),
  );

/** An autoscaler keeps its count until initWorkers is edited. */
function replicasFor(wanted: Child<{ replicas?: number }>, live: ChildView): number | undefined {
  const initial = wanted.metadata.annotations?.[INITIAL_ANNOTATION];
  return initial !== undefined && initial === live.initialWorkers ? live.replicas : wanted.spec?.replicas;
}

const hasSameHash = (wanted: Child, live: ChildView): boolean =>
  live.hash === wanted.metadata.annotations?.[HASH_ANNOTATION];

const isCurrent = (wanted: Child, live: ChildView): boolean =>
  hasSameHash(wanted, live) &&
  live.replicas === replicasFor(wanted, live) &&
  live.initialWorkers === wanted.metadata.annotations?.[INITIAL_ANNOTATION];

/** If only the count has changed, the live template stays, since ours may have changed with the operator's defaults. */
function updated(wanted: Child, live: Live, view: ChildView): object {
  const { resourceVersion, finalizers } = live.metadata;
  const spec = { ...(hasSameHash(wanted, view) ? live.spec : wanted.spec), replicas: replicasFor(wanted, view) };
  return { ...wanted, metadata: { ...wanted.metadata, resourceVersion, finalizers }, spec };
}

async function applyOne(
  context: ReconcileContext,
  wanted: Child,
  cache: ChildCaches[ChildKind],
): Promise<Cause | undefined> {
  const { client, object: owner } = context;
  const { name, namespace } = wanted.metadata;
  const collection = pathOf(CHILD_RESOURCES[wanted.kind as ChildKind], namespace);
  const path = `${collection}/${name}`;
  const live = await client.find<Live>(path);
  if (!live) {
    cache.remember(await client.json({ method: "POST", path: collection, body: wanted }));
    return undefined;
  }
  const view = viewChild(wanted.kind, live);
  const isOwned = view.owners.includes(owner.metadata.uid);
  // A restore from a backup leaves an object of ours with no owner.
  const isOrphan = view.owners.length === 0 && !!view.hash;
  if (!isOwned && !isOrphan)
    return cause("NameTaken", `The ${wanted.kind} ${name} belongs to something else; delete it, or rename the cluster`);
  if (view.isDeleting || (isOwned && isCurrent(wanted, view))) return undefined;
  try {
    cache.remember(await client.json({ method: "PUT", path, body: updated(wanted, live, view) }));
  } catch (error) {
    if (!hasCode(error, 422) || !IMMUTABLE.test(error.message)) throw error;
    // The old object goes only if the new one would be accepted, and then with its pods.
    const trial = { ...wanted, metadata: { ...wanted.metadata, name: undefined, generateName: "trial-" } };
    await client.json({ method: "POST", path: collection, query: { dryRun: "All" }, body: trial });
    await client.delete(path, { uid: view.uid }, "Foreground");
  }
  return undefined;
}

/** Stops at the first object that is refused, and gives the cause. */
export async function applyObjects(
  context: ReconcileContext,
  objects: Child[],
  caches: ChildCaches,
): Promise<Cause | undefined> {
  const owned = ownedChildren(context, caches);
  const isSame = (wanted: Child, live: ChildView): boolean =>
    wanted.kind === live.kind && wanted.metadata.name === live.name;
  // An autoscaler goes first, or it would undo the new count.
  for (const { kind, name, uid } of owned.filter((live) => !objects.some((wanted) => isSame(wanted, live))))
    await context.client.delete(pathOf(CHILD_RESOURCES[kind as ChildKind], context.object.metadata.namespace, name), {
      uid,
    });
  for (const wanted of objects) {
    if (owned.some((live) => isSame(wanted, live) && isCurrent(wanted, live))) continue;
    const problem = await applyOne(context, wanted, caches[wanted.kind as ChildKind]).catch((error: unknown) => {
      if (!(error instanceof ApiError) || isTransient(error) || hasCode(error, 404, 409)) throw error;
      const { code, message } = error;
      return diagnoseRefusals([{ what: `${wanted.kind} ${wanted.metadata.name}`, code, message }]).why;
    });
    if (problem) return problem;
  }
  return undefined;
}
