import type { V1Pod } from "@kubernetes/client-node";
import { CLUSTER, CLUSTER_STATES, type StoredCluster } from "../../api/cluster.ts";
import { type Finding, isError, summarize } from "../../api/finding.ts";
import { manifestOf } from "../../api/manifest.ts";
import { type Cause, cause, cut } from "../../api/reasons.ts";
import type { Informer } from "../../kube/informer.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../kube/resources.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Caches } from "../../runtime/caches.ts";
import type { Controller, Operator, ReconcileContext } from "../../runtime/controller.ts";
import { keyOf, ownerKeyOf } from "../../runtime/queue-keys.ts";
import { podWarningsOf } from "../../runtime/workload-io/pod-cache.ts";
import { writeStatus } from "../../runtime/write-status.ts";
import { applyObjects, CHILD_RESOURCES, type ChildCaches, ownedChildren } from "./apply.ts";
import { CrashLogCache } from "./crash-log-cache.ts";
import { decide, inOrder } from "./decide.ts";
import { planCluster } from "./plan.ts";
import { type ChildView, type DaemonPod, viewChild, viewDaemonPod } from "./views.ts";

/** Nothing that is watched shows that a refusal has been lifted. */
const RETRY_MS = 10_000;

type SetEvent = KubeObject & { involvedObject: { uid?: string; name?: string }; message?: string };

const BY_NAME_LABEL = {
  selectors: { labelSelector: CLUSTER.nameLabel },
  groupOf: ({ metadata }: KubeObject) => ownerKeyOf(CLUSTER, metadata),
};

function invalidSpec(findings: Finding[], children: ChildView[]): Cause {
  const errors = summarize(findings.filter(isError));
  return cause("InvalidSpec", children.length > 0 ? `The last edit is not applied: ${errors}` : errors);
}

function watchChildren(caches: Caches): ChildCaches {
  const entries = Object.entries(CHILD_RESOURCES).map(([kind, resource]) => [
    kind,
    caches.watch<KubeObject, ChildView>({
      ...BY_NAME_LABEL,
      resource,
      view: (object) => viewChild(kind, object),
      onChange: (key) => caches.enqueue(key),
    }),
  ]);
  return Object.fromEntries(entries) as ChildCaches;
}

/** A StatefulSet says only in an event that a quota or a policy refuses its pods. */
const watchFailedCreates = (caches: Caches): Informer<SetEvent, { setUid?: string; message: string }> =>
  caches.watch<SetEvent, { setUid?: string; message: string }>(
    {
      resource: RESOURCES.Event,
      selectors: { fieldSelector: "reason=FailedCreate,involvedObject.kind=StatefulSet" },
      view: ({ involvedObject: { uid, name = "" }, message = "" }) =>
        /-(master|worker)$/.test(name) ? { setUid: uid, message: cut(message, 900) } : undefined,
      groupOf: ({ metadata: { namespace }, involvedObject: { name = "" } }) =>
        keyOf(CLUSTER, { namespace, name: name.replace(/-(master|worker)$/, "") }),
      onChange: (key) => caches.enqueue(key),
    },
    { isOptional: true },
  );

export function createController({ caches, metrics }: Operator): Controller<StoredCluster> {
  metrics.countBy("firesteel_clusters", "SparkClusters by state.", "state", CLUSTER_STATES, () =>
    caches.served(CLUSTER).map(({ status }) => status?.currentState?.currentStateSummary),
  );
  const [children, failedCreates, warnings] = [
    watchChildren(caches),
    watchFailedCreates(caches),
    podWarningsOf(caches),
  ];
  const pods = caches.watch<V1Pod & KubeObject, DaemonPod>({
    ...BY_NAME_LABEL,
    resource: RESOURCES.Pod,
    view: viewDaemonPod,
    onChange(key, pod, isDeleted) {
      if (isDeleted || pod.started) warnings.keyByPendingPod.delete(pod.uid);
      else warnings.keyByPendingPod.set(pod.uid, key);
      caches.enqueue(key, pod.role === "worker");
    },
  });
  const crashLogs = new CrashLogCache();

  async function podsOf(context: ReconcileContext): Promise<DaemonPod[]> {
    const all = inOrder(pods.group(context.key));
    const crashed = all.find(({ crash, deletionDeadline }) => crash && !deletionDeadline);
    if (!crashed?.crash) return all;
    const crash = { ...crashed.crash, error: await crashLogs.errorOf(context, crashed) };
    return all.map((pod) => (pod === crashed ? { ...pod, crash } : pod));
  }

  /** Each cluster's plan, until its spec changes. */
  const plans = new Map<string, { version: string; plan: Plan }>();

  async function planOf({
    key,
    object,
    compute,
    renderSettings,
    emit,
  }: ReconcileContext<StoredCluster>): Promise<Plan> {
    const version = `${object.metadata.uid}/${object.metadata.generation}`;
    const known = plans.get(key);
    if (known?.version === version) return known.plan;
    const { findings, objects } = await compute(() => planCluster(manifestOf(object), { settings: renderSettings }));
    if (objects && findings.length > 0 && object.status?.observedGeneration !== object.metadata.generation)
      emit({ type: "Warning", reason: "SpecWarning", message: summarize(findings) });
    plans.set(key, { version, plan: { findings, objects } });
    return { findings, objects };
  }

  return {
    kind: CLUSTER,
    forget(key) {
      plans.delete(key);
      crashLogs.forget(key);
    },
    async reconcile(context) {
      const { key, object: cluster, client } = context;
      const { objects, findings } = await planOf(context);
      // A mistake in an edit leaves the cluster that runs as it is.
      const unapplied = objects
        ? await applyObjects(context, objects, children)
        : invalidSpec(findings, ownedChildren(context, children));
      const { status, why, hasProblem, stuck, requeueAt } = decide(
        cluster,
        {
          children: ownedChildren(context, children),
          pods: await podsOf(context),
          failedCreatesOf: (uid) =>
            failedCreates.group(key).flatMap(({ setUid, message }) => (setUid === uid ? [message] : [])),
          podWarningOf: warnings.warningOf,
          unapplied,
        },
        Date.now(),
      );
      await writeStatus(context, status);
      if (context.object.status?.currentState?.message !== cluster.status?.currentState?.message)
        context.emit({ type: hasProblem ? "Warning" : "Normal", ...why });
      for (const { name, uid } of stuck)
        await client.delete(pathOf(RESOURCES.Pod, cluster.metadata.namespace, name), { uid });
      return objects && unapplied ? Date.now() + RETRY_MS : requeueAt;
    },
  };
}
