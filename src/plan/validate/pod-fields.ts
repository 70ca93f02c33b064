// What goes into each role's pods. Kubernetes would refuse a bad executor only once a driver is running and asks for it.
import type { V1Container, V1Toleration } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { QUOTA_CONTAINER } from "../../api/kueue.ts";
import { isDnsLabel, isLabelValue, isPortName, isQualifiedName, isSubdomain } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { K8S } from "../../spark/conf.ts";
import { isCredential } from "../../spark/redaction.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import { SECRET_TYPES } from "../resolve/field-layer.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosen, pathOf } from "./check.ts";
import { inlineCredential } from "./conf-values.ts";
import { checkTemplate } from "./pod-template.ts";
import { checkUnusedVolumes, checkVolumes } from "./volumes.ts";

const NAME_FIX = "use up to 63 letters, digits, -, _ and ., with a letter or digit at each end";

function* checkLabel(path: FieldPath, key: string, value = ""): Iterable<Finding> {
  if (!isQualifiedName(key))
    yield error("invalid-value", path, `has the key ${quote(key)}, which is not valid`, NAME_FIX);
  else if (!isLabelValue(value.replace(/\{\{(APP|EXECUTOR)_ID\}\}/g, "1"))) {
    yield error("invalid-value", path, "is not a valid label value", NAME_FIX);
  }
}

function* checkMetadata({ conf, roles }: Resolved, role: Role): Iterable<Finding> {
  const labelled = [`${role}.label`, `${role}.service.label`, `${role}.node.selector`, "node.selector"];
  for (const [key, setting] of labelled.flatMap((group) => conf.under(`${K8S}.${group}.`))) {
    yield* checkLabel(pathOf(setting), key, setting.value);
  }
  for (const [key, setting] of conf.under(`${K8S}.${role}.annotation.`))
    yield* checkLabel(pathOf(setting), key.toLowerCase());
  const { metadata, spec } = roles[role].fields.template ?? {};
  const inTemplate = (...path: FieldPath): FieldPath => ["spec", role, "template", ...path];
  for (const [key, value] of Object.entries(metadata?.labels ?? {}))
    yield* checkLabel(inTemplate("metadata", "labels", key), key, value);
  for (const key of Object.keys(metadata?.annotations ?? {}))
    yield* checkLabel(inTemplate("metadata", "annotations", key), key.toLowerCase());
  for (const [key, value] of Object.entries(spec?.nodeSelector ?? {}))
    yield* checkLabel(inTemplate("spec", "nodeSelector", key), key, value);
  for (const key of [
    `${K8S}.${role}.pod.name`,
    `${K8S}.${role}.podNamePrefix`,
    `${K8S}.authenticate.${role}.serviceAccountName`,
  ]) {
    const name = chosen(conf, key);
    if (!name || isSubdomain(name.value.trim())) continue;
    yield error(
      "invalid-value",
      pathOf(name),
      `is ${quote(name.value)}, which is not a valid name`,
      "use lower-case letters, digits, dashes and dots",
    );
  }
  for (const [, reference] of conf.under(`${K8S}.${role}.secretKeyRef.`)) {
    if (!/^[^:]+:[^:]+$/.test(reference.value))
      yield error("invalid-value", pathOf(reference), "cannot be read", "write secret-name:key");
  }
}

function* checkTolerations(tolerations: V1Toleration[] | undefined, path: FieldPath): Iterable<Finding> {
  for (const [index, { key, operator, value }] of (tolerations ?? []).entries()) {
    if (key) yield* checkLabel([...path, index, "key"], key);
    if (operator === "Exists" && value) {
      yield error(
        "conflict",
        [...path, index, "value"],
        "is set, which operator Exists forbids",
        "remove it, or write operator: Equal",
      );
    }
  }
}

function* checkEnvAndPorts(
  { env = [], ports = [] }: Pick<V1Container, "env" | "ports">,
  path: FieldPath,
): Iterable<Finding> {
  for (const [index, { name, value, valueFrom }] of env.entries()) {
    const at = [...path, "env", index, "value"];
    if (value && valueFrom) yield error("conflict", at, "is set together with valueFrom", "keep one of them");
    else if (value && isCredential(name, value)) yield inlineCredential(at);
  }
  for (const [index, { name }] of ports.entries()) {
    if (!name || isPortName(name)) continue;
    yield error(
      "invalid-value",
      [...path, "ports", index, "name"],
      `is ${quote(name)}`,
      "use up to 15 lower-case letters, digits and -",
    );
  }
}

interface PlacedContainer {
  container: V1Container;
  path: FieldPath;
  isSidecar: boolean;
}

/** Every container of a role but Spark's own, with its place in the manifest. */
function otherContainers({ roles }: Resolved, role: Role): PlacedContainer[] {
  const { template, sidecars, initContainers } = roles[role].fields;
  const lists: [V1Container[] | undefined, FieldPath, boolean][] = [
    [sidecars, ["sidecars"], true],
    [initContainers, ["initContainers"], false],
    [template?.spec?.containers, ["template", "spec", "containers"], true],
    [template?.spec?.initContainers, ["template", "spec", "initContainers"], false],
  ];
  // A container of the template may only add to the default's of its name.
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
    .map((placed) => ({ ...placed, container: withDefaults(placed.container) }));
}

function* checkContainer({ container, path, isSidecar }: PlacedContainer, role: Role): Iterable<Finding> {
  if (!isDnsLabel(container.name ?? "")) {
    yield error(
      "invalid-value",
      [...path, "name"],
      "is missing or not valid",
      "use up to 63 lower-case letters, digits and -",
    );
  }
  if (!container.image) yield error("missing-field", [...path, "image"], "is missing", "name the container's image");
  if (isSidecar && role === "driver" && container.restartPolicy !== "Always") {
    const problem = "keeps the driver pod running after the job, unless it ends by itself";
    yield warning("endless-sidecar", path, problem, "give it restartPolicy: Always, and it stops when Spark does");
  }
  yield* checkEnvAndPorts(container, path);
}

function* checkRole(app: Resolved, spec: Spec, role: Role): Iterable<Finding> {
  const { fields } = app.roles[role];
  const containers = otherContainers(app, role);
  yield* checkMetadata(app, role);
  yield* checkTolerations(fields.tolerations, ["spec", role, "tolerations"]);
  yield* checkTolerations(fields.template?.spec?.tolerations, ["spec", role, "template", "spec", "tolerations"]);
  yield* checkEnvAndPorts(fields, ["spec", role]);
  const inTemplate =
    fields.template?.spec?.containers?.findIndex((one) => one === sparkContainerOf(fields.template, role)) ?? 0;
  yield* checkEnvAndPorts(sparkContainerOf(fields.template, role) ?? {}, [
    "spec",
    role,
    "template",
    "spec",
    "containers",
    inTemplate,
  ]);
  for (const container of containers) yield* checkContainer(container, role);
  yield* checkVolumes(app, role, containers);
  yield* checkTemplate(app, role);
  if (fields.gpu && (!fields.gpu.name || fields.gpu.quantity <= 0)) {
    yield warning(
      "no-effect",
      ["spec", role, "gpu"],
      "asks for no GPU",
      "give a name and a quantity from 1 up, or remove it",
    );
  }
  for (const [index, { secretType }] of (spec[role]?.secrets ?? []).entries()) {
    if (!secretType || SECRET_TYPES.includes(secretType) || /^(generic|opaque)$/i.test(secretType)) continue;
    const path = ["spec", role, "secrets", index, "secretType"];
    yield warning(
      "no-effect",
      path,
      "is not known, so the Secret is only mounted",
      `write one of ${SECRET_TYPES.join(", ")}`,
    );
  }
}

export function* checkPodFields(app: Resolved, spec: Spec): Iterable<Finding> {
  for (const role of ROLES) yield* checkRole(app, spec, role);
  yield* checkUnusedVolumes(
    app,
    ROLES.flatMap((role) => otherContainers(app, role).map(({ container }) => container)),
  );
}
