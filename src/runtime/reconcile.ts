import { reconcileSchedule } from "../controllers/schedule/controller.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { namespaceOf, sortOf } from "./queue-keys.ts";
import { reconcileApplication } from "./workload/controller.ts";
import { type Operator, outgoingFor } from "./write-status.ts";

/** Hands a key to its controller, and accounts for how the pass went. */
export async function reconcile(operator: Operator, key: string): Promise<number | undefined> {
  const { caches } = operator;
  // A late renewal can bring the lease back, and nothing else would then bring this key back.
  if (!operator.isLeading()) return Date.now() + 1000;
  if (!caches.serves(namespaceOf(key))) {
    for (const departed of [caches.pods(key), caches.runs(key)]) departed.forget();
    return undefined;
  }
  const controller = sortOf(key);
  const spec = caches.object(key)?.spec;
  const stopTimer = operator.metrics.reconciles.startTimer({ controller });
  try {
    const requeueAt = await (controller === "schedule" ? reconcileSchedule : reconcileApplication)(operator, key);
    stopTimer({ result: "done" });
    return requeueAt;
  } catch (error) {
    const isStale = hasCode(error, 404, 409);
    stopTimer({ result: isStale ? "stale" : "error" });
    const level = isStale ? "debug" : "warn";
    // Stale passes are common, and masking reads the whole spec.
    if (operator.log.isLevelEnabled(level))
      operator.log[level](
        { key, error: outgoingFor(operator, spec).text(messageOf(error)) },
        "pass failed; trying again",
      );
    throw error;
  }
}
