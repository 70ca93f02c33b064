import type { StatusBuilder } from "./status-builder.ts";
import { DONE, type Step } from "./step.ts";

/** Deletes a finished application once its time to live has passed. */
export function deleteWhenExpired(builder: StatusBuilder): Step {
  const { workload, observed, record } = builder;
  // A GitOps tool would create the application again, and so run the job again and again.
  const byDefault = workload.metadata.managedBy ? undefined : observed.defaultTimeToLiveSeconds;
  const seconds = workload.spec.timeToLiveSeconds ?? byDefault;
  // Unsent alerts live in status, so wait for them. Removing the last one triggers another reconcile.
  if (!workload.canExpire || typeof seconds !== "number" || record.alerts) return DONE;
  if (builder.isDue(builder.endedAt + seconds * 1000)) builder.act({ kind: "deleteApplication" });
  return DONE;
}
