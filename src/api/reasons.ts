// Every reason that a condition can carry. Alerts match on them, so none is ever renamed.

type ProgressReason =
  | "Uploading"
  | "Submitted"
  | "Running"
  | "Completed"
  | "Retrying"
  | "SpecChanged"
  | "Suspended"
  | "Resuming"
  | "Sleeping"
  | "Waking"
  | "Scheduled";

/** The reasons that the runner gives, in the driver. */
export const RUNNER_REASONS = [
  "MainFileNotFound",
  "MainFileInvalid",
  "PackageNotFound",
  "PackageConflict",
  "PackageIndexUnreachable",
  "PackageIndexRefused",
  "PackageInstallFailed",
  "NotebookUnsupported",
  "InvalidParameter",
  "CellFailed",
  "StatementFailed",
  "NeedsSparkContext",
  "ConnectClientMissing",
  "ServerUnreachable",
  "ServerRefusedToken",
  "ServerRestarted",
] as const;

/** Each problem reason has its fix in docs/troubleshooting.md. */
export const PROBLEM_REASONS = [
  "InvalidSpec",
  "SubmissionRefused",
  "PodSecurityViolation",
  "QuotaExceeded",
  "ServiceAccountMissing",
  "OperatorForbidden",
  "ApiServerError",
  "RequestRefused",
  "Queued",
  "WaitingForKueue",
  "EvictedByKueue",
  "WorkloadDeactivated",
  "WorkloadFinished",
  "PodGroupCRDMissing",
  "NameTaken",
  "EarlierPodsRemain",
  "ServerMissing",
  "ServerStarting",
  "ServerFailed",
  "SchedulingGated",
  "Unschedulable",
  "ImagePullFailed",
  "SecretMissing",
  "ConfigMapMissing",
  "VolumeClaimMissing",
  "VolumeMountFailed",
  "ContainerStartFailed",
  "InitContainerFailed",
  "DriverForbidden",
  "ExecutorsRefused",
  "ExecutorsUnschedulable",
  "ExecutorOOMKilled",
  "ExecutorOutOfHeap",
  "ExecutorOutOfOffHeap",
  "ExecutorFailed",
  "PythonWorkerCrashed",
  "LocalMaster",
  "MainClassNotFound",
  ...RUNNER_REASONS,
  "DriverOOMKilled",
  "DriverOutOfHeap",
  "DriverOutOfOffHeap",
  "CometUnavailable",
  "JobFailed",
  "MainThreadFailed",
  "DriverDeleted",
  "Evicted",
  "Preempted",
  "DeadlineExceeded",
  "DriverStartTimeout",
  "ExecutorStartTimeout",
  "RunTimeout",
  "RejectedByNode",
  "NodeUnreachable",
  "NodeLost",
  "EndpointFailed",
  "PreviousRunActive",
  "RunRefused",
  "MasterFailed",
  "MasterOOMKilled",
  "WorkerFailed",
  "WorkerOOMKilled",
  "WorkerNotRegistered",
] as const;

export type Reason = ProgressReason | (typeof PROBLEM_REASONS)[number];

export interface Cause {
  reason: Reason;
  message: string;
}

const MAX_MESSAGE_LENGTH = 900;

/** Text that is cut before it is masked must end in dots, so that the masker recognises the start of a credential. */
export const cut = (text: string, maxLength: number): string =>
  text.length > maxLength ? `${text.slice(0, maxLength)}...` : text;

/** One line of bounded length, whatever Kubernetes or a log put into `text`. */
export function cause(reason: Reason, text: string): Cause {
  const line = text.replace(/\s+/g, " ").trim();
  const message = cut(line, MAX_MESSAGE_LENGTH).replace(/(?<![.!?])$/, ".");
  // The API server stores half of a surrogate pair as another character, and status would then be rewritten for ever.
  return { reason, message: message.toWellFormed() };
}
