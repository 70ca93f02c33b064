import type { V1Container } from "@kubernetes/client-node";
import { nearestName } from "../../api/did-you-mean.ts";
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { isDnsLabel } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { isQuantity } from "../../api/quantity.ts";
import { isAtLeast } from "../../spark/version.ts";
import { confVolumes, REQUIRED_OPTIONS, volumesPrefix } from "../../spark/volumes.ts";
import { driverPod } from "../build/pod/driver.ts";
import { executorPreview } from "../build/pod/executor.ts";
import { namesOf, sparkContainerOf } from "../build/pod/pod-builder.ts";
import { declaredVolumes } from "../build/pod/volume-steps.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { pathOf } from "./check.ts";

/** Each guess reads this many names, and a manifest may have thousands of mounts. */
const MAX_CANDIDATES = 20;

function declareIt(app: Resolved, name: string): string {
  const nearest = nearestName(
    name,
    app.volumes.slice(0, MAX_CANDIDATES).map((volume) => volume.name),
  );
  return nearest ? `did you mean ${nearest}` : "add it to spec.volumes";
}

function* checkKeyedVolumes({ conf, sparkVersion }: Resolved, role: Role): Iterable<Finding> {
  for (const { type, name, values, origin } of confVolumes(conf, role)) {
    const keyOf = (option: string): string => `${volumesPrefix(role)}${type}.${name}.${option}`;
    const at = (option: string): FieldPath => pathOf(conf.setting(keyOf(option)) ?? origin);
    const options = REQUIRED_OPTIONS.get(type);
    const missing = ["mount.path", ...(options ?? []).map((option) => `options.${option}`)].find((key) => !values[key]);
    const newer = Object.keys(values).find((key) =>
      /^(mount\.subPathExpr$|options\.type$|label\.|annotation\.)/.test(key),
    );
    const claim = values["options.claimName"];
    const isMade = values["options.storageClass"] !== undefined && !!values["options.sizeLimit"];
    if (!options) {
      const fix = `use one of ${[...REQUIRED_OPTIONS.keys()].join(", ")}, or declare it in spec.volumes`;
      yield error(
        "invalid-value",
        pathOf(origin),
        `has the volume type ${quote(type)}, which Spark's keys do not know`,
        fix,
      );
    } else if (!isDnsLabel(name)) {
      yield error(
        "invalid-value",
        pathOf(origin),
        `names the volume ${quote(name)}`,
        "use up to 63 lower-case letters, digits and -",
      );
    } else if (!isQuantity(values["options.sizeLimit"] || "0")) {
      yield error(
        "invalid-size",
        at("options.sizeLimit"),
        "describes a volume whose sizeLimit cannot be read",
        "write a quantity such as 100Gi",
      );
    } else if (missing) {
      yield error("missing-field", pathOf(origin), "describes a volume in part", `set ${keyOf(missing)}`);
    } else if (values["mount.subPath"] && values["mount.subPathExpr"]) {
      yield error(
        "conflict",
        at("mount.subPathExpr"),
        "describes a mount with both subPath and subPathExpr",
        "keep one of them",
      );
    } else if (!/^(true|false)$/i.test(values["mount.readOnly"] ?? "false")) {
      yield warning(
        "invalid-value",
        at("mount.readOnly"),
        "describes a mount whose readOnly cannot be read",
        "write true or false",
      );
    } else if (role === "executor" && !isAtLeast(sparkVersion, 3, 1) && (type === "nfs" || claim === "OnDemand")) {
      yield warning(
        "conflict",
        at("options.claimName"),
        "describes a volume that Spark's keys know only from 3.1",
        "use a newer Spark",
      );
    } else if (role === "executor" && !isAtLeast(sparkVersion, 4, 0) && newer) {
      const problem = `describes a volume with ${newer}, which Spark reads only from 4.0`;
      yield warning("no-effect", at(newer), problem, "use a newer Spark, or declare the volume in spec.volumes");
    } else if (role === "executor" && isAtLeast(sparkVersion, 4, 0) && Number(values["options.sizeLimit"]) < 1024) {
      yield warning(
        "invalid-size",
        at("options.sizeLimit"),
        "describes a volume whose sizeLimit is in bytes",
        "add a unit, such as Gi",
      );
    } else if (role === "executor" && isMade && claim && !/OnDemand|SPARK_EXECUTOR_ID/.test(claim)) {
      const fix = "write OnDemand as its name, or remove its storageClass and sizeLimit to use a claim that exists";
      yield warning(
        "conflict",
        at("options.claimName"),
        "has Spark make one and the same claim for each executor",
        fix,
      );
    } else if (claim === "OnDemand" && !isMade) {
      const fix = `set ${keyOf("options.storageClass")} and .sizeLimit`;
      yield warning(
        "missing-field",
        at("options.claimName"),
        "asks for a claim on demand, which is made only with a class and a size",
        fix,
      );
    }
  }
}

export function* checkVolumes(
  app: Resolved,
  role: Role,
  others: { container: V1Container; path: FieldPath }[],
): Iterable<Finding> {
  yield* checkKeyedVolumes(app, role);
  const declared = declaredVolumes(app, role);
  for (const [index, { name }] of (app.roles[role].fields.volumeMounts ?? []).entries()) {
    if (declared.has(name)) continue;
    const problem = `names the volume ${quote(name)}, which is not declared, so the mount is left out`;
    yield warning("undeclared-volume", ["spec", role, "volumeMounts", index], problem, declareIt(app, name));
  }
  const own = sparkContainerOf(app.roles[role].fields.template, role);
  const containers = own ? [...others, { container: own, path: ["spec", role, "template"] }] : others;
  if (!containers.some(({ container }) => container.volumeMounts?.length)) return;
  // These may also mount a volume that a key, a Secret or Spark itself brings.
  const volumes = namesOf((role === "driver" ? driverPod(app) : executorPreview(app)).spec.volumes);
  for (const { container, path } of containers) {
    for (const [index, { name }] of (container.volumeMounts ?? []).entries()) {
      if (volumes.has(name)) continue;
      const problem = `mounts the volume ${quote(name)}, which is not declared`;
      yield error(
        "undeclared-volume",
        container === own ? path : [...path, "volumeMounts", index],
        problem,
        declareIt(app, name),
      );
    }
  }
}

export function* checkUnusedVolumes(app: Resolved, others: V1Container[]): Iterable<Finding> {
  const users = ROLES.flatMap((role) => [
    app.roles[role].fields,
    sparkContainerOf(app.roles[role].template, role) ?? {},
  ]);
  const uses = ([...users, ...others] as Partial<V1Container>[]).flatMap((user) => [
    ...(user.volumeMounts ?? []),
    ...(user.volumeDevices ?? []),
  ]);
  const used = namesOf(uses);
  for (const [index, { name }] of app.volumes.entries()) {
    const path = ["spec", "volumes", index];
    if (!used.has(name)) {
      yield warning(
        "no-effect",
        path,
        "is mounted by no container, so no pod gets it",
        "add it to a role's volumeMounts, or remove it",
      );
    } else if (!isDnsLabel(name)) {
      yield error(
        "invalid-value",
        [...path, "name"],
        `is ${quote(name)}`,
        "use up to 63 lower-case letters, digits and -",
      );
    }
  }
}
