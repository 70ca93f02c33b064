// The parts of a pod template, and of the fields laid over it, that cannot take effect.

import type { V1Container, V1PodSpec, V1PodTemplateSpec } from "@kubernetes/client-node";
import { type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { type Role, sparkContainerName } from "../../api/pod-spec.ts";
import { canonicalJson } from "../../api/spec-hash.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import { imageOf } from "../build/pod/spark-keys-to-pod.ts";
import type { Resolved } from "../resolve/resolved.ts";

/** A role's own template, taken apart. The paths are below the role. */
interface TemplateParts {
  role: Role;
  pod: Partial<V1PodSpec>;
  spark: Partial<V1Container>;
  inSpark: (...path: FieldPath) => FieldPath;
}

type Replaced = [isSet: unknown, path: FieldPath, fix: string];

const inPod = (field: string): FieldPath => ["template", "spec", field];

/** The path of Spark's container, below its role. */
export function sparkContainerPath(template: V1PodTemplateSpec | undefined, role: Role): FieldPath {
  const spark = sparkContainerOf(template, role);
  return [...inPod("containers"), template?.spec?.containers?.findIndex((container) => container === spark) ?? 0];
}

function replacedInPod(app: Resolved, { role, pod }: TemplateParts): Replaced[] {
  const { name, namespace, ownerReferences } = app.roles[role].fields.template?.metadata ?? {};
  const inMetadata = (field: string): FieldPath => ["template", "metadata", field];
  return [
    [name, inMetadata("name"), role === "executor" ? `set ${K8S}.executor.podNamePrefix` : "use driver.podName"],
    [namespace && namespace !== app.metadata.namespace, inMetadata("namespace"), "move the application there"],
    [ownerReferences, inMetadata("ownerReferences"), "put the owner on the application"],
    [(pod.restartPolicy ?? "Never") !== "Never", inPod("restartPolicy"), "use spec.restartPolicy"],
    [role === "executor" && pod.hostname, inPod("hostname"), "remove it"],
  ];
}

function replacedInContainer(app: Resolved, { role, pod, spark, inSpark }: TemplateParts): Replaced[] {
  const name = sparkContainerName(role);
  const mayNotBeSpark = spark.name !== name && (spark.command || Number(pod.containers?.length) > 1);
  const { requests, limits } = (role === "driver" && app.profile.templateSizesDriver ? {} : spark.resources) ?? {};
  return [
    [mayNotBeSpark, inSpark("name"), `write ${name} if Spark is to run in it`],
    [spark.image && spark.image !== imageOf(app, role), inSpark("image"), `use ${role}.image`],
    [requests?.cpu, inSpark("resources", "requests", "cpu"), `use ${role}.coreRequest`],
    [requests?.memory, inSpark("resources", "requests", "memory"), `use ${role}.memory and memoryOverhead`],
    [limits?.memory, inSpark("resources", "limits", "memory"), `use ${role}.memoryLimit`],
  ];
}

function replacedInExecutor({ conf, roles }: Resolved, { spark, inSpark }: TemplateParts): Replaced[] {
  const { lifecycle, env = [] } = roles.executor.fields;
  const losesHooks = conf.isTrue("spark.decommission.enabled") && (lifecycle ?? spark.lifecycle);
  const localDirs = env.findIndex(({ name }) => name === "SPARK_LOCAL_DIRS");
  return [
    [losesHooks, lifecycle ? ["lifecycle"] : inSpark("lifecycle"), `put its work in ${K8S}.decommission.script`],
    [localDirs >= 0, ["env", localDirs], "set spark.local.dir, or mount a volume named spark-local-dir-1"],
  ];
}

function* checkReplacedBySpark(app: Resolved, parts: TemplateParts): Iterable<Finding> {
  const ofExecutor = parts.role === "executor" ? replacedInExecutor(app, parts) : [];
  for (const [isSet, path, fix] of [...replacedInPod(app, parts), ...replacedInContainer(app, parts), ...ofExecutor])
    if (isSet) yield warning("overridden", ["spec", parts.role, ...path], "is replaced by Spark's own setting", fix);
}

function* checkReplacedByFields(app: Resolved, { role, pod, spark, inSpark }: TemplateParts): Iterable<Finding> {
  const serviceAccount = app.conf.get(`${K8S}.authenticate.${role}.serviceAccountName`);
  const fields = { ...app.roles[role].fields, serviceAccount };
  const outranked: [inTemplate: unknown, path: FieldPath, field: keyof typeof fields][] = [
    [pod.serviceAccountName, inPod("serviceAccountName"), "serviceAccount"],
    [pod.securityContext, inPod("securityContext"), "podSecurityContext"],
    [pod.affinity, inPod("affinity"), "affinity"],
    [pod.dnsConfig, inPod("dnsConfig"), "dnsConfig"],
    [pod.priorityClassName, inPod("priorityClassName"), "priorityClassName"],
    [spark.securityContext, inSpark("securityContext"), "securityContext"],
    [spark.lifecycle, inSpark("lifecycle"), "lifecycle"],
  ];
  for (const [inTemplate, path, field] of outranked) {
    if (!inTemplate || !fields[field] || canonicalJson([inTemplate]) === canonicalJson([fields[field]])) continue;
    const problem = `is replaced as a whole by ${role}.${field}`;
    yield warning("overridden", ["spec", role, ...path], problem, "keep one of them");
  }
}

export function* checkTemplate(app: Resolved, role: Role): Iterable<Finding> {
  const { template } = app.roles[role].fields;
  const inSpark = (...path: FieldPath): FieldPath => [...sparkContainerPath(template, role), ...path];
  const spark: Partial<V1Container> = sparkContainerOf(template, role) ?? {};
  const parts: TemplateParts = { role, pod: template?.spec ?? {}, spark, inSpark };
  yield* checkReplacedBySpark(app, parts);
  yield* checkReplacedByFields(app, parts);
  if (spark.args?.length && !spark.command) {
    const problem = `comes before the word ${role}, which the image's entry point looks for first`;
    yield warning("conflict", ["spec", role, ...inSpark("args")], problem, "remove it, and use spec.arguments");
  }
  if (role === "driver" && parts.pod.nodeName) {
    const problem = "starts the driver before the operator has recorded it, so an operator crash could run it twice";
    const fix = "use a nodeSelector on kubernetes.io/hostname";
    yield warning("conflict", ["spec", role, ...inPod("nodeName")], problem, fix);
  }
}
