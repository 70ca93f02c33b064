// The contract between the runtime and a kind's controller.
import type { Logger } from "pino";
import type { AlertSender } from "../alerts/send-queue.ts";
import type { Kind, StoredObject } from "../api/manifest.ts";
import type { Alert } from "../api/status.ts";
import type { Client } from "../kube/client.ts";
import type { CpuTimeFairness } from "../kube/cpu-time-fairness.ts";
import type { EventRecorder } from "../kube/event-recorder.ts";
import type { RenderSettings } from "../plan/operator-settings.ts";
import type { WorkloadSettings } from "../workload/decide-types.ts";
import type { Event } from "../workload/decision-builder.ts";
import type { Caches } from "./caches.ts";
import type { Metrics } from "./metrics.ts";
import type { Redactor } from "./redactor.ts";

/** What all controllers share. */
export interface Operator {
  client: Client;
  caches: Caches;
  cpu: CpuTimeFairness;
  events: EventRecorder;
  alertSender: AlertSender;
  metrics: Metrics;
  renderSettings: RenderSettings;
  workloadSettings: WorkloadSettings;
  log: Logger;
  isLeading: () => boolean;
  /** Whether a kind has a controller. One that has none may have no CRD, and must not be watched. */
  serves: (kind: Kind) => boolean;
  /** Reports how long a status write took, from which the work queue detects congestion. */
  onWrite: (namespace: string, ms: number) => void;
}

/** What one reconcile of one object works with. */
export interface ReconcileContext<T extends StoredObject = StoredObject> extends Operator {
  key: string;
  kind: Kind<unknown, T>;
  /** `writeStatus` replaces this with the object that it stored. */
  object: T;
  redactor: Redactor;
  /** Runs a computation whose cost grows with the object or its log, and charges it to the object's namespace. */
  compute: <Result>(work: () => Result) => Promise<Result>;
  emit: (event: Event) => void;
  sendAlert: (alert: Alert) => void;
}

/** A controller adds its watches and metrics as it is created, which is before the caches start. */
export interface Controller<T extends StoredObject = StoredObject> {
  kind: Kind<unknown, T>;
  /** Gives the time at which to reconcile again. A reconcile may be repeated, or cut off at any point. */
  reconcile(context: ReconcileContext<T>): Promise<number | undefined>;
  /** Drops what is in memory for an object that is deleted, or whose namespace is not served. */
  forget(key: string): undefined;
  /** While this is true, a change of the object's status alone is reconciled after a delay. */
  isRunning?(object: T): boolean;
  /** Called when this replica becomes the leader. */
  start?(stop: AbortSignal): void;
}
