// The status of a SparkApplication, and the parts of it that other kinds share.
import type { V1Toleration } from "@kubernetes/client-node";
import * as z from "zod";
import { listOf, optional, text } from "./field-types.ts";
import type { Cause } from "./reasons.ts";
import type { RunOn } from "./run-on.ts";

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
type AttemptOutcome = "Completed" | "Failed" | "Refused" | "Stopped";
export type ExecutorState = "PENDING" | "RUNNING" | "COMPLETED" | "FAILED" | "UNKNOWN";

/** Whether an application's or an executor's state is one of the two in which it has ended. */
export const isEndState = (state: string | undefined): state is "COMPLETED" | "FAILED" =>
  state === "COMPLETED" || state === "FAILED";

// The CRD has no enums or formats here: it must hold whatever Kubeflow's operator stored.
export const time = z.string().nullable();

const cause = {
  reason: z.string().describe("The cause as one CamelCase word, for scripts to match."),
  message: z.string().describe("The cause in one sentence."),
};

const condition = z.object({
  type: z.string().describe("Ready, or a condition that holds at present, such as Reconciling, Stalled or Blocked."),
  status: z.string().describe("Whether the condition holds: True, False or Unknown."),
  ...cause,
  lastTransitionTime: z.string().describe("When the condition's status last changed."),
  observedGeneration: optional(z.int(), "The metadata.generation that this condition describes."),
});

export const conditions = optional(
  z.array(condition).meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] }),
  "The object's state as Kubernetes conditions, each with a reason.",
);

export const observedGeneration = optional(
  z.int(),
  "The metadata.generation that this status describes. It is -1 or absent until the operator has observed the object.",
);

/** A kind's default status. With no status at all, kstatus takes an object that was never reconciled for finished. */
export const UNOBSERVED_STATUS = { observedGeneration: -1 };

const alert = z.object({
  id: z.string().describe("The alert's id. Every try sends the same id, so a receiver can drop duplicates."),
  receiver: z.string().describe("The name of the receiver that the alert goes to."),
  event: z.string().describe("What happened: start, success, failure, retry or missed."),
  time: z.string().describe("When the operator observed the event."),
  run: optional(z.int(), "The run number of the attempt that the alert is about."),
  ...cause,
  historyURL: optional(z.string(), "The attempt's page in the Spark history server."),
  about: optional(
    z.object({
      name: z.string().describe("The SparkApplication's name."),
      uid: z.string().describe("The SparkApplication's uid."),
    }),
    "The run that the alert is about, if a schedule replaced that run and sends the alert in its place.",
  ),
  tries: optional(z.int32(), "How many tries at delivery have failed."),
  problem: optional(z.string(), "Why the last delivery failed."),
  retryAt: optional(z.string(), "When delivery is tried again."),
});

export const alerts = optional(z.array(alert), "Alerts that have not been delivered yet, oldest first.");

const raised = optional(
  z.record(z.string(), z.string()),
  "The role's raised values of memory, memoryOverhead and memoryLimit, and under Comet offHeap, which is spark.memory.offHeap.size.",
);

const pastAttempt = z.object({
  run: z.int().describe("The attempt's run number."),
  submissionID: optional(z.string(), "The attempt's submission id."),
  startTime: optional(z.string(), "When the attempt was submitted."),
  endTime: z.string().describe("When the attempt ended."),
  outcome: (z.string() as z.ZodType<AttemptOutcome>).describe(
    "How the attempt ended: Completed, Failed, Refused or Stopped.",
  ),
  ...cause,
  exitCode: optional(z.int32(), "The driver's exit code."),
  logTail: optional(z.string(), "For a failure, the relevant lines of the driver's log, with secrets masked."),
  raisedMemory: optional(z.string(), "The attempt's memory, if onOutOfMemory raised it above the manifest's."),
  isExcused: optional(z.boolean(), "True if the failure counted against onDisruption, and not against restartPolicy."),
  historyURL: optional(z.string(), "The attempt's page in the Spark history server."),
});

const nodeSelector = optional(z.record(z.string(), text), "The node selector.");
const placed = z.object({
  nodeSelector,
  tolerations: optional(listOf<V1Toleration>("Toleration"), "The tolerations."),
});
const placement = z.object({
  nodeSelector,
  driver: placed.describe("The driver's node selector and tolerations."),
  executor: placed.describe("The executors' node selector and tolerations."),
});

export type Placement = z.infer<typeof placement>;

/** The kubelet's own limit on a termination message, which holds a job's result. */
export const MAX_RESULT_BYTES = 4096;

const record = z.object({
  run: z.int().describe("The current attempt's number. It never goes down, and objects of a lower run are deleted."),
  cleanBefore: z.int().describe("All objects of the attempts with a lower run number than this have been deleted."),
  specHash: z.string().describe("A hash of the fields of spec whose change starts a new run."),
  specGeneration: optional(z.int(), "The generation at which specHash last changed."),
  unplacedHash: optional(
    z.string(),
    "A hash like specHash, without the fields that Kueue writes as it admits or evicts a job.",
  ),
  wasSuspended: optional(z.boolean(), "True if spec.suspend was set when the operator last observed the spec."),
  admission: optional(
    z.object({
      generation: z.int().describe("The metadata.generation that was last compared with Kueue's Workload."),
      id: optional(z.string(), "An id that differs for each admission."),
      placement: optional(placement, "The spec's node selectors and tolerations after Kueue admitted the job."),
    }),
    "The job's latest admission by Kueue.",
  ),
  blockedAtEviction: optional(z.string(), "What was blocking the job when Kueue last evicted it."),
  inherited: optional(
    z.boolean(),
    "True if the application was adopted from Kubeflow's operator and not edited since. specHash then leaves out Kubeflow's defaults.",
  ),
  stateSince: optional(z.string(), "When the application entered its current state."),
  ticket: optional(
    z.int(),
    "The application's position in its namespace's queue, where lower goes first. Retries keep the position.",
  ),
  submitAfter: optional(z.string(), "No submission is tried before this time."),
  driverUID: optional(z.string(), "The uid of the one pod that may run as this attempt's driver."),
  failures: optional(z.int32(), "How many failed attempts count against restartPolicy."),
  submissionFailures: optional(z.int32(), "How many refused submissions count against restartPolicy."),
  disruptions: optional(z.int32(), "How many failed attempts count against onDisruption."),
  waitingSince: optional(z.string(), "When this attempt began, if its driver could not be created at once."),
  scales: optional(z.boolean(), "True if this attempt has dynamic allocation."),
  isDriverOnly: optional(z.boolean(), "True if this attempt has no executor pods, as with a local master or runOn."),
  server: optional(
    z.object({
      kind: (z.string() as z.ZodType<RunOn["kind"]>).describe("SparkConnect or SparkCluster."),
      name: z.string().describe("Its name."),
      instance: optional(z.string(), "An id of the server's or the master's process, which a restart changes."),
    }),
    "The Connect server or standalone cluster that the latest attempt was started on.",
  ),
  hadExecutor: optional(z.boolean(), "True once an executor of this attempt has started."),
  raisedMemory: optional(
    z.object({ driver: raised, executor: raised }),
    "The memory that new attempts get, since an earlier attempt ran out. Copy the values into spec to start with them.",
  ),
  raisedUnderMiB: optional(z.int(), "The onOutOfMemory.maxMemory, in MiB, that held when raisedMemory was set."),
  history: optional(
    z.object({
      url: z.string().describe("The URL of the attempt's page."),
      service: optional(z.string(), "The history server's Service, as namespace/name."),
    }),
    "Where the Spark history server shows the latest attempt.",
  ),
  alerts,
  endpointsGeneration: optional(
    z.int(),
    "The metadata.generation that the Services, Ingresses and PodDisruptionBudget were last updated to.",
  ),
  endpointProblem: optional(z.string(), "Why a Service, an Ingress or the PodDisruptionBudget could not be applied."),
  hasPodGroup: optional(z.boolean(), "True if a PodGroup was created for this attempt."),
  executorFailure: optional(z.object(cause) as z.ZodType<Cause>, "The last failure of an executor in this attempt."),
  mainThreadFailure: optional(
    z.string(),
    "The error that ended the driver's main thread in this attempt. It is kept here since later output can push it out of the log's tail.",
  ),
  result: optional(z.string(), "Up to 4 KiB of the value that the completed job returned, with secrets masked."),
  attempts: optional(z.array(pastAttempt), "The last attempts that have ended, oldest first."),
});

const driverInfo = z.object({
  podName: optional(z.string(), "The driver pod's name. It is set only once that pod exists."),
  webUIServiceName: optional(z.string(), "The name of the Spark UI's Service."),
  webUIPort: optional(z.int32(), "The port of the Spark UI's Service."),
  webUIAddress: optional(z.string(), "The cluster IP address and port of the Spark UI's Service."),
  webUIIngressName: optional(z.string(), "The name of the Spark UI's Ingress."),
  webUIIngressAddress: optional(z.string(), "The URL of the Spark UI's Ingress."),
});

/** The API server would otherwise list each key in managedFields, and compare those lists in every write. */
const ATOMIC = { "x-kubernetes-map-type": "atomic" };

export const statusSchema = z.object({
  observedGeneration,
  applicationState: optional(
    z.object({
      state: optional(z.string() as z.ZodType<State | "">, `One of ${STATES.join(", ")}.`),
      errorMessage: optional(z.string(), "What blocks the job or made it fail."),
    }),
    "The job's state, and its error if it has one.",
  ),
  conditions,
  submissionID: optional(z.string(), "The current attempt's id, which its pods carry as a label."),
  sparkApplicationId: optional(z.string(), "Spark's own id for the current attempt."),
  submissionAttempts: optional(z.int32(), "How many submissions were tried since spec last changed."),
  executionAttempts: optional(z.int32(), "How many drivers were started since spec last changed."),
  lastSubmissionAttemptTime: optional(time, "When the job was last submitted."),
  terminationTime: optional(time, "When the last attempt ended."),
  driverInfo: optional(driverInfo, "The driver pod and its UI."),
  executorState: optional(
    z.record(z.string(), z.string() as z.ZodType<ExecutorState>).meta(ATOMIC),
    "Each executor pod's state: PENDING, RUNNING, COMPLETED or FAILED. Of the executors that have ended, only the latest are kept.",
  ),
  firesteel: optional(record.meta(ATOMIC), "The operator's own record, which lets it run each attempt exactly once."),
});

export type Status = z.infer<typeof statusSchema>;
export type StoredRecord = z.infer<typeof record>;
export type Condition = z.infer<typeof condition>;
export type PastAttempt = z.infer<typeof pastAttempt>;
export type DriverInfo = z.infer<typeof driverInfo>;
export type Alert = z.infer<typeof alert>;
