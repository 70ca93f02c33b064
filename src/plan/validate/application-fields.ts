// The application's own fields: what is missing, and what would have no effect.

import { type Spec } from "../../api/application-spec.ts";
import { CRD_DEFAULTS } from "../../api/crd-defaults.ts";
import { error, type Finding, quote, warning } from "../../api/finding.ts";
import { isStored } from "../../api/manifest.ts";
import { isSubdomain } from "../../api/names.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { hasExecutorPods } from "../../spark/executors.ts";
import { NO_MAIN_FILE } from "../../spark/job-file-uris.ts";
import { isAtLeast } from "../../spark/version.ts";
import { imageOf } from "../build/pod/spark-keys-to-pod.ts";
import { type CheckInput, chosen, chosenAmong, invalidSetting, noEffect, pathOf, SUBDOMAIN_FIX } from "./check.ts";

const LANGUAGES = { Java: "java", Scala: "java", Python: "python", R: "r" } as const;
const LANGUAGE_NAMES = { java: "a jar", python: "Python", r: "R" } as const;

function* checkMainFile({ main }: CheckInput): Iterable<Finding> {
  if (main.file === "") {
    const fix = "name the job's jar or script, as local:///path";
    yield error("missing-field", ["spec", "mainApplicationFile"], "is empty", fix);
  } else if (!main.className && /\.(dbc|scala)$/i.test(main.file)) {
    const fix = "export a Python or SQL notebook as source or as .ipynb, and build Scala into a jar";
    yield error("invalid-value", ["spec", "mainApplicationFile"], "is Scala source or a Databricks archive", fix);
  } else if (!main.className && (main.file.startsWith("local:") || main.file === NO_MAIN_FILE)) {
    const problem = "is missing, and Spark cannot read it from a jar in the image";
    yield error("missing-field", ["spec", "mainClass"], problem, "name the class that has the main method");
  }
}

function* checkClassTypeAndMode({ main, metadata, spec, runner }: CheckInput): Iterable<Finding> {
  if (spec.mainClass && main.language !== "java" && spec.mainClass.trim() !== main.className)
    yield noEffect(["mainClass"], "does nothing for a script", "remove it");
  const mayBeDefault = spec.type === CRD_DEFAULTS.type && isStored(metadata);
  if (spec.type && !mayBeDefault && runner?.job.format !== "sql" && LANGUAGES[spec.type] !== main.language) {
    const problem = `is ${spec.type}, but by its ending Spark runs the main file as ${LANGUAGE_NAMES[main.language]}`;
    yield warning("conflict", ["spec", "type"], problem, "correct the type or the file's name");
  }
  if (spec.mode === "client") {
    const problem = "is client, and runs with its driver in a pod all the same";
    yield warning("client-mode", ["spec", "mode"], problem, "write cluster");
  }
}

function* checkImage(app: CheckInput): Iterable<Finding> {
  for (const role of hasExecutorPods(app.conf) ? ROLES : (["driver"] as const)) {
    const image = imageOf(app, role);
    const [setting] = chosenAmong(app.conf, [`${K8S}.${role}.container.image`, `${K8S}.container.image`]);
    // A job with runOn has its server's image, which only the operator knows.
    if (!setting && app.runOn) continue;
    if (!setting) {
      const problem = `is missing, so the ${role} has no image`;
      yield error("missing-field", ["spec", "image"], problem, "name an image with Spark in it");
    } else if (/[\s<>{}]/.test(image)) {
      const problem = `is ${quote(image)}, which is no image name`;
      yield error("invalid-value", pathOf(setting), problem, "fill in the real one");
    }
  }
  const policy = chosen(app.conf, `${K8S}.container.image.pullPolicy`);
  if (policy && !["Always", "IfNotPresent", "Never"].includes(policy.value))
    yield invalidSetting(policy, "write Always, IfNotPresent or Never");
}

function* checkRestartPolicy({ restartPolicy = {}, failureRetries, retryInterval }: Spec): Iterable<Finding> {
  if (failureRetries !== undefined)
    yield noEffect(["failureRetries"], "is never read", "use restartPolicy.onFailureRetries");
  if (retryInterval !== undefined)
    yield noEffect(["retryInterval"], "is never read", "use restartPolicy.onFailureRetryInterval");
  const { type = "Never", onFailureRetries, onSubmissionFailureRetries } = restartPolicy;
  for (const [field, count = 0] of Object.entries({ onFailureRetries, onSubmissionFailureRetries })) {
    if (count < 0)
      yield noEffect(["restartPolicy", field], "is negative, which means no retry", "write a count, or type: Always");
  }
  if (type !== "OnFailure" && (onFailureRetries || onSubmissionFailureRetries)) {
    yield noEffect(["restartPolicy"], `counts retries, which type ${type} does not go by`, "write type: OnFailure");
  } else if (type === "OnFailure" && onFailureRetries === undefined && onSubmissionFailureRetries === undefined) {
    const problem = "is OnFailure with no number of retries, and so never retries";
    yield noEffect(["restartPolicy"], problem, "set onFailureRetries");
  }
}

function* checkMonitoring({ monitoring }: Spec): Iterable<Finding> {
  if (!monitoring) return;
  const { prometheus, metricsProperties, metricsPropertiesFile } = monitoring;
  if (!prometheus)
    yield noEffect(["monitoring"], "does nothing without prometheus", "add prometheus.jmxExporterJar, or remove it");
  if (metricsProperties && metricsPropertiesFile) {
    yield noEffect(["monitoring", "metricsProperties"], "loses to metricsPropertiesFile", "keep one of them");
  }
  if (prometheus?.configuration && prometheus.configFile) {
    yield noEffect(["monitoring", "prometheus", "configuration"], "loses to configFile", "keep one of them");
  }
}

function* checkConfFiles({ conf, sparkConfigMap, confFiles, sparkVersion }: CheckInput): Iterable<Finding> {
  if (sparkConfigMap && !confFiles) {
    const problem = "names a ConfigMap that is not in these files, so its settings are left out here";
    yield warning("unread-config-map", ["spec", "sparkConfigMap"], problem, "pass its manifest too");
  }
  // Log4j 2 reads a Log4j 1 file only when this option names the file.
  const isNamed = conf.get("spark.driver.extraJavaOptions")?.includes("-Dlog4j.configuration=");
  if (confFiles?.["log4j.properties"] && !confFiles["log4j2.properties"] && !isNamed && isAtLeast(sparkVersion, 3, 3)) {
    const fix = "write it as log4j2.properties, in Log4j 2's syntax";
    yield noEffect(["sparkConfigMap", "log4j.properties"], "is for Log4j 1, which Spark dropped in 3.3", fix);
  }
}

export function* checkApplicationFields(app: CheckInput): Iterable<Finding> {
  const { spec } = app;
  yield* checkMainFile(app);
  yield* checkClassTypeAndMode(app);
  yield* checkImage(app);
  yield* checkRestartPolicy(spec);
  yield* checkMonitoring(spec);
  yield* checkConfFiles(app);
  for (const field of ["sparkConfigMap", "hadoopConfigMap"] as const) {
    if (spec[field] && !isSubdomain(spec[field]))
      yield error("invalid-value", ["spec", field], "is not a valid name", SUBDOMAIN_FIX);
  }
  if (spec.pythonVersion === "2" && isAtLeast(app.sparkVersion, 3, 1)) {
    const problem = "does not choose a Python: the image's own runs";
    yield noEffect(["pythonVersion"], problem, "remove it, or set spark.pyspark.python");
  }
}
