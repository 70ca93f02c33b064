import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import type { AlertSender } from "../alerts/sender.ts";
import type { StoredApplication } from "../api/application.ts";
import type { StoredConnect } from "../api/connect.ts";
import type { Kind } from "../api/manifest.ts";
import type { Alert } from "../api/status.ts";
import { hasCode } from "../kube/api-error.ts";
import type { Client } from "../kube/client.ts";
import type { CpuShare } from "../kube/cpu-share.ts";
import type { EventRecorder } from "../kube/event-recorder.ts";
import { pathOf } from "../kube/resources.ts";
import type { RenderSettings } from "../plan/settings.ts";
import type { Event, Refusal } from "../workload/decision.ts";
import type { Caches, Stored } from "./caches.ts";
import { outdatedCrd } from "./crd-check.ts";
import type { Metrics } from "./metrics.ts";
import { Redactor } from "./redactor.ts";
import type { OperatorSettings } from "./settings.ts";

/** What the controllers share. */
export interface Operator {
  client: Client;
  caches: Caches;
  cpu: CpuShare;
  events: EventRecorder;
  alertSender: AlertSender;
  metrics: Metrics;
  settings: RenderSettings;
  log: Logger;
  lifecycle: OperatorSettings["lifecycle"];
  /** By key, what the last pass was refused. */
  obstacles: Map<string, Refusal>;
  isLeading(): boolean;
  /** Told how long each write of status took. */
  onWrite: (namespace: string, ms: number) => void;
}

/** What one pass over one object works with. */
export interface Visit extends Operator {
  key: string;
  kind: Kind;
  redactor: Redactor;
  /** For each step whose work grows with the object or its log. */
  compute: <T>(step: () => T) => Promise<T>;
  emit: (event: Event) => void;
  /** Returns at once. */
  send: (alert: Alert) => void;
}

/** A pass over an application, or over the SparkConnect that it stands for. */
export interface Pass extends Visit {
  app: StoredApplication;
  connect?: StoredConnect;
  /** The files of its sparkConfigMap, once the pass has asked for them. */
  confFiles?: Promise<Record<string, string> | undefined>;
  /** Settles once `redactor` knows the credentials in them. */
  credentials?: Promise<void>;
}

export const outgoingFor = ({ settings }: Operator, spec: object | undefined): Redactor =>
  new Redactor(spec, settings.defaultConf, settings.defaultTemplates);

export function visit(operator: Operator, key: string, kind: Kind, { metadata, spec }: Stored): Visit {
  const { name, namespace, uid } = metadata;
  const subject = { apiVersion: kind.apiVersion, kind: kind.kind, name, namespace, uid };
  const redactor = outgoingFor(operator, spec);
  const serializers = { error: redactor.text, detail: redactor.text };
  const log = operator.log.child({ kind: kind.kind, namespace, name }, { serializers });
  const masked = <T extends { message: string }>(each: T): T => ({ ...each, message: redactor.text(each.message) });
  return {
    ...operator,
    key,
    kind,
    log,
    redactor,
    compute: (step) => operator.cpu.run(namespace, step),
    emit: (event) => operator.events.record(subject, masked(event)),
    send: (alert) => operator.alertSender.take(key, masked(alert), { kind: kind.kind, namespace, name, uid }),
  };
}

/**
 * Gives the object as it then is, or undefined if its status is this one already. `onChange` is stored only with a
 * change. It fails with 409 unless the object is still the one that the decision was made on.
 */
export async function storeStatus<T extends Stored>(
  { client, kind, emit, redactor, compute, onWrite }: Visit,
  { metadata, status: before }: T,
  decided: object,
  onChange?: object,
): Promise<T | undefined> {
  if (isDeepStrictEqual(decided, before)) return undefined;
  const masked = await compute(() => redactor.status(decided));
  if (isDeepStrictEqual(masked, before)) return undefined;
  const status = { ...masked, ...onChange };
  const start = performance.now();
  try {
    const stored = await client.json<T>({
      method: "PUT",
      path: pathOf(kind, metadata.namespace, metadata.name, "status"),
      // Under an older CRD the server would drop the recorded uid and say nothing.
      query: { fieldValidation: "Strict" },
      // The server stores no metadata from here, but up to Kubernetes 1.34 at least it takes what is left out from its
      // field manager. A label, annotation or finalizer would then stay when a server-side apply drops it.
      body: { apiVersion: kind.apiVersion, kind: kind.kind, metadata: { ...metadata, managedBy: undefined }, status },
    });
    onWrite(metadata.namespace, performance.now() - start);
    return stored;
  } catch (error) {
    if (hasCode(error, 400) && error.message.includes("unknown field"))
      emit({ type: "Warning", reason: "CRDOutdated", message: outdatedCrd(kind) });
    throw error;
  }
}
