import type { V1EnvVar, V1IngressTLS, V1PodTemplateSpec } from "@kubernetes/client-node";
import type { Attempt } from "../api/attempt-ids.ts";
import type { RunPolicy } from "../api/firesteel-spec.ts";
import type { Role } from "../api/pod-spec.ts";
import type { StoredRecord } from "../api/status.ts";

/** What the operator's administrator decides for all applications. */
export interface RenderSettings {
  defaultConf: Record<string, string>;
  defaultTemplates?: Partial<Record<Role, V1PodTemplateSpec>>;
  /** Set in the operator. A command only guesses at the operator's settings. */
  isFromOperator?: true;
  /** For pods that name no service account. */
  defaultServiceAccount?: string;
  /** The operator's own namespace, unless applications are allowed there. */
  guardedNamespace?: string;
  policyDefaults?: RunPolicy;
  /** The package index of jobs that name none, and the Secret for it in each job's namespace. */
  pythonIndex?: { url?: string; secret?: string };
  /** The names that a namespace may send alerts to. Only the operator knows them. */
  receivers?: (namespace: string) => string[];
  /** The history server that reads the default spark.eventLog.dir. */
  history?: { url: string; service?: string };
  uiService: boolean;
  driverBudgets: boolean;
  /** Present if each attempt gets a NetworkPolicy: the peers that may reach its UI and other served ports. */
  networkPeers?: object[];
  ingress: { urlFormat?: string; className?: string; tls?: V1IngressTLS[]; annotations?: Record<string, string> };
  /** What a job may write although it could reach another namespace: fields of a Service, and of an Ingress. */
  allowedServiceFields?: string[];
  allowedIngressFields?: string[];
  /** Absent if gang scheduling is turned off. */
  batch?: BatchSettings;
}

export interface BatchSettings {
  defaultScheduler?: string;
  /** The schedulers that run scheduler-plugins. */
  pluginNames: string[];
}

export const GUARDED_SERVICE_FIELDS = ["externalIPs", "externalName", "loadBalancerIP"] as const;

export const PLUGINS_SCHEDULER = "scheduler-plugins-scheduler";

export const DEFAULT_SETTINGS: RenderSettings = {
  defaultConf: {},
  uiService: true,
  driverBudgets: true,
  ingress: {},
  batch: { pluginNames: [PLUGINS_SCHEDULER] },
};

/** What a job's pod needs to know of the Connect server or standalone cluster that `runOn` names. */
export interface RunOnServer {
  /** `host:port` of the Connect server or of the master. */
  address: string;
  /** The image and how it is pulled, for a job that names none. A client's Spark and Python must match the server's. */
  image?: string;
  pullSecrets?: string[];
  token?: Omit<V1EnvVar, "name">;
  /** The labels of the workers, whose executors call the driver. */
  workerLabels?: Record<string, string>;
}

/** All that `plan` needs besides the manifest. */
export interface RenderContext {
  attempt: Attempt;
  settings: RenderSettings;
  /** The tool that keeps the object in step with Git or a release. */
  managedBy?: string;
  raisedMemory?: StoredRecord["raisedMemory"];
  /** The files in the application's sparkConfigMap, if it has one and it could be read. */
  confFiles?: Record<string, string>;
  /** Only the operator knows this, and only while the server is up. */
  server?: RunOnServer;
}
