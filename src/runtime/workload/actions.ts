import { APPLICATION } from "../../api/application.ts";
import { GATE } from "../../api/labels.ts";
import { pathOf } from "../../kube/resources.ts";
import type { Action } from "../../workload/decision.ts";
import type { PodView } from "../../workload/pod-view.ts";
import type { RawPod } from "../caches.ts";
import type { Pass } from "../write-status.ts";
import { childPath, isOwn } from "./owned-objects.ts";
import { deletePodGroups } from "./pod-groups.ts";

/** The uid cannot be changed, so naming it makes the patch fail on any other pod of that name. */
async function patchPod(pass: Pass, pod: PodView, spec: object, ...subresource: string[]): Promise<void> {
  const path = childPath(pass, "Pod", pod.name, ...subresource);
  pass.caches
    .podCache(pass.key)
    .remember(await pass.client.json<RawPod>({ method: "PATCH", path, body: { metadata: { uid: pod.uid }, spec } }));
}

async function raiseMemoryLimit(pass: Pass, pod: PodView): Promise<void> {
  const containers = [{ name: pod.container, resources: { limits: { memory: pod.raiseLimitTo } } }];
  const driverUid = pass.app.status?.firesteel?.driverUID ?? "";
  const refusal = await pass.caches.resizes.tryOnce(pod, driverUid, () =>
    patchPod(pass, pod, { containers }, "resize"),
  );
  if (!refusal) return;
  const message = `Executors keep a memory limit of ${pod.memoryLimit}: executor.memoryLimit needs in-place resizing (Kubernetes 1.33), and the cluster says: ${refusal}`;
  pass.emit({ type: "Warning", reason: "MemoryLimitNotApplied", message });
}

async function deleteBudget(pass: Pass, name: string): Promise<void> {
  const path = childPath(pass, "PodDisruptionBudget", name);
  const budget = await pass.client.find(path);
  if (budget && isOwn(pass, budget)) await pass.client.delete(path, { uid: budget.metadata.uid });
}

export function carryOut(pass: Pass, action: Action): Promise<void> {
  const { namespace, name, uid, resourceVersion } = pass.app.metadata;
  switch (action.kind) {
    case "release":
      return patchPod(pass, action.pod, { schedulingGates: [{ name: GATE, $patch: "delete" }] });
    case "deletePod":
      return pass.client.delete(childPath(pass, "Pod", action.pod.name), { uid: action.pod.uid });
    case "raiseMemoryLimit":
      return raiseMemoryLimit(pass, action.pod);
    case "deleteBudget":
      return deleteBudget(pass, action.name);
    case "deletePodGroups":
      return deletePodGroups(pass, (pass.app.status?.firesteel?.run ?? 0) + 1);
    case "deleteApplication":
      // With the version too: an edit since then has started a new run.
      return pass.client.delete(pathOf(APPLICATION, namespace, name), { uid, resourceVersion });
  }
}
