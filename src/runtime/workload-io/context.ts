import type { StoredApplication } from "../../api/application.ts";
import type { Attempt } from "../../api/attempt-ids.ts";
import type { Kind, StoredObject } from "../../api/manifest.ts";
import type { Status } from "../../api/status.ts";
import type { KubeObject } from "../../kube/resources.ts";
import type { RenderContext, RenderSettings, RunOnServer } from "../../plan/operator-settings.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Observed, Workload } from "../../workload/decide-types.ts";
import type { ReconcileContext } from "../controller.ts";
import type { LogPoller } from "./log-poller.ts";
import type { PodCache } from "./pod-cache.ts";

export type ConfFiles = RenderContext["confFiles"];

/** What differs between the kinds that run a driver. A kind leaves out each optional member that it has no use for. */
export interface WorkloadAdapter<T extends StoredObject = StoredObject> {
  kind: Kind<unknown, T>;
  toWorkload(object: T): Workload;
  plan(object: T, attempt: Attempt, settings: RenderSettings, confFiles: ConfFiles, server?: RunOnServer): Plan;
  /** Reads what a new driver needs to know of the server that its job runs on. */
  readServer?(context: WorkloadContext<T>): Promise<RunOnServer | undefined>;
  /** Writes the state machine's status in the kind's own form. */
  writeStatus(context: WorkloadContext<T>, status: Status): Promise<void>;
  isRunning(object: T): boolean;
  /** Whether the object is to be left alone for now. */
  isHeld?(object: T): boolean;
  observe?(context: WorkloadContext<T>): Promise<Partial<Observed>>;
  /** Rewords an event's message, which names the fields of a SparkApplication. */
  rewordMessage?(message: string): string;
  logPoller?: LogPoller;
  /** A cap on running drivers. A slot that `acquire` gives is held until the reconcile ends. */
  namespaceQueue?: { limit: number; acquire(key: string): boolean; release(key: string): void };
  /** Present if the kind can have PodGroups. `blocked` holds, by queue key, the jobs that have one and are blocked. */
  podGroups?: { blocked: Map<string, StoredApplication> };
  /** A Service that outlives each attempt, so that clients keep its address. */
  stableService?: { nameOf(object: T): string; remember(service: KubeObject): void };
}

export interface WorkloadContext<T extends StoredObject = StoredObject> extends ReconcileContext<T> {
  adapter: WorkloadAdapter<T>;
  workload: Workload;
  pods: PodCache;
  /** The files of the sparkConfigMap, which are read at most once in a reconcile. */
  confFiles?: Promise<ConfFiles>;
  /** Settles once the redactor knows the credentials in those files. */
  credentials?: Promise<void>;
}
