// What the API server fills in when a SparkApplication is stored.
import { DEFAULT_RETRY_SECONDS } from "./application-spec.ts";

/**
 * The CRD's defaults for fields that a manifest leaves out. Kueue and Kubeflow's SDK refuse an application without these. They
 * appear in stored applications too, with no new generation, and must never read as an edit.
 */
export const CRD_DEFAULTS = { mode: "cluster", type: "Scala", sparkVersion: "" };

/**
 * Status must have no default. Argo CD fails on a status with no `applicationState`, Kubeflow's SDK on one with no
 * `state`, and with a `state` Kubeflow's controller would look for a driver.
 */
export const APPLICATION_DEFAULTS = {
  ...Object.fromEntries(Object.entries(CRD_DEFAULTS).map(([field, value]) => [`spec.${field}`, value])),
  // Argo CD's health rule and Airflow both read the roles' fields without checking that the roles exist.
  "spec.driver": {},
  "spec.executor": {},
  // Kubeflow fills these in only as an object is created. After a move back to Kubeflow, a job without them never retries.
  "spec.restartPolicy.onFailureRetryInterval": DEFAULT_RETRY_SECONDS,
  "spec.restartPolicy.onSubmissionFailureRetryInterval": DEFAULT_RETRY_SECONDS,
};

/**
 * During an upgrade, an operator from before these defaults takes CRD_DEFAULTS for an edit. That operator stops a job only once it has
 * stored the new hash, so refusing that write keeps the job running until the operator is replaced.
 */
export const OLDER_OPERATOR_GUARD = {
  rule: [
    "!has(self.firesteel) || !has(oldSelf.firesteel)",
    "self.firesteel.specHash == oldSelf.firesteel.specHash",
    "self.?observedGeneration != oldSelf.?observedGeneration",
    "self.firesteel.?specGeneration != oldSelf.firesteel.?specGeneration",
  ].join(" || "),
  message: "this operator is older than the CRD, and would take its defaults for an edit; upgrade the operator",
};
