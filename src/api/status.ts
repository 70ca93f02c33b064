import type { V1Toleration } from "@kubernetes/client-node";
import * as z from "zod";
import { embedded, optional, text } from "./field-types.ts";

/** Kubeflow's states, and no other: Airflow and Argo CD branch on them. */
export const STATES = [
  "SUBMITTED",
  "RUNNING",
  "COMPLETED",
  "FAILED",
  "SUBMISSION_FAILED",
  "PENDING_RERUN",
  "INVALIDATING",
  "SUCCEEDING",
  "FAILING",
  "SUSPENDING",
  "SUSPENDED",
  "RESUMING",
  "UNKNOWN",
] as const;
export type State = (typeof STATES)[number];
export type ExecutorState = "PENDING" | "RUNNING" | "COMPLETED" | "FAILED" | "UNKNOWN";

// The CRD has no enums or formats here: it must hold whatever Kubeflow's operator stored.
export const time = z.string().nullable();

const condition = z.object({
  type: z.string().describe("Ready, or another that holds now, such as Reconciling, Stalled or Blocked."),
  status: z.string().describe("True, False or Unknown."),
  reason: z.string().describe("A fixed word for the cause."),
  message: z.string().describe("The cause in one sentence."),
  lastTransitionTime: z.string().describe("When status last changed."),
  observedGeneration: optional(z.int(), "The generation that this condition is about."),
});

export const conditions = optional(
  z.array(condition).meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] }),
  "The state as conditions, each with a reason.",
);

export const observedGeneration = optional(
  z.int(),
  "The generation that this status is about; -1 or absent until the operator has seen it.",
);

const alert = z.object({
  id: z.string().describe("The same on every try."),
  receiver: z.string().describe("Who is to be told."),
  event: z.string().describe("What of: start, success, failure, retry or missed."),
  time: z.string().describe("When that was seen."),
  run: optional(z.int(), "The attempt's run number."),
  reason: z.string().describe("A fixed word for the cause."),
  message: z.string().describe("The cause in one sentence."),
  historyURL: optional(z.string(), "The attempt in the history server."),
  about: optional(
    z.object({ name: z.string().describe("Its name."), uid: z.string().describe("Its uid.") }),
    "The replaced run from which a schedule took it over.",
  ),
  tries: optional(z.int32(), "How many tries have failed."),
  problem: optional(z.string(), "Why the last one did."),
  retryAt: optional(z.string(), "When the next is due."),
});

export const alerts = optional(z.array(alert), "Alerts that no receiver has taken yet, oldest first.");

const raised = optional(
  z.record(z.string(), z.string()),
  "Its memory, memoryOverhead and memoryLimit, where they were raised.",
);

const pastAttempt = z.object({
  run: z.int().describe("The attempt's run number."),
  submissionID: optional(z.string(), "Its submission id."),
  startTime: optional(z.string(), "When it was submitted."),
  endTime: z.string().describe("When it ended."),
  outcome: z.string().describe("Completed, Failed, Refused or Stopped."),
  reason: z.string().describe("A fixed word for the cause."),
  message: z.string().describe("The cause in one sentence."),
  exitCode: optional(z.int32(), "The driver's exit code."),
  logTail: optional(z.string(), "For a failure, the telling lines of the driver's log, with secrets masked."),
  raisedMemory: optional(z.string(), "The memory that it had in place of the manifest's."),
  isExcused: optional(z.boolean(), "Its failure counted against onDisruption, and not against restartPolicy."),
  historyURL: optional(z.string(), "This attempt in the history server."),
});

const nodeSelector = optional(z.record(z.string(), text), "The node selector.");
const placed = z.object({
  nodeSelector,
  tolerations: optional(z.array(embedded<V1Toleration>("Toleration")), "The tolerations."),
});
const placement = z.object({
  nodeSelector,
  driver: placed.describe("The driver's."),
  executor: placed.describe("The executors'."),
});

export type Placement = z.infer<typeof placement>;

const ledger = z.object({
  run: z.int().describe("The number of the current attempt. It never goes down; objects with a lower one are removed."),
  cleanBefore: z.int().describe("Nothing is left of the attempts below this run number."),
  specHash: z.string().describe("A hash of the fields of spec whose change starts a new run."),
  specGeneration: optional(z.int(), "The generation at which specHash last changed."),
  unplacedHash: optional(z.string(), "The same hash, less the fields that Kueue writes as it admits or evicts a job."),
  wasSuspended: optional(z.boolean(), "The spec was suspended when it was last seen."),
  admission: optional(
    z.object({
      generation: z.int().describe("The generation that was last compared with the Workload."),
      id: optional(z.string(), "Tells one admission from the next."),
      placement: optional(placement, "Where its pods go, as the spec said once Kueue had admitted it."),
    }),
    "Its latest admission by Kueue.",
  ),
  blockedAtEviction: optional(z.string(), "What held the job up when Kueue last evicted it."),
  inherited: optional(z.boolean(), "The spec is as Kubeflow's operator left it, so the hash leaves out its defaults."),
  stateSince: optional(z.string(), "When the application entered its state."),
  ticket: optional(z.int(), "Its place in the namespace's line: the lower, the earlier. It keeps it through retries."),
  submitAfter: optional(z.string(), "No submission is tried before this time."),
  driverUID: optional(z.string(), "The one pod that may run as this attempt's driver."),
  failures: optional(z.int32(), "Failed runs that count against restartPolicy."),
  submissionFailures: optional(z.int32(), "Refused submissions that count against restartPolicy."),
  disruptions: optional(z.int32(), "Failed runs that count against onDisruption."),
  waitingSince: optional(z.string(), "When this attempt began, if its driver could not be created at once."),
  scales: optional(z.boolean(), "This attempt has dynamic allocation."),
  isDriverOnly: optional(z.boolean(), "This attempt has a local master, and so no executors."),
  hadExecutor: optional(z.boolean(), "An executor of this attempt has started."),
  raisedMemory: optional(
    z.object({ driver: raised, executor: raised }),
    "What attempts now get, after running out of memory. Write the same under spec to start there.",
  ),
  raisedUnderMiB: optional(z.int(), "The ceiling under which that memory was raised."),
  history: optional(
    z.object({
      url: z.string().describe("Its page."),
      service: optional(z.string(), "The server's Service, as namespace/name."),
    }),
    "The latest attempt in the history server.",
  ),
  alerts,
  endpointsGeneration: optional(z.int(), "The generation that the Services, Ingresses and disruption budget follow."),
  endpointProblem: optional(z.string(), "Why they do not."),
  hasPodGroup: optional(z.boolean(), "A PodGroup was made for this attempt."),
  executorFailure: optional(
    z.object({
      reason: z.string().describe("A fixed word for the cause."),
      message: z.string().describe("The cause in one sentence."),
    }),
    "The last failure of an executor in this attempt.",
  ),
  mainThreadFailure: optional(
    z.string(),
    "What this attempt's main thread has died of, which the log may no longer show.",
  ),
  attempts: optional(z.array(pastAttempt), "The last attempts that have ended, oldest first."),
});

const driverInfo = z.object({
  podName: optional(z.string(), "The driver pod. It is set only once that pod exists."),
  webUIServiceName: optional(z.string(), "The Spark UI's Service."),
  webUIPort: optional(z.int32(), "That Service's port."),
  webUIAddress: optional(z.string(), "That Service's cluster address and port."),
  webUIIngressName: optional(z.string(), "The Spark UI's Ingress."),
  webUIIngressAddress: optional(z.string(), "That Ingress's URL."),
});

export const statusSchema = z.object({
  observedGeneration,
  applicationState: optional(
    z.object({
      state: optional(z.string() as z.ZodType<State | "">, `One of ${STATES.join(", ")}.`),
      errorMessage: optional(z.string(), "What blocks the job or made it fail."),
    }),
    "Where the job stands.",
  ),
  conditions,
  submissionID: optional(z.string(), "The current attempt's id, which its pods carry as a label."),
  sparkApplicationId: optional(z.string(), "Spark's own id for the current attempt."),
  submissionAttempts: optional(z.int32(), "Submissions tried since spec last changed."),
  executionAttempts: optional(z.int32(), "Drivers started since spec last changed."),
  lastSubmissionAttemptTime: optional(time, "When the last submission was made."),
  terminationTime: optional(time, "When the last attempt ended."),
  driverInfo: optional(driverInfo, "The driver pod and its UI."),
  executorState: optional(
    z.record(z.string(), z.string() as z.ZodType<ExecutorState>),
    "PENDING, RUNNING, COMPLETED or FAILED by executor pod. Only the latest of those that ended are kept.",
  ),
  firesteel: optional(ledger, "What the operator must remember to run each attempt exactly once."),
});

export type Status = z.infer<typeof statusSchema>;
export type StoredRecord = z.infer<typeof ledger>;
export type Condition = z.infer<typeof condition>;
export type PastAttempt = z.infer<typeof pastAttempt>;
export type DriverInfo = z.infer<typeof driverInfo>;
export type Alert = z.infer<typeof alert>;
