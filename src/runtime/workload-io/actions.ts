// Carries out the actions of a decision, after its status is stored.
import { ANNOTATIONS, SCHEDULING_GATE } from "../../api/labels.ts";
import { pathOf } from "../../kube/resources.ts";
import type { Action } from "../../workload/decide-types.ts";
import type { PodView } from "../../workload/pod-view.ts";
import type { WorkloadContext } from "./context.ts";
import { childPath, isOwned } from "./owned-objects.ts";
import type { RawPod } from "./pod-cache.ts";
import { deletePodGroups } from "./pod-groups.ts";

/** A pod's uid is immutable, so a patch that names it fails on any other pod of that name. */
async function patchPod(
  context: WorkloadContext,
  pod: PodView,
  { metadata, spec }: { metadata?: object; spec: object },
  ...subresource: string[]
): Promise<void> {
  const path = childPath(context, "Pod", pod.name, ...subresource);
  const body = { metadata: { ...metadata, uid: pod.uid }, spec };
  context.pods.informer.remember(await context.client.json<RawPod>({ method: "PATCH", path, body }));
}

/** One empty entry clears managedFields, and the API server then tracks no fields in this write or in the kubelet's. */
const liftGate = (context: WorkloadContext, pod: PodView): Promise<void> =>
  patchPod(context, pod, {
    metadata: { annotations: { [ANNOTATIONS.podUid]: pod.uid }, managedFields: [{}] },
    spec: { schedulingGates: [{ name: SCHEDULING_GATE, $patch: "delete" }] },
  });

async function raiseMemoryLimit(context: WorkloadContext, pod: PodView): Promise<void> {
  const containers = [{ name: pod.container, resources: { limits: { memory: pod.raiseLimitTo } } }];
  const driverUid = context.workload.status?.firesteel?.driverUID ?? "";
  const refusal = await context.pods.resizes.tryOnce(pod, driverUid, () =>
    patchPod(context, pod, { spec: { containers } }, "resize"),
  );
  if (!refusal) return;
  const message = `Executors keep a memory limit of ${pod.memoryLimit}: executor.memoryLimit needs in-place resizing (Kubernetes 1.33), and the cluster says: ${refusal}`;
  context.emit({ type: "Warning", reason: "MemoryLimitNotApplied", message });
}

async function deletePdb(context: WorkloadContext, name: string): Promise<void> {
  const path = childPath(context, "PodDisruptionBudget", name);
  const budget = await context.client.find(path);
  if (budget && isOwned(context, budget)) await context.client.delete(path, { uid: budget.metadata.uid });
}

export function carryOut(context: WorkloadContext, action: Action): Promise<void> {
  const { namespace, name, uid, resourceVersion } = context.workload.metadata;
  switch (action.kind) {
    case "release":
      return liftGate(context, action.pod);
    case "deletePod":
      return context.client.delete(childPath(context, "Pod", action.pod.name), { uid: action.pod.uid });
    case "raiseMemoryLimit":
      return raiseMemoryLimit(context, action.pod);
    case "deletePdb":
      return deletePdb(context, action.name);
    case "deletePodGroups":
      return deletePodGroups(context, (context.workload.status?.firesteel?.run ?? 0) + 1);
    case "deleteApplication":
      // The delete names the version too, since an edit after the decision has started a new run.
      return context.client.delete(pathOf(context.kind, namespace, name), { uid, resourceVersion });
  }
}
