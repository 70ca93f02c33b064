import { type Spec, specSchema } from "./application-spec.ts";
import { APPLICATION_DEFAULTS, OLDER_OPERATOR_GUARD } from "./crd-defaults.ts";
import { LABELS } from "./labels.ts";
import { GROUP, type Kind, type Metadata, parserOf, type StoredMetadata } from "./manifest.ts";
import { AGE_COLUMN, column, REASON_COLUMN, SUSPEND_COLUMN } from "./printer-columns.ts";
import { type Status, statusSchema } from "./status.ts";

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
  defaults: APPLICATION_DEFAULTS,
  rules: { status: [OLDER_OPERATOR_GUARD] },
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
