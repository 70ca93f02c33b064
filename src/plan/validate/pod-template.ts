// The parts of a pod template, and of the fields laid over it, that cannot take effect.

import { type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { type Role, sparkContainerName } from "../../api/pod-spec.ts";
import { canonicalJson } from "../../api/spec-hash.ts";
import { K8S } from "../../spark/conf.ts";
import { imageOf } from "../build/pod/conf-steps.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import type { Resolved } from "../resolve/resolved.ts";

export function* checkTemplate(app: Resolved, role: Role): Iterable<Finding> {
  const { template, lifecycle, env = [] } = app.roles[role].fields;
  const spark = sparkContainerOf(template, role);
  const isExecutor = role === "executor";
  const inSpec = (...path: FieldPath): FieldPath => ["template", "spec", ...path];
  const inSpark = (...path: FieldPath): FieldPath =>
    inSpec("containers", template?.spec?.containers?.findIndex((c) => c === spark) ?? 0, ...path);
  const { requests, limits } = (app.profile.templateSizesDriver && !isExecutor ? undefined : spark?.resources) ?? {};
  const { name, namespace, ownerReferences } = template?.metadata ?? {};
  const decommissions = isExecutor && app.conf.isTrue("spark.decommission.enabled");
  const localDirs = isExecutor ? env.findIndex((variable) => variable.name === "SPARK_LOCAL_DIRS") : -1;

  const replaced: [isSet: unknown, path: FieldPath, instead: string][] = [
    [
      name,
      ["template", "metadata", "name"],
      isExecutor ? "set spark.kubernetes.executor.podNamePrefix" : "use driver.podName",
    ],
    [
      namespace && namespace !== app.metadata.namespace,
      ["template", "metadata", "namespace"],
      "move the application there",
    ],
    [ownerReferences, ["template", "metadata", "ownerReferences"], "put the owner on the application"],
    [(template?.spec?.restartPolicy ?? "Never") !== "Never", inSpec("restartPolicy"), "use spec.restartPolicy"],
    [isExecutor && template?.spec?.hostname, inSpec("hostname"), "remove it"],
    [
      spark?.name !== sparkContainerName(role) && (spark?.command || Number(template?.spec?.containers?.length) > 1),
      inSpark("name"),
      `write ${sparkContainerName(role)} if Spark is to run in it`,
    ],
    [spark?.image && spark.image !== imageOf(app, role), inSpark("image"), `use ${role}.image`],
    [requests?.cpu, inSpark("resources", "requests", "cpu"), `use ${role}.coreRequest`],
    [requests?.memory, inSpark("resources", "requests", "memory"), `use ${role}.memory and memoryOverhead`],
    [limits?.memory, inSpark("resources", "limits", "memory"), `use ${role}.memoryLimit`],
    [
      decommissions && (lifecycle ?? spark?.lifecycle),
      lifecycle ? ["lifecycle"] : inSpark("lifecycle"),
      "put its work in spark.kubernetes.decommission.script",
    ],
    [localDirs >= 0, ["env", localDirs], "set spark.local.dir, or mount a volume named spark-local-dir-1"],
  ];
  for (const [isSet, path, instead] of replaced) {
    if (isSet) yield warning("overridden", ["spec", role, ...path], "is replaced by Spark's own setting", instead);
  }
  const { fields } = app.roles[role];
  const account = app.conf.get(`${K8S}.authenticate.${role}.serviceAccountName`);
  const outranked: [inTemplate: unknown, path: FieldPath, own: unknown, field: string][] = [
    [template?.spec?.serviceAccountName, inSpec("serviceAccountName"), account, "serviceAccount"],
    [template?.spec?.securityContext, inSpec("securityContext"), fields.podSecurityContext, "podSecurityContext"],
    [template?.spec?.affinity, inSpec("affinity"), fields.affinity, "affinity"],
    [template?.spec?.dnsConfig, inSpec("dnsConfig"), fields.dnsConfig, "dnsConfig"],
    [template?.spec?.priorityClassName, inSpec("priorityClassName"), fields.priorityClassName, "priorityClassName"],
    [spark?.securityContext, inSpark("securityContext"), fields.securityContext, "securityContext"],
    [spark?.lifecycle, inSpark("lifecycle"), lifecycle, "lifecycle"],
  ];
  for (const [inTemplate, path, own, field] of outranked) {
    if (!inTemplate || !own || canonicalJson([inTemplate]) === canonicalJson([own])) continue;
    yield warning(
      "overridden",
      ["spec", role, ...path],
      `is replaced as a whole by ${role}.${field}`,
      "keep one of them",
    );
  }
  if (spark?.args?.length && !spark.command) {
    const problem = `comes before the word ${role}, which the image's entry point looks for first`;
    yield warning("conflict", ["spec", role, ...inSpark("args")], problem, "remove it, and use spec.arguments");
  }
  if (!isExecutor && template?.spec?.nodeName) {
    const problem = "starts the driver before the operator has recorded it, so an operator crash could run it twice";
    yield warning(
      "conflict",
      ["spec", role, ...inSpec("nodeName")],
      problem,
      "use a nodeSelector on kubernetes.io/hostname",
    );
  }
}
