// What passes between the state machine and the shell around it.
import type { Attempt } from "../api/attempt.ts";
import type { RunPolicy } from "../api/firesteel-spec.ts";
import type { KueueWorkloadView } from "../api/kueue.ts";
import type { Role } from "../api/pod-spec.ts";
import type { Alert, DriverInfo, Status, StoredRecord } from "../api/status.ts";
import type { Delivery } from "./pending-alerts.ts";
import type { PodView } from "./pod-view.ts";

/** Something that must be read or done before there can be a decision. Each is safe on a stale view, and to repeat. */
export type Prerequisite =
  | { kind: "livePods"; driverName?: string }
  | { kind: "sweep"; before: number }
  | { kind: "workloads" }
  | { kind: "specErrors" }
  | { kind: "podGroup" }
  | { kind: "submit"; attempt: Attempt }
  | { kind: "endpoints"; attempt: Attempt }
  | ({
      kind: "moreMemory";
      attempt: Attempt;
      role: Role;
      field: "memory" | "memoryOverhead";
    } & RunPolicy["onOutOfMemory"])
  | { kind: "executorLogs"; driver: PodView; executors: PodView[] }
  | { kind: "eviction"; pod: PodView }
  | { kind: "uncaught"; pod: PodView }
  | { kind: "log"; pod: PodView; part: LogPart };

/** `tail` is for a driver that has ended, `recent` for one that runs, and `last` for one that is about to be stopped. */
export type LogPart = "head" | "tail" | "recent" | "last";

export interface EndpointsResult {
  /** Absent if the manifest could not be rendered. */
  ui?: DriverInfo;
  problem?: string;
}

/** It has no `volcano` for another scheduler's group, or where the group cannot be read. */
export interface PodGroupView {
  volcano?: {
    name: string;
    queue: string;
    asks: string;
    isAdmitted: boolean;
    /** Volcano's words for not admitting it, the latest first. */
    events: string[];
    /** The jobs that have a reservation and cannot start, in words. */
    blockedHolders?: string;
  };
}

/** Why the API server did not do something. A code of 0 means that it gave no answer. */
export interface Refusal {
  what: string;
  code: number;
  message: string;
}

export type Submission =
  | {
      outcome: "created";
      driver: PodView;
      endpoints: EndpointsResult;
      hasPodGroup?: boolean;
      warnings?: string;
      history?: StoredRecord["history"];
      scales?: true;
      isDriverOnly?: true;
    }
  | { outcome: "queued"; limit: number }
  | { outcome: "invalid"; message: string }
  | { outcome: "refused"; refusals: Refusal[]; hasDriver?: boolean }
  /** A name is held by an object that is not this attempt's. `run` is that object's, if it is this application's. */
  | { outcome: "collided"; what: string; run?: number };

/** What the operator's administrator decides for all applications. */
export interface WorkloadSettings {
  defaultTimeToLiveSeconds?: number;
  maxLiveExecutors?: number;
  policyDefaults?: RunPolicy;
}

export interface Observed extends WorkloadSettings {
  /** The pods that carry the application's name, whoever they belong to, and those of them that have just gone. */
  pods: PodView[];
  /** The kubelet's last complaint about a pod's volumes or network, by the pod's uid. */
  podWarningOf: (uid: string) => string | undefined;
  deliveryOf?: (alert: Alert) => Delivery | undefined;
  /** Present for a Connect server, with the errors in its spec as it now stands. */
  server?: { hasService: boolean; errors: string };
  /** The need or action that the last pass was refused. */
  obstacle?: Refusal;
  /** It is this job's turn to have the log of its running driver read. */
  isLogsTurn?: boolean;
  /** The answers to needs. `pods` is from a live read if `livePods` is set. */
  livePods?: true;
  swept?: true;
  /** Null where Kueue is not installed. */
  workloads?: KueueWorkloadView[] | null;
  /** Empty if the spec has none. */
  specErrors?: string;
  podGroup?: PodGroupView;
  submission?: Submission;
  endpoints?: EndpointsResult;
  /** It has no role if the manifest can no longer be read. */
  increaseMemory?:
    | { role?: undefined }
    | { role: Role; fields: Record<string, string>; fromMiB: number; toMiB: number };
  /** The kubelet's words for evicting the driver, from its event. Empty if there is none. */
  eviction?: string;
  /** With secrets masked. Empty if it cannot be read. */
  log?: string;
  /** The same, for a driver that is about to be stopped. */
  lastLines?: string;
  /** The same, but only the uncaught exceptions of a JVM's main thread, in all that is new since the job's last turn. */
  uncaught?: string;
  /** By pod, the ends of the logs of executors that have just failed, and of their driver. Secrets are masked. */
  executorLogs?: Record<string, string>;
}

/** These may be carried out only once the decision's status is stored. */
export type Action =
  | { kind: "release"; pod: PodView }
  | { kind: "deletePod"; pod: PodView }
  | { kind: "raiseMemoryLimit"; pod: PodView }
  | { kind: "deleteBudget"; name: string }
  | { kind: "deletePodGroups" }
  | { kind: "deleteApplication" };

export interface Event {
  type: "Normal" | "Warning";
  reason: string;
  message: string;
}

export interface Decision {
  status: Status;
  actions: Action[];
  events: Event[];
  /** To be sent once the status is stored. */
  alerts: Alert[];
  /** When to look again even if nothing changes. */
  requeueAt?: number;
}
