import { isDeepStrictEqual } from "node:util";
import type { StoredObject } from "../api/manifest.ts";
import { hasCode } from "../kube/api-error.ts";
import { pathOf } from "../kube/resources.ts";
import type { ReconcileContext } from "./controller.ts";
import { outdatedCrd } from "./crd-check.ts";

/**
 * The one place where status is written. It gives false if nothing has changed, and `onChange` is stored only with a
 * change. It fails with 409 unless the object is still the version that the decision was made on.
 */
export async function writeStatus<T extends StoredObject>(
  context: ReconcileContext<T>,
  decided: object,
  onChange?: object,
): Promise<boolean> {
  const {
    kind,
    object: { metadata, status: before },
  } = context;
  if (isDeepStrictEqual(decided, before)) return false;
  const masked = await context.compute(() => context.redactor.status(decided));
  if (isDeepStrictEqual(masked, before)) return false;
  const status = { ...masked, ...onChange };
  const start = performance.now();
  try {
    context.object = await context.client.json<T>({
      method: "PUT",
      path: pathOf(kind, metadata.namespace, metadata.name, "status"),
      // Under an older CRD the API server would silently drop the recorded uid. An optional kind records nothing
      // that it could not observe again, and its owner's CRD may drop our fields.
      query: { fieldValidation: kind.optional ? "Ignore" : "Strict" },
      // The API server stores no metadata from here, but up to Kubernetes 1.34 at least it takes what is left out from
      // its field manager. A label, annotation or finalizer would then stay when a server-side apply drops it.
      body: { apiVersion: kind.apiVersion, kind: kind.kind, metadata: { ...metadata, managedBy: undefined }, status },
    });
  } catch (error) {
    if (hasCode(error, 400) && error.message.includes("unknown field"))
      context.emit({ type: "Warning", reason: "CRDOutdated", message: outdatedCrd(kind) });
    throw error;
  }
  context.onWrite(metadata.namespace, performance.now() - start);
  context.caches.objects(kind).remember(context.object);
  return true;
}
