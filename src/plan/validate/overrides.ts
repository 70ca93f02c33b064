import { type Finding, formatPath, warning } from "../../api/finding.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Setting } from "../../spark/conf.ts";
import { MEMORY_KEYS } from "../../spark/memory.ts";
import { parseSize } from "../../spark/units.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosen, pathOf } from "./check.ts";

/** The operator adds to these, so what the user wrote is still in them. */
const EXTENDED = /^spark\.(jars|(driver|executor)\.extraJavaOptions)$/;

const INSTEAD: Record<string, string> = {
  [`${K8S}.namespace`]: "set metadata.namespace",
};

/** Other checks speak of these, where the operator takes them out. */
const JUDGED_ELSEWHERE =
  /^spark\.(executor\.instances|kubernetes\.(driver|executor)\.podTemplate(File|ContainerName))$/;

function isSame({ key, value }: Setting, other: string | undefined): boolean {
  const unit = MEMORY_KEYS.get(key);
  if (other === undefined) return false;
  return unit ? parseSize(value, unit) === parseSize(other, unit) : value.trim() === other.trim();
}

function* checkIdleFactors(conf: Conf): Iterable<Finding> {
  const isExplicit = (role: string): boolean => !!conf.get(`spark.${role}.memoryOverhead`);
  const idle = [
    ...ROLES.filter(isExplicit).map((role) => `spark.${role}.memoryOverheadFactor`),
    ...(ROLES.every(isExplicit) ? [`${K8S}.memoryOverheadFactor`] : []),
  ];
  for (const factor of idle.map((key) => chosen(conf, key))) {
    if (factor?.path) yield warning("overridden", factor.path, "loses to memoryOverhead", "keep one of them");
  }
}

/** Defaults are there to be overridden. It is a mistake only when one manifest says two things. */
export function* checkOverrides({ conf }: Resolved): Iterable<Finding> {
  for (const { key, winner: top, losers: rest } of conf.history()) {
    if (JUDGED_ELSEWHERE.test(key) && top.layer === "set by the operator") continue;
    const isExtended = EXTENDED.test(key) && top.layer === "set by the operator";
    const [winner, losers] = isExtended ? [rest[0], rest.slice(1)] : [top, rest];
    for (const loser of losers) {
      const isDeliberate =
        (loser.path?.[0] === "metadata" && winner?.layer === "field") || winner?.layer === "raised after running out";
      if (!winner || isDeliberate || !["sparkConf", "field"].includes(loser.layer) || isSame(loser, winner.value))
        continue;
      yield winner.path
        ? warning("overridden", pathOf(loser), `loses to ${formatPath(winner.path)}`, "keep one of them")
        : warning(
            "overridden",
            pathOf(loser),
            "is the operator's to set, and is not used",
            INSTEAD[key] ?? "remove it",
          );
    }
  }
  yield* checkIdleFactors(conf);
}
