// The inputs and the outputs of the state machine in decide.ts.
import type { StoredApplication } from "../api/application.ts";
import type { Attempt } from "../api/attempt-ids.ts";
import type { RunPolicy } from "../api/firesteel-spec.ts";
import type { KueueWorkloadView } from "../api/kueue.ts";
import type { Role } from "../api/pod-spec.ts";
import type { Cause } from "../api/reasons.ts";
import type { RunOn } from "../api/run-on.ts";
import type { DriverInfo, Status } from "../api/status.ts";
import type { MemoryField } from "../spark/memory.ts";
import type { Effects } from "./decision-builder.ts";
import type { DeliveryOf } from "./pending-alerts.ts";
import type { PodView } from "./pod-view.ts";
import type { RunRecord } from "./run-record.ts";

/** An object that runs one driver at a time. Each controller puts its kind into this form, and says what differs. */
export interface Workload extends StoredApplication {
  /** Its timeouts, retries by cause and alerts, with the operator's defaults. */
  policy: RunPolicy;
  /** Its LocalQueue, if Kueue decides when it runs. */
  queue?: string;
  /** Whether a driver that exits with 0 has succeeded. Otherwise every exit is a failure. */
  canComplete: boolean;
  canSuspend: boolean;
  /** Whether the operator may delete the object, after its time to live or an abandoned upload. */
  canExpire: boolean;
  /** What status and events say, for a kind that is suspended only to sleep. That is routine, and draws no warning. */
  sleep?: { asleep: Cause; waking: Cause };
}

/** A read or a write that must come before a decision. Each is safe to repeat, and safe on a stale cache. */
export type Prerequisite =
  | { kind: "livePods"; driverName?: string }
  | { kind: "cleanUp"; before: number }
  | { kind: "kueueWorkloads" | "specErrors" | "podGroup" }
  | { kind: "submit"; attempt: Attempt }
  /** `isFirst` says that this attempt has no endpoints yet, so that there are none to remove. */
  | { kind: "endpoints"; attempt: Attempt; isFirst: boolean }
  | ({
      kind: "moreMemory";
      attempt: Attempt;
      role: Role;
      field: MemoryField;
    } & RunPolicy["onOutOfMemory"])
  | { kind: "executorLogs"; driver: PodView; executors: PodView[] }
  | { kind: "eviction" | "uncaught"; pod: PodView }
  | { kind: "log"; pod: PodView; part: LogPart };

/** `tail` is for a driver that has ended, `recent` for one that runs, and `last` for one that is about to be stopped. */
export type LogPart = "head" | "tail" | "recent" | "last";

export interface EndpointsResult {
  /** Absent if the manifest could not be rendered. */
  ui?: DriverInfo;
  problem?: string;
}

/** `volcano` is absent for another scheduler's PodGroup, and for one that cannot be read. */
export interface PodGroupView {
  volcano?: {
    name: string;
    queue: string;
    minResources: string;
    isAdmitted: boolean;
    /** Volcano's messages on why it has not admitted the group, the latest first. */
    events: string[];
    /** A phrase that names the jobs which hold resources through a PodGroup and cannot start. */
    blockedHolders?: string;
  };
}

/** A request that the API server refused. A code of 0 means that it gave no answer. */
export interface Refusal {
  what: string;
  code: number;
  message: string;
}

export type Submission =
  | {
      outcome: "created";
      driver: PodView;
      /** Absent if they can wait until the driver starts. */
      endpoints?: EndpointsResult;
      warnings?: string;
      facts: RunRecord["lastDriver"];
    }
  | { outcome: "queued"; limit: number }
  | { outcome: "invalid"; message: string }
  | { outcome: "refused"; refusals: Refusal[]; hasDriver?: boolean }
  /** An object that is not this attempt's has a wanted name. `run` is its run number, if it is this workload's. */
  | { outcome: "collided"; what: string; run?: number };

/** The Connect server or standalone cluster that `runOn` names. */
export interface ServerView {
  /** Differs after each restart of the server or the master, and is absent while there is none or it is stopping. */
  instance?: string;
  /** Why no job can start on it now. */
  blocker?: Cause;
  /** Why the jobs that it takes get no executors. */
  executorProblem?: Cause;
}

/** What the operator's administrator decides for all workloads. */
export interface WorkloadSettings {
  defaultTimeToLiveSeconds?: number;
  maxLiveExecutors?: number;
  policyDefaults?: RunPolicy;
}

export interface Observed extends Omit<WorkloadSettings, "policyDefaults"> {
  /** The pods that carry the workload's name label, whoever owns them, including those that were just deleted. */
  pods: PodView[];
  /** The kubelet's last warning event about a pod's volumes or network, by the pod's uid. */
  podWarningOf: (uid: string) => string | undefined;
  deliveryOf?: DeliveryOf;
  serverOf?: (runOn: RunOn) => ServerView;
  /** Errors in the edited spec, if the running driver is to be kept until they are fixed. */
  invalidEdit?: string;
  /** A Service of the running driver has been deleted. */
  isEndpointMissing?: boolean;
  /** The request that the API server refused in the last reconcile. */
  refusal?: Refusal;
  /** The running driver's log is due to be polled. */
  isLogPollDue?: boolean;

  // The rest are the answers to prerequisites. Secrets are masked in every log, and an unreadable log is empty.
  /** Present if `pods` is from a live read. A driver that has lost its name label is in no watch. */
  livePods?: { isDriverUnwatched?: boolean };
  cleanedUp?: true;
  /** Null where Kueue is not installed. */
  kueueWorkloads?: KueueWorkloadView[] | null;
  /** Empty if the spec has no errors. */
  specErrors?: string;
  podGroup?: PodGroupView;
  submission?: Submission;
  endpoints?: EndpointsResult;
  /** `role` is absent if the manifest can no longer be planned. */
  moreMemory?: { role?: undefined } | { role: Role; fields: Record<string, string>; fromMiB: number; toMiB: number };
  /** The message of the kubelet's event for evicting the driver. Empty if there is no such event. */
  eviction?: string;
  log?: string;
  /** The log of a driver that is about to be stopped. */
  lastLines?: string;
  /** The uncaught exceptions of the JVM's main thread, in all that the driver has logged since the last poll. */
  uncaught?: string;
  /** By pod name, the ends of the logs of executors that have just failed, and of their driver. */
  executorLogs?: Record<string, string>;
}

export type Action =
  | { kind: "release" | "deletePod" | "raiseMemoryLimit"; pod: PodView }
  | { kind: "deletePdb"; name: string }
  | { kind: "deletePodGroups" }
  | { kind: "deleteApplication" };

export interface Decision extends Effects<Action> {
  kind: "decided";
  status: Status;
}
