import type { V1Container } from "@kubernetes/client-node";
import { nearestName } from "../../api/did-you-mean.ts";
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { isDnsLabel } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { isQuantity } from "../../api/quantity.ts";
import { isAtLeast } from "../../spark/version.ts";
import { type ConfVolume, confVolumes, REQUIRED_OPTIONS, volumesPrefix } from "../../spark/volumes.ts";
import { podOf } from "../build/pod/driver.ts";
import { namesOf, sparkContainerOf } from "../build/pod/pod-builder.ts";
import { declaredVolumes, hasClassAndSize, usedVolumes } from "../build/pod/volume-steps.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { DNS_LABEL_FIX, noEffect, pathOf } from "./check.ts";
import type { ListedContainer } from "./pod-fields.ts";

/** Each guess reads this many names, and a manifest may have thousands of mounts. */
const MAX_CANDIDATES = 20;

function fixForUndeclared(app: Resolved, name: string): string {
  const candidates = app.volumes.slice(0, MAX_CANDIDATES).map((volume) => volume.name);
  const nearest = nearestName(name, candidates);
  return nearest ? `did you mean ${nearest}` : "add it to spec.volumes";
}

/** A volume that Spark keys describe, with the full key and the manifest path of each option. */
interface KeyedVolume extends ConfVolume {
  keyOf: (option: string) => string;
  at: (option: string) => FieldPath;
}

function* checkVolumeKeys({ type, name, values, origin, keyOf, at }: KeyedVolume): Iterable<Finding> {
  const options = REQUIRED_OPTIONS.get(type);
  if (!options) {
    const problem = `has the volume type ${quote(type)}, which Spark's keys do not know`;
    const fix = `use one of ${[...REQUIRED_OPTIONS.keys()].join(", ")}, or declare it in spec.volumes`;
    yield error("invalid-value", pathOf(origin), problem, fix);
  }
  if (!isDnsLabel(name)) yield error("invalid-value", pathOf(origin), `names the volume ${quote(name)}`, DNS_LABEL_FIX);
  if (!isQuantity(values["options.sizeLimit"] || "0")) {
    const problem = "describes a volume whose sizeLimit cannot be read";
    yield error("invalid-size", at("options.sizeLimit"), problem, "write a quantity such as 100Gi");
  }
  const missing = ["mount.path", ...(options ?? []).map((option) => `options.${option}`)].find((key) => !values[key]);
  if (missing) yield error("missing-field", pathOf(origin), "describes a volume in part", `set ${keyOf(missing)}`);
  if (values["mount.subPath"] && values["mount.subPathExpr"]) {
    const problem = "describes a mount with both subPath and subPathExpr";
    yield error("conflict", at("mount.subPathExpr"), problem, "keep one of them");
  }
  if (!/^(true|false)$/i.test(values["mount.readOnly"] ?? "false")) {
    const problem = "describes a mount whose readOnly cannot be read";
    yield warning("invalid-value", at("mount.readOnly"), problem, "write true or false");
  }
}

/** Spark itself builds an executor's volumes, so its version and its limits count. */
function* checkExecutorVolume(volume: KeyedVolume, sparkVersion: string | undefined): Iterable<Finding> {
  const { type, values, at } = volume;
  const claim = values["options.claimName"];
  const newer = Object.keys(values).find((key) =>
    /^(mount\.subPathExpr$|options\.type$|label\.|annotation\.)/.test(key),
  );
  if (!isAtLeast(sparkVersion, 3, 1) && (type === "nfs" || claim === "OnDemand")) {
    const problem = "describes a volume that Spark's keys know only from 3.1";
    yield warning("conflict", at("options.claimName"), problem, "use a newer Spark");
  }
  if (!isAtLeast(sparkVersion, 4, 0) && newer) {
    const problem = `describes a volume with ${newer}, which Spark reads only from 4.0`;
    yield warning("no-effect", at(newer), problem, "use a newer Spark, or declare the volume in spec.volumes");
  }
  if (isAtLeast(sparkVersion, 4, 0) && Number(values["options.sizeLimit"]) < 1024) {
    const problem = "describes a volume whose sizeLimit is in bytes";
    yield warning("invalid-size", at("options.sizeLimit"), problem, "add a unit, such as Gi");
  }
  if (hasClassAndSize(volume) && claim && !/OnDemand|SPARK_EXECUTOR_ID/.test(claim)) {
    const fix = "write OnDemand as its name, or remove its storageClass and sizeLimit to use a claim that exists";
    yield warning("conflict", at("options.claimName"), "has Spark make one and the same claim for each executor", fix);
  }
}

function* checkKeyedVolume({ conf, sparkVersion }: Resolved, role: Role, volume: ConfVolume): Iterable<Finding> {
  const keyOf = (option: string): string => `${volumesPrefix(role)}${volume.type}.${volume.name}.${option}`;
  const at = (option: string): FieldPath => pathOf(conf.setting(keyOf(option)) ?? volume.origin);
  yield* checkVolumeKeys({ ...volume, keyOf, at });
  if (role === "executor") yield* checkExecutorVolume({ ...volume, keyOf, at }, sparkVersion);
  if (volume.values["options.claimName"] === "OnDemand" && !hasClassAndSize(volume)) {
    const problem = "asks for a claim on demand, which is made only with a class and a size";
    const fix = `set ${keyOf("options.storageClass")} and .sizeLimit`;
    yield warning("missing-field", at("options.claimName"), problem, fix);
  }
}

export function* checkVolumes(app: Resolved, role: Role, others: ListedContainer[]): Iterable<Finding> {
  for (const volume of confVolumes(app.conf, role)) {
    // Only the first finding counts, since the others often follow from it.
    const [first] = checkKeyedVolume(app, role, volume);
    if (first) yield first;
  }
  const declared = declaredVolumes(app, role);
  for (const [index, { name }] of (app.roles[role].fields.volumeMounts ?? []).entries()) {
    if (declared.has(name)) continue;
    const problem = `names the volume ${quote(name)}, which is not declared, so the mount is left out`;
    yield warning("undeclared-volume", ["spec", role, "volumeMounts", index], problem, fixForUndeclared(app, name));
  }
  const own = sparkContainerOf(app.roles[role].fields.template, role);
  const containers = own ? [...others, { container: own, path: ["spec", role, "template"] }] : others;
  if (!containers.some(({ container }) => container.volumeMounts?.length)) return;
  // A container may also mount a volume that a key, a Secret or Spark itself brings.
  const volumes = namesOf(podOf(app, role).spec.volumes);
  for (const { container, path } of containers) {
    for (const [index, { name }] of (container.volumeMounts ?? []).entries()) {
      if (volumes.has(name)) continue;
      const problem = `mounts the volume ${quote(name)}, which is not declared`;
      const at = container === own ? path : [...path, "volumeMounts", index];
      yield error("undeclared-volume", at, problem, fixForUndeclared(app, name));
    }
  }
}

export function* checkUnusedVolumes(app: Resolved, others: V1Container[]): Iterable<Finding> {
  const users = ROLES.flatMap((role) => [
    app.roles[role].fields,
    sparkContainerOf(app.roles[role].template, role) ?? {},
  ]);
  const used = usedVolumes([...users, ...others]);
  for (const [index, { name }] of app.volumes.entries()) {
    if (!used.has(name)) {
      const fix = "add it to a role's volumeMounts, or remove it";
      yield noEffect(["volumes", index], "is mounted by no container, so no pod gets it", fix);
    } else if (!isDnsLabel(name)) {
      yield error("invalid-value", ["spec", "volumes", index, "name"], `is ${quote(name)}`, DNS_LABEL_FIX);
    }
  }
}
