// What a manifest sets in vain: a key that loses to another, and a label or annotation that is the operator's own.
import type { V1ObjectMeta } from "@kubernetes/client-node";
import { type FieldPath, type Finding, formatPath, warning } from "../../api/finding.ts";
import { isReservedKey } from "../../api/labels.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Setting, type Source } from "../../spark/conf-layers.ts";
import { MEMORY_KEYS } from "../../spark/memory.ts";
import { parseSize } from "../../spark/units.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosenAmong, pathOf } from "./check.ts";

/** The operator appends to these keys, so the user's value still takes effect. */
const EXTENDED = /^spark\.(jars|(driver|executor)\.extraJavaOptions)$/;

/** Where the operator withdraws one of these keys, another check reports it. */
const REPORTED_ELSEWHERE =
  /^spark\.(executor\.instances|kubernetes\.(driver|executor)\.podTemplate(File|ContainerName))$/;

const setByOperator = (path: FieldPath, fix: string): Finding =>
  warning("overridden", path, "is the operator's to set, and is not used", fix);

function isSame({ key, value }: Setting, other: string | undefined): boolean {
  const unit = MEMORY_KEYS.get(key);
  if (other === undefined) return false;
  return unit ? parseSize(value, unit) === parseSize(other, unit) : value.trim() === other.trim();
}

function* checkUnusedFactors(conf: Conf): Iterable<Finding> {
  const isExplicit = (role: string): boolean => !!conf.get(`spark.${role}.memoryOverhead`);
  const unused = [
    ...ROLES.filter(isExplicit).map((role) => `spark.${role}.memoryOverheadFactor`),
    ...(ROLES.every(isExplicit) ? [`${K8S}.memoryOverheadFactor`] : []),
  ];
  for (const { path } of chosenAmong(conf, unused))
    if (path) yield warning("overridden", path, "loses to memoryOverhead", "keep one of them");
}

/** Defaults are there to be overridden. An override is a mistake only when one manifest says two things. */
function* checkOverride(loser: Setting, winner: Source & { value?: string }): Iterable<Finding> {
  const isDeliberate =
    (loser.path?.[0] === "metadata" && winner.layer === "field") || winner.layer === "raised after running out";
  if (isDeliberate || !["sparkConf", "field"].includes(loser.layer) || isSame(loser, winner.value)) return;
  const fix = loser.key === `${K8S}.namespace` ? "set metadata.namespace" : "remove it";
  yield winner.path
    ? warning("overridden", pathOf(loser), `loses to ${formatPath(winner.path)}`, "keep one of them")
    : setByOperator(pathOf(loser), fix);
}

export function* checkOverrides({ conf }: Resolved): Iterable<Finding> {
  for (const { key, winner: top, losers: rest } of conf.history()) {
    const isSetByOperator = top.layer === "set by the operator";
    if (isSetByOperator && REPORTED_ELSEWHERE.test(key)) continue;
    const [winner, losers] = isSetByOperator && EXTENDED.test(key) ? [rest[0], rest.slice(1)] : [top, rest];
    if (winner) for (const loser of losers) yield* checkOverride(loser, winner);
  }
  yield* checkUnusedFactors(conf);
}

const checkKeys = (map: object | undefined, path: FieldPath): Finding[] =>
  Object.keys(map ?? {}).flatMap((key) => (isReservedKey(key) ? [setByOperator([...path, key], "remove it")] : []));

export function* checkReservedMetadata(
  metadata: V1ObjectMeta | undefined,
  owner: FieldPath,
  field = "metadata",
): Iterable<Finding> {
  yield* checkKeys(metadata?.labels, [...owner, field, "labels"]);
  yield* checkKeys(metadata?.annotations, [...owner, field, "annotations"]);
}

/** The labels and annotations that go straight onto an object. `checkOverrides` covers those that become Spark keys. */
export function* checkReservedLabels({ roles, sparkUIOptions, driverIngressOptions }: Resolved): Iterable<Finding> {
  for (const role of ROLES)
    yield* checkReservedMetadata(roles[role].fields.template?.metadata, ["spec", role, "template"]);
  yield* checkKeys(sparkUIOptions?.serviceLabels, ["spec", "sparkUIOptions", "serviceLabels"]);
  for (const [index, { serviceLabels }] of (driverIngressOptions ?? []).entries())
    yield* checkKeys(serviceLabels, ["spec", "driverIngressOptions", index, "serviceLabels"]);
}
