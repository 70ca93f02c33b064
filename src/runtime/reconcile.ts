// One turn of the controller loop: from a key of the work queue to its controller's reconcile.
import type { Kind, StoredObject } from "../api/manifest.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import type { Controller, Operator, ReconcileContext } from "./controller.ts";
import { kindIdOf, namespaceOf } from "./queue-keys.ts";
import { Redactor } from "./redactor.ts";

function contextFor(operator: Operator, key: string, kind: Kind, object: StoredObject): ReconcileContext {
  const { name, namespace, uid } = object.metadata;
  const subject = { kind: kind.kind, namespace, name, uid };
  const { defaultConf, defaultTemplates } = operator.renderSettings;
  const redactor = new Redactor(object.spec, defaultConf, defaultTemplates);
  const serializers = { error: redactor.text, detail: redactor.text };
  const masked = <T extends { message: string }>(each: T): T => ({ ...each, message: redactor.text(each.message) });
  return {
    ...operator,
    key,
    kind,
    object,
    redactor,
    log: operator.log.child({ kind: kind.kind, namespace, name }, { serializers }),
    compute: (work) => operator.cpu.run(namespace, work),
    emit: (event) => operator.events.record({ apiVersion: kind.apiVersion, ...subject }, masked(event)),
    sendAlert: (alert) => operator.alertSender.take(key, masked(alert), subject),
  };
}

export async function reconcile(
  operator: Operator,
  controllers: Controller[],
  key: string,
): Promise<number | undefined> {
  // A late renewal can bring the lease back, and nothing else would then put this key in the queue again.
  if (!operator.isLeading()) return Date.now() + 1000;
  const { caches, metrics } = operator;
  const controller = controllers.find(({ kind }) => kind.id === kindIdOf(key));
  if (!controller || !caches.serves(namespaceOf(key))) return controller?.forget(key);
  const [object] = caches.objects(controller.kind).group(key);
  const context = object && !object.metadata.deletionTimestamp && contextFor(operator, key, controller.kind, object);
  const stopTimer = metrics.reconciles.startTimer({ controller: controller.kind.id });
  try {
    const requeueAt = context ? await controller.reconcile(context) : controller.forget(key);
    stopTimer({ result: "done" });
    return requeueAt;
  } catch (error) {
    const isStale = hasCode(error, 404, 409);
    stopTimer({ result: isStale ? "stale" : "error" });
    // The context's logger masks `error`, and only if the level is on.
    if (context)
      context.log[isStale ? "debug" : "warn"]({ key, error: messageOf(error) }, "reconcile failed; trying again");
    throw error;
  }
}
