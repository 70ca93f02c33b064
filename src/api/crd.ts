import { APPLICATION } from "./application.ts";
import { CRD_DEFAULTS, DEFAULT_RETRY_SECONDS } from "./application-spec.ts";
import { CONNECT } from "./connect.ts";
import { type JsonSchema, mapSchema } from "./json-schema.ts";
import { GROUP, jsonSchemaOfKind, type Kind } from "./manifest.ts";
import { SCHEDULE } from "./schedule.ts";

const READY = '.status.conditions[?(@.type=="Ready")]';

const column = (name: string, jsonPath: string, type = "string"): object => ({ name, type, jsonPath });
const SUSPEND = column("Suspend", ".spec.suspend", "boolean");
const AGE = column("Age", ".metadata.creationTimestamp", "date");
const REASON = column("Reason", `${READY}.reason`);

/** Kubeflow's columns in Kubeflow's order, then ours. */
const COLUMNS = {
  [APPLICATION.kind]: [
    SUSPEND,
    column("Status", ".status.applicationState.state"),
    column("Attempts", ".status.executionAttempts"),
    column("Start", ".status.lastSubmissionAttemptTime"),
    column("Finish", ".status.terminationTime"),
    AGE,
    REASON,
    column("Message", ".status.applicationState.errorMessage"),
  ],
  [SCHEDULE.kind]: [
    column("Schedule", ".spec.schedule"),
    column("TimeZone", ".spec.timeZone"),
    SUSPEND,
    column("Last Run", ".status.lastRun", "date"),
    column("Last Run Name", ".status.lastRunName"),
    AGE,
    column("Next Run", ".status.nextRun"),
    REASON,
    column("Message", ".status.reason"),
  ],
  [CONNECT.kind]: [
    AGE,
    column("Status", ".status.state"),
    column("PodName", ".status.server.podName"),
    REASON,
    column("Message", `${READY}.message`),
  ],
};

/**
 * With no status, kstatus takes an object that the operator has yet to see for finished. An application has none all the
 * same: Argo CD fails on a status with no `applicationState`, Kubeflow's SDK on one with no `state`, and with a `state`
 * Kubeflow's controller would look for a driver.
 */
const UNSEEN_STATUS = { observedGeneration: -1 };

/** Kubeflow fills these in only as an object is made, and on the way back never retries without them. */
const RETRY_DEFAULTS = {
  onFailureRetryInterval: DEFAULT_RETRY_SECONDS,
  onSubmissionFailureRetryInterval: DEFAULT_RETRY_SECONDS,
};

/**
 * During an upgrade, the operator of format 1 takes CRD_DEFAULTS for an edit. It stops a job only once it has stored the
 * new hash, so this holds it back until it is replaced.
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

function setDefaults(shape: JsonSchema | undefined, defaults: object): void {
  for (const [field, value] of Object.entries<unknown>({ ...defaults }))
    Object.assign(shape?.properties?.[field] ?? {}, { default: value });
}

export const versionOf = ({ apiVersion }: Kind): string => apiVersion.slice(GROUP.length + 1);

function structural(shape: JsonSchema): JsonSchema {
  const { description } = shape;
  if (shape.open) return { description, "x-kubernetes-preserve-unknown-fields": true };
  if (shape.embeds) return { description, type: "object", "x-kubernetes-preserve-unknown-fields": true };
  if (shape.fix) {
    // For a pattern the API server can only quote the pattern, and for a rule it gives the rule's message.
    const { fix, pattern, ...rest } = shape;
    return { ...rest, "x-kubernetes-validations": [{ rule: `self.matches(r'${String(pattern)}')`, message: fix }] };
  }
  if (shape.type !== "integer") return shape;
  // zod spells a width as bounds, and Kubernetes as a format.
  const { minimum = 0, maximum = 0, ...rest } = shape as JsonSchema & { minimum?: number; maximum?: number };
  const isBound = (limit: number): boolean => Math.abs(limit) < 2 ** 31 - 1;
  return {
    ...rest,
    format: maximum < 2 ** 31 ? "int32" : "int64",
    ...(isBound(minimum) && { minimum }),
    ...(isBound(maximum) && { maximum }),
  };
}

export function crdOf(served: Kind): object {
  const { kind, plural, shortName } = served;
  const schema = mapSchema(jsonSchemaOfKind(served), structural);
  const isApplication = served === APPLICATION;
  const status = {
    ...schema.properties?.status,
    ...(isApplication ? { "x-kubernetes-validations": [NO_EDIT_BY_DEFAULTS] } : { default: UNSEEN_STATUS }),
  };
  if (isApplication) {
    const spec = schema.properties?.spec;
    // Argo CD's health rule and Airflow both read into the roles without looking.
    setDefaults(spec, { ...CRD_DEFAULTS, driver: {}, executor: {} });
    setDefaults(spec?.properties?.restartPolicy, RETRY_DEFAULTS);
  }
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: {
      name: `${plural}.${GROUP}`,
      annotations: {
        // Kubernetes serves a group under k8s.io only with this annotation. It points at the review of this API.
        "api-approved.kubernetes.io": "https://github.com/kubeflow/spark-operator/pull/1298",
        // Deleting a CRD would delete every object of its kind.
        "helm.sh/resource-policy": "keep",
        "argocd.argoproj.io/sync-options": "Prune=false,Delete=false",
        "kustomize.toolkit.fluxcd.io/prune": "disabled",
      },
    },
    spec: {
      group: GROUP,
      scope: "Namespaced",
      names: { kind, listKind: `${kind}List`, plural, singular: kind.toLowerCase(), shortNames: [shortName] },
      versions: [
        {
          name: versionOf(served),
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: COLUMNS[kind],
          schema: {
            openAPIV3Schema: { ...schema, properties: { ...schema.properties, metadata: { type: "object" }, status } },
          },
        },
      ],
    },
  };
}
