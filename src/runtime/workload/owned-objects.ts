// Reading and writing the objects that belong to an application.
import type { StoredConnect } from "../../api/connect.ts";
import { applicationUidOf, isOwnerless, nameLabel, runOf } from "../../api/labels.ts";
import { connectServiceName } from "../../controllers/connect/service.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import type { Child, ChildKind } from "../../plan/build/object-metadata.ts";
import type { Pass } from "../write-status.ts";

export const childPath = ({ app }: Pass, kind: ChildKind, ...rest: string[]): string =>
  pathOf(RESOURCES[kind], app.metadata.namespace, ...rest);

export function pathFor({ app }: Pass, { apiVersion, kind }: Child, ...name: string[]): string {
  return pathOf(
    kind === "PodGroup" ? { apiVersion, plural: "podgroups" } : RESOURCES[kind],
    app.metadata.namespace,
    ...name,
  );
}

export const isOwn = ({ app }: Pass, { metadata }: KubeObject): boolean =>
  applicationUidOf(metadata) === app.metadata.uid;

const ownLabel = ({ app, connect }: Pass): [string, string][] =>
  Object.entries(nameLabel(app.metadata.name, !!connect));

/**
 * The run that an object counts for, if the application may replace it. What an earlier application of its name has left
 * with no owner, as a restore from a backup does, counts as run 0.
 */
export function ownRun(pass: Pass, object: KubeObject): number | undefined {
  const { metadata } = object;
  if (isOwn(pass, object)) return runOf(metadata);
  const hasName = ownLabel(pass).every(([label, name]) => metadata.labels?.[label] === name);
  return hasName && isOwnerless(metadata) ? 0 : undefined;
}

export const describe = ({ kind, metadata }: Child): string =>
  `${kind === "Pod" ? "driver pod" : kind} ${metadata.name}`;

/** All that carry the application's name, whoever they belong to. Anyone can give that to many large objects. */
export async function* listLabelled<T extends KubeObject>(pass: Pass, kind: ChildKind): AsyncGenerator<T> {
  const query = { labelSelector: ownLabel(pass).flat().join("=") };
  for await (const { items } of pass.client.pages<T>({ path: childPath(pass, kind), query })) yield* items;
}

export const createOrFind = <T extends KubeObject>(pass: Pass, child: Child): Promise<{ object: T; isNew: boolean }> =>
  pass.client.createOrFind<T>(pathFor(pass, child), child.metadata.name, child);

export async function deleteChildren(
  pass: Pass,
  kinds: ChildKind[],
  isDoomed: (object: KubeObject, kind: ChildKind, run: number) => boolean,
): Promise<void> {
  await Promise.all(
    kinds.map(async (kind) => {
      for await (const object of listLabelled(pass, kind)) {
        const { name, uid, resourceVersion, deletionTimestamp } = object.metadata;
        // A restored claim holds data, and is simply mounted.
        const run = kind === "PersistentVolumeClaim" && !isOwn(pass, object) ? undefined : ownRun(pass, object);
        if (deletionTimestamp || run === undefined || !isDoomed(object, kind, run)) continue;
        // An endpoint can be handed on to a later run in place, so it must be unchanged since it was judged.
        await pass.client.delete(
          childPath(pass, kind, name),
          kind === "PersistentVolumeClaim" ? { uid } : { uid, resourceVersion },
        );
      }
    }),
  );
}

/** It outlasts the server's pods, so that clients keep its address. */
export const lastingService = ({ metadata, spec }: StoredConnect): string =>
  connectServiceName(metadata.name, spec.server?.service);
