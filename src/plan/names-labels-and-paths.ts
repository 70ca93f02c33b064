// What an attempt's objects are called, and where their files appear in its pods.

import type { Attempt } from "../api/attempt-ids.ts";
import { appNameLabel, LABELS } from "../api/labels.ts";
import type { Metadata } from "../api/manifest.ts";
import { objectName, serviceName } from "../api/names.ts";
import type { Profile } from "./kind-profile.ts";

export const CONF_DIR = "/opt/spark/conf";
export const PROPERTIES_FILE = "spark.properties";
/** Not in CONF_DIR, which the driver copies to every executor. */
export const TEMPLATE_DIR = "/opt/spark/pod-template";
export const TEMPLATE_FILE = "pod-spec-template.yml";
export const ENV_LOADER_FILE = "load-spark-env.bash";
/** The operator-wide defaults that an attempt was given. No pod mounts these two; `firesteel explain` reads them. */
export const DEFAULTS_RECORD_FILE = "operator-defaults.properties";
export const TEMPLATES_RECORD_FILE = "operator-templates.json";
export const METRICS_DIR = "/etc/metrics/conf";
export const UPLOAD_DIR = "/opt/spark/uploads";
/** The key under which a ConfigMap holds its part of an upload. */
export const UPLOAD_KEY = "content";
export const RUNNER_DIR = "/opt/spark/firesteel";
export const RUNNER_MAIN = "run.py";
export const RUNNER_INDEX_DIR = "/mnt/secrets/python-index";
/** Names the file to which a job writes its result. */
export const RESULT_VARIABLE = "FIRESTEEL_RESULT_FILE";
/** Holds the token of the Connect server in a client's pod. Spark's own variable would turn TLS on. */
export const TOKEN_VARIABLE = "FIRESTEEL_CONNECT_TOKEN";
export const IVY_DIR = "/var/data/ivy";

/** Removes trailing slashes. The lookbehind keeps the match linear on a long run of slashes. */
export const trimSlashes = (path: string): string => path.replace(/(?<!\/)\/+$/, "");

/** With `file:`, unlike `local:`, the driver serves the file to the executors. */
export const uploadUri = (name: string): string => `file://${UPLOAD_DIR}/${encodeURIComponent(name.toWellFormed())}`;

export interface Identity {
  metadata: Metadata;
  attempt: Attempt;
  profile: Profile;
}

/** Finds the objects of every attempt. */
export const ownerSelector = ({ metadata, profile }: Identity): Record<string, string> => ({
  [profile.owner.nameLabel]: appNameLabel(metadata.name),
});

/** Finds the driver of whichever attempt is running. */
export const driverSelector = (identity: Identity): Record<string, string> => ({
  ...ownerSelector(identity),
  [LABELS.role]: identity.profile.driverRole,
});

export const confMapName = ({ metadata, attempt }: Omit<Identity, "profile">): string =>
  objectName(metadata.name, `${attempt.nameSuffix}-conf`);

export const driverServiceName = ({ metadata, attempt }: Identity): string =>
  serviceName(metadata.name, `${attempt.nameSuffix}-driver-svc`);

export const metricsMapName = ({ metadata }: Identity): string => objectName(metadata.name, "prom-conf");

/** The labels that tie an object to its application and attempt. No user's label can replace them. */
export function trackingLabels(identity: Identity): Record<string, string> {
  const { metadata, attempt } = identity;
  return {
    ...ownerSelector(identity),
    [LABELS.submissionId]: attempt.submissionId,
    [LABELS.appUid]: metadata.uid,
    [LABELS.run]: String(attempt.run),
  };
}
