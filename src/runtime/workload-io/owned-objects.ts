// Finding, creating and deleting the objects that a workload owns.
import { applicationUidOf, appNameLabel, isOwnerless, runOf } from "../../api/labels.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import type { Child, ChildKind } from "../../plan/build/object-metadata.ts";
import type { ReconcileContext as Context } from "../controller.ts";

export const childPath = ({ object }: Context, kind: ChildKind, ...rest: string[]): string =>
  pathOf(RESOURCES[kind], object.metadata.namespace, ...rest);

export function pathFor({ object }: Context, { apiVersion, kind }: Child, ...name: string[]): string {
  const resource = kind === "PodGroup" ? { apiVersion, plural: "podgroups" } : RESOURCES[kind];
  return pathOf(resource, object.metadata.namespace, ...name);
}

export const isOwned = ({ object }: Context, { metadata }: KubeObject): boolean =>
  applicationUidOf(metadata) === object.metadata.uid;

/**
 * The run number of an object that the workload may replace, and otherwise undefined. An object with the workload's
 * name label and no owner, as after a restore from a backup, counts as run 0.
 */
export function replaceableRun(context: Context, object: KubeObject): number | undefined {
  const { metadata } = object;
  if (isOwned(context, object)) return runOf(metadata);
  const hasName = metadata.labels?.[context.kind.nameLabel ?? ""] === appNameLabel(context.object.metadata.name);
  return hasName && isOwnerless(metadata) ? 0 : undefined;
}

export const describe = ({ kind, metadata }: Child): string =>
  `${kind === "Pod" ? "driver pod" : kind} ${metadata.name}`;

/** Every object with the workload's name label, whoever owns it. Anyone can label many large objects, so this pages. */
export async function* listLabelled<T extends KubeObject>(context: Context, kind: ChildKind): AsyncGenerator<T> {
  const query = { labelSelector: `${context.kind.nameLabel}=${appNameLabel(context.object.metadata.name)}` };
  for await (const { items } of context.client.pages<T>({ path: childPath(context, kind), query })) yield* items;
}

export const createOrFind = <T extends KubeObject>(
  context: Context,
  child: Child,
): Promise<{ object: T; isNew: boolean }> =>
  context.client.createOrFind<T>(pathFor(context, child), child.metadata.name, child);

export async function deleteOwned(
  context: Context,
  kinds: ChildKind[],
  shouldDelete: (object: KubeObject, kind: ChildKind, run: number) => boolean,
): Promise<void> {
  const deleteAll = async (kind: ChildKind): Promise<void> => {
    const isClaim = kind === "PersistentVolumeClaim";
    for await (const object of listLabelled(context, kind)) {
      const { name, uid, resourceVersion, deletionTimestamp } = object.metadata;
      // A restored claim holds data, so it is mounted and never replaced.
      const run = isClaim && !isOwned(context, object) ? undefined : replaceableRun(context, object);
      if (deletionTimestamp || run === undefined || !shouldDelete(object, kind, run)) continue;
      // A later run can take over an endpoint in place, so the delete also names the version that was judged.
      await context.client.delete(childPath(context, kind, name), isClaim ? { uid } : { uid, resourceVersion });
    }
  };
  await Promise.all(kinds.map(deleteAll));
}
