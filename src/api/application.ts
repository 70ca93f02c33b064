import { CRD_DEFAULTS, DEFAULT_RETRY_SECONDS, type Spec, specSchema } from "./application-spec.ts";
import { LABELS } from "./labels.ts";
import { GROUP, type Kind, type Metadata, parserOf, type StoredMetadata } from "./manifest.ts";
import { AGE_COLUMN, column, REASON_COLUMN, SUSPEND_COLUMN } from "./printer-columns.ts";
import { type Status, statusSchema } from "./status.ts";

/**
 * During an upgrade, the operator of format 1 takes CRD_DEFAULTS for an edit. That operator stops a job only once it has
 * stored the new hash, so refusing that write keeps the job running until the operator is replaced.
 */
const NO_EDIT_BY_DEFAULTS = {
  rule: [
    "!has(self.firesteel) || !has(oldSelf.firesteel)",
    "self.firesteel.specHash == oldSelf.firesteel.specHash",
    "self.?observedGeneration != oldSelf.?observedGeneration",
    "self.firesteel.?specGeneration != oldSelf.firesteel.?specGeneration",
  ].join(" || "),
  message: "this operator is older than the CRD, and would take its defaults for an edit; upgrade the operator",
};

export const APPLICATION: Kind<Spec, StoredApplication> & { nameLabel: string } = {
  id: "application",
  nameLabel: LABELS.appName,
  kind: "SparkApplication",
  apiVersion: `${GROUP}/v1beta2`,
  plural: "sparkapplications",
  shortName: "sparkapp",
  description: "A Spark job, which the operator runs as a driver pod and its executors.",
  spec: specSchema.describe("The job, and the pods that run it."),
  status: statusSchema,
  columns: [
    SUSPEND_COLUMN,
    column("Status", ".status.applicationState.state"),
    column("Attempts", ".status.executionAttempts"),
    column("Start", ".status.lastSubmissionAttemptTime"),
    column("Finish", ".status.terminationTime"),
    AGE_COLUMN,
    REASON_COLUMN,
    column("Message", ".status.applicationState.errorMessage"),
  ],
  // Status can have no default. Argo CD fails on a status with no `applicationState`, Kubeflow's SDK on one with no
  // `state`, and with a `state` Kubeflow's controller would look for a driver.
  defaults: {
    ...Object.fromEntries(Object.entries(CRD_DEFAULTS).map(([field, value]) => [`spec.${field}`, value])),
    // Argo CD's health rule and Airflow both read the roles' fields without checking that the roles exist.
    "spec.driver": {},
    "spec.executor": {},
    // Kubeflow fills these in only as an object is created. After a move back to Kubeflow, a job without them never retries.
    "spec.restartPolicy.onFailureRetryInterval": DEFAULT_RETRY_SECONDS,
    "spec.restartPolicy.onSubmissionFailureRetryInterval": DEFAULT_RETRY_SECONDS,
  },
  rules: { status: [NO_EDIT_BY_DEFAULTS] },
};

/** An application that has passed `parseApplication`. */
export interface Application {
  metadata: Metadata;
  spec: Spec;
}

/** An application as the API server holds it. Of its spec, only what the CRD itself enforces can be trusted. */
export interface StoredApplication {
  metadata: StoredMetadata;
  spec: Pick<Spec, "suspend" | "restartPolicy" | "timeToLiveSeconds" | "nodeSelector" | "firesteel"> & {
    driver?: Pick<NonNullable<Spec["driver"]>, "nodeSelector" | "tolerations" | "podName">;
    executor?: Pick<NonNullable<Spec["executor"]>, "nodeSelector" | "tolerations" | "instances">;
  } & Record<string, unknown>;
  status?: Status;
}

export const parseApplication = parserOf(APPLICATION);
