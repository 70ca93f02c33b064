import type { StoredApplication } from "../../api/application.ts";
import { effectivePolicy, type RunPolicy } from "../../api/firesteel-spec.ts";
import { queueOf } from "../../api/kueue.ts";
import type { Workload } from "../../workload/decide-types.ts";

/** An application as the state machine runs it. */
export function toWorkload(app: StoredApplication, policyDefaults?: RunPolicy): Workload {
  const queue = queueOf(app.metadata);
  const policy = effectivePolicy(app.spec, policyDefaults);
  // A larger pod would outgrow the quota that Kueue has reserved.
  if (queue) policy.onOutOfMemory = undefined;
  return { ...app, policy, queue, canComplete: true, canSuspend: true, canExpire: true };
}
