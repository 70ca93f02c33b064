import type { V1Pod } from "@kubernetes/client-node";
import type { Kind } from "../../api/manifest.ts";
import { cut } from "../../api/reasons.ts";
import type { Informer } from "../../kube/informer.ts";
import { type KubeObject, RESOURCES } from "../../kube/resources.ts";
import { explainsStartFailure } from "../../workload/diagnose/pending-pod.ts";
import { type PodView, viewPod } from "../../workload/pod-view.ts";
import type { Caches } from "../caches.ts";
import { ownerKeyOf } from "../queue-keys.ts";
import { RecentlyDeleted } from "../recently-deleted.ts";
import { MemoryResizes } from "./memory-resizes.ts";

export type RawPod = V1Pod & KubeObject;
type RawEvent = KubeObject & { involvedObject: { uid?: string }; reason?: string; message?: string };

export interface PodCache {
  /** Grouped by the queue key of the pods' owner. */
  informer: Informer<RawPod, PodView>;
  /** Spark deletes a failed executor within a second, which may be before a reconcile has seen it. */
  deleted: RecentlyDeleted<PodView>;
  resizes: MemoryResizes;
  warningOf: (podUid: string) => string | undefined;
}

/** One watch of warning events serves all kinds. Warnings only add detail, so the start does not wait for them. */
function watchWarnings(caches: Caches): { keyByPendingPod: Map<string, string>; warningOf: PodCache["warningOf"] } {
  const keyByPendingPod = new Map<string, string>();
  const events = caches.watch<RawEvent, string>(
    {
      resource: RESOURCES.Event,
      selectors: { fieldSelector: "type=Warning,involvedObject.kind=Pod" },
      view: ({ reason, message = "" }) => (explainsStartFailure(reason, message) ? cut(message, 600) : undefined),
      groupOf: ({ involvedObject }) => involvedObject.uid ?? "",
      onChange: (podUid) => {
        const key = keyByPendingPod.get(podUid);
        if (key) caches.enqueue(key);
      },
    },
    { isOptional: true },
  );
  return { keyByPendingPod, warningOf: (podUid) => events.group(podUid).at(-1) };
}

export const podWarningsOf = (caches: Caches): ReturnType<typeof watchWarnings> =>
  caches.shared("pod warnings", () => watchWarnings(caches));

function watchPods(caches: Caches, kind: Kind): PodCache {
  const { keyByPendingPod, warningOf } = podWarningsOf(caches);
  const resizes = caches.shared("pod resizes", () => new MemoryResizes());
  const deleted = new RecentlyDeleted<PodView>();
  const informer = caches.watch<RawPod, PodView>({
    resource: RESOURCES.Pod,
    selectors: { labelSelector: kind.nameLabel },
    view: viewPod,
    groupOf: ({ metadata }) => ownerKeyOf(kind, metadata),
    onChange: (key, pod, isDeleted) => {
      if (isDeleted || pod.started) keyByPendingPod.delete(pod.uid);
      else keyByPendingPod.set(pod.uid, key);
      if (isDeleted) resizes.forget(pod.uid);
      if (isDeleted && caches.isSubscribed) deleted.add(key, pod);
      caches.enqueue(key, pod.role === "executor" && (!pod.raiseLimitTo || resizes.wasRefused(pod.uid)));
    },
  });
  return { informer, deleted, resizes, warningOf };
}

/** The pods that carry a kind's name label. Each kind has its own watch, since a selector cannot say "this label or that". */
export const podsOf = (caches: Caches, kind: Kind): PodCache =>
  caches.shared(`pods of ${kind.id}`, () => watchPods(caches, kind));
