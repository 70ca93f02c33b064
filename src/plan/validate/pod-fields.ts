// The fields of each role's pods. Kubernetes itself refuses a bad executor only once a running driver asks for one.

import type { V1Container, V1PodTemplateSpec, V1Toleration } from "@kubernetes/client-node";
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { QUOTA_CONTAINER } from "../../api/kueue.ts";
import { isDnsLabel, isLabelValue, isPortName, isQualifiedName, isSubdomain } from "../../api/names.ts";
import { ROLES, type Role, type RoleSpec } from "../../api/pod-spec.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { isCredential } from "../../spark/redaction.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import { SECRET_TYPES } from "../resolve/fields-to-spark-keys.ts";
import { type CheckInput, chosen, DNS_LABEL_FIX, noEffect, pathOf, SUBDOMAIN_FIX } from "./check.ts";
import { inlineCredential } from "./conf-values.ts";
import { checkTemplate, sparkContainerPath } from "./pod-template.ts";
import { checkUnusedVolumes, checkVolumes } from "./volumes.ts";

const NAME_FIX = "use up to 63 letters, digits, -, _ and ., with a letter or digit at each end";

function* checkLabel(path: FieldPath, key: string, value = ""): Iterable<Finding> {
  if (!isQualifiedName(key))
    yield error("invalid-value", path, `has the key ${quote(key)}, which is not valid`, NAME_FIX);
  else if (!isLabelValue(value.replace(/\{\{(APP|EXECUTOR)_ID\}\}/g, "1"))) {
    yield error("invalid-value", path, "is not a valid label value", NAME_FIX);
  }
}

function* checkLabelKeys({ conf }: CheckInput, role: Role): Iterable<Finding> {
  const groups = [`${role}.label`, `${role}.service.label`, `${role}.node.selector`, "node.selector"];
  for (const [key, setting] of groups.flatMap((group) => conf.under(`${K8S}.${group}.`)))
    yield* checkLabel(pathOf(setting), key, setting.value);
  for (const [key, setting] of conf.under(`${K8S}.${role}.annotation.`))
    yield* checkLabel(pathOf(setting), key.toLowerCase());
}

function* checkTemplateLabels(path: FieldPath, { metadata, spec }: V1PodTemplateSpec = {}): Iterable<Finding> {
  for (const [key, value] of Object.entries(metadata?.labels ?? {}))
    yield* checkLabel([...path, "metadata", "labels", key], key, value);
  for (const key of Object.keys(metadata?.annotations ?? {}))
    yield* checkLabel([...path, "metadata", "annotations", key], key.toLowerCase());
  for (const [key, value] of Object.entries(spec?.nodeSelector ?? {}))
    yield* checkLabel([...path, "spec", "nodeSelector", key], key, value);
}

function* checkObjectNames({ conf }: CheckInput, role: Role): Iterable<Finding> {
  const keys = [`${role}.pod.name`, `${role}.podNamePrefix`, `authenticate.${role}.serviceAccountName`];
  for (const name of keys.map((key) => chosen(conf, `${K8S}.${key}`))) {
    if (!name || isSubdomain(name.value.trim())) continue;
    yield error("invalid-value", pathOf(name), `is ${quote(name.value)}, which is not a valid name`, SUBDOMAIN_FIX);
  }
  for (const [, reference] of conf.under(`${K8S}.${role}.secretKeyRef.`)) {
    if (!/^[^:]+:[^:]+$/.test(reference.value))
      yield error("invalid-value", pathOf(reference), "cannot be read", "write secret-name:key");
  }
}

function* checkTolerations(tolerations: V1Toleration[] | undefined, path: FieldPath): Iterable<Finding> {
  for (const [index, { key, operator, value }] of (tolerations ?? []).entries()) {
    if (key) yield* checkLabel([...path, index, "key"], key);
    if (operator !== "Exists" || !value) continue;
    const fix = "remove it, or write operator: Equal";
    yield error("conflict", [...path, index, "value"], "is set, which operator Exists forbids", fix);
  }
}

function* checkEnvAndPorts({ env = [], ports = [] }: Partial<V1Container>, path: FieldPath): Iterable<Finding> {
  for (const [index, { name, value, valueFrom }] of env.entries()) {
    const at = [...path, "env", index, "value"];
    if (value && valueFrom) yield error("conflict", at, "is set together with valueFrom", "keep one of them");
    else if (value && isCredential(name, value)) yield inlineCredential(at);
  }
  for (const [index, { name }] of ports.entries()) {
    if (!name || isPortName(name)) continue;
    const fix = "use up to 15 lower-case letters, digits and -";
    yield error("invalid-value", [...path, "ports", index, "name"], `is ${quote(name)}`, fix);
  }
}

export interface ListedContainer {
  container: V1Container;
  path: FieldPath;
  isSidecar: boolean;
}

/** Every container of a role but Spark's own, with its path in the manifest. */
function otherContainers({ roles }: CheckInput, role: Role): ListedContainer[] {
  const { template, sidecars, initContainers } = roles[role].fields;
  const lists: [V1Container[] | undefined, FieldPath, boolean][] = [
    [sidecars, ["sidecars"], true],
    [initContainers, ["initContainers"], false],
    [template?.spec?.containers, ["template", "spec", "containers"], true],
    [template?.spec?.initContainers, ["template", "spec", "initContainers"], false],
  ];
  // A container may leave these fields to the default template's container of the same name.
  const { containers = [], initContainers: inits = [] } = roles[role].template?.spec ?? {};
  const withDefaults = (container: V1Container): V1Container => {
    const { image, restartPolicy } = [...containers, ...inits].find(({ name }) => name === container.name) ?? {};
    return { image, restartPolicy, ...container };
  };
  return lists
    .flatMap(([list = [], at, isSidecar]) =>
      list.map((container, index) => ({ container, path: ["spec", role, ...at, index], isSidecar })),
    )
    .filter(({ container }) => container !== sparkContainerOf(template, role) && container.name !== QUOTA_CONTAINER)
    .map((listed) => ({ ...listed, container: withDefaults(listed.container) }));
}

function* checkContainer({ container, path, isSidecar }: ListedContainer, role: Role): Iterable<Finding> {
  if (!isDnsLabel(container.name ?? ""))
    yield error("invalid-value", [...path, "name"], "is missing or not valid", DNS_LABEL_FIX);
  if (!container.image) yield error("missing-field", [...path, "image"], "is missing", "name the container's image");
  if (isSidecar && role === "driver" && container.restartPolicy !== "Always") {
    const problem = "keeps the driver pod running after the job, unless it ends by itself";
    yield warning("endless-sidecar", path, problem, "give it restartPolicy: Always, and it stops when Spark does");
  }
  yield* checkEnvAndPorts(container, path);
}

function* checkGpuAndSecrets(role: Role, { gpu, secrets = [] }: RoleSpec = {}): Iterable<Finding> {
  if (gpu && (!gpu.name || gpu.quantity <= 0))
    yield noEffect([role, "gpu"], "asks for no GPU", "give a name and a quantity from 1 up, or remove it");
  for (const [index, { secretType }] of secrets.entries()) {
    if (!secretType || SECRET_TYPES.includes(secretType) || /^(generic|opaque)$/i.test(secretType)) continue;
    const fix = `write one of ${SECRET_TYPES.join(", ")}`;
    yield noEffect([role, "secrets", index, "secretType"], "is not known, so the Secret is only mounted", fix);
  }
}

function* checkRole(app: CheckInput, role: Role): Iterable<Finding> {
  const { fields } = app.roles[role];
  const { template } = fields;
  const at = ["spec", role];
  const containers = otherContainers(app, role);
  yield* checkLabelKeys(app, role);
  yield* checkTemplateLabels([...at, "template"], template);
  yield* checkObjectNames(app, role);
  yield* checkTolerations(fields.tolerations, [...at, "tolerations"]);
  yield* checkTolerations(template?.spec?.tolerations, [...at, "template", "spec", "tolerations"]);
  yield* checkEnvAndPorts(fields, at);
  yield* checkEnvAndPorts(sparkContainerOf(template, role) ?? {}, [...at, ...sparkContainerPath(template, role)]);
  for (const container of containers) yield* checkContainer(container, role);
  yield* checkVolumes(app, role, containers);
  yield* checkTemplate(app, role);
  yield* checkGpuAndSecrets(role, app.spec[role]);
}

export function* checkPodFields(app: CheckInput): Iterable<Finding> {
  for (const role of ROLES) yield* checkRole(app, role);
  const others = ROLES.flatMap((role) => otherContainers(app, role).map(({ container }) => container));
  yield* checkUnusedVolumes(app, others);
}
