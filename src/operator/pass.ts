import type { Logger } from "pino";
import type { StoredApplication } from "../api/application.ts";
import type { StoredConnect } from "../api/connect.ts";
import type { Kind, StoredMetadata } from "../api/manifest.ts";
import type { Alert } from "../api/status.ts";
import { hasCode } from "../kube/api-error.ts";
import type { Client } from "../kube/client.ts";
import type { EventRecorder } from "../kube/event-recorder.ts";
import { pathOf } from "../kube/resources.ts";
import type { Event, Refusal } from "../lifecycle/decision.ts";
import type { RenderSettings } from "../render/settings.ts";
import type { Courier } from "./alerts/courier.ts";
import type { Caches } from "./caches.ts";
import { outdatedCrd } from "./crd-check.ts";
import type { Metrics } from "./metrics/metrics.ts";
import type { OperatorSettings } from "./settings.ts";

/** What the controllers share. */
export interface Operator {
  client: Client;
  caches: Caches;
  events: EventRecorder;
  courier: Courier;
  metrics: Metrics;
  settings: RenderSettings;
  log: Logger;
  lifecycle: OperatorSettings["lifecycle"];
  /** By key, what the last pass was refused. */
  obstacles: Map<string, Refusal>;
  isLeading(): boolean;
}

/** What one pass over one object works with. */
export interface Visit extends Operator {
  key: string;
  kind: Kind;
  emit: (event: Event) => void;
  /** Returns at once. */
  send: (alert: Alert) => void;
}

/** A pass over an application, or over the SparkConnect that it stands for. */
export interface Pass extends Visit {
  app: StoredApplication;
  connect?: StoredConnect;
}

export function visit(operator: Operator, key: string, kind: Kind, { name, namespace, uid }: StoredMetadata): Visit {
  const subject = { apiVersion: kind.apiVersion, kind: kind.kind, name, namespace, uid };
  const log = operator.log.child({ kind: kind.kind, namespace, name });
  return {
    ...operator,
    key,
    kind,
    log,
    emit: (event) => operator.events.record(subject, event),
    send: (alert) => operator.courier.take(key, alert, { kind: kind.kind, namespace, name, uid }),
  };
}

/** Fails with 409 unless the object is still the one that the decision was made on. */
export async function storeStatus<T extends { metadata: StoredMetadata }>(
  { client, kind, emit }: Visit,
  { metadata }: T,
  status: object,
): Promise<T> {
  try {
    return await client.json<T>({
      method: "PUT",
      path: pathOf(kind, metadata.namespace, metadata.name, "status"),
      // Under an older CRD the server would drop the recorded uid and say nothing.
      query: { fieldValidation: "Strict" },
      // The server stores no metadata from here, but up to Kubernetes 1.34 at least it takes what is left out from its
      // field manager. A label, annotation or finalizer would then stay when a server-side apply drops it.
      body: { apiVersion: kind.apiVersion, kind: kind.kind, metadata: { ...metadata, managedBy: undefined }, status },
    });
  } catch (error) {
    if (hasCode(error, 400) && error.message.includes("unknown field"))
      emit({ type: "Warning", reason: "CRDOutdated", message: outdatedCrd(kind) });
    throw error;
  }
}
