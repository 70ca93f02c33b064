import { nearestName } from "../../api/did-you-mean.ts";
import { type Finding, warning } from "../../api/finding.ts";
import { DECLARED_KEYS, isInSparksGroup, isKnownKey, KEY_FAMILIES, siblingsOf } from "../../spark/keys.ts";
import { adviceOn } from "../../spark/renamed-and-removed-keys.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { pathOf, typedKeys } from "./check.ts";

/** Each guess reads every known key, so a manifest with thousands of unknown keys must not get a guess for each. */
const MAX_GUESSES = 20;

const CODES = { renamed: "renamed-key", removed: "removed-key", idle: "no-effect" } as const;

/** Mistakes too large for a spelling match: an extra or missing `.enabled`, or a missing role. */
const rewordings = (key: string): string[] => [
  key.replace(/\.enabled$/, ""),
  `${key}.enabled`,
  key.replace(/^spark\.kubernetes\./, "$&executor."),
];

function guessKey(key: string): string | undefined {
  const reworded = rewordings(key).find((other) => DECLARED_KEYS.includes(other));
  if (reworded) return reworded;
  const inFamily = KEY_FAMILIES.flatMap((family) => {
    const parts = key.split(".");
    const depth = family.split(".").length - 1;
    const start = `${parts.slice(0, depth).join(".")}.`;
    // A library's own short prefix, such as spark.rss, is always close to spark.ssl.
    const isNear = family.length > "spark.hive.".length ? nearestName(start, [family]) : start.toLowerCase() === family;
    const isTypo = isNear && !DECLARED_KEYS.some((declared) => declared.startsWith(start));
    return isTypo ? [family + parts.slice(depth).join(".")] : [];
  });
  return (
    nearestName(key, [...siblingsOf(key), ...DECLARED_KEYS], Math.min(3, Math.floor(key.length / 6))) ?? inFamily[0]
  );
}

function fixForUnprefixed(key: string): string {
  if (isKnownKey(`spark.${key}`)) return `did you mean spark.${key}`;
  if (/^(log4j|logger|rootLogger|appender)/.test(key)) return "put it in a log4j2.properties in sparkConfigMap";
  return /^(fs|dfs|hadoop|hive|io|mapreduce|parquet)\./.test(key)
    ? "move it to hadoopConf"
    : `write spark.${key}, or remove it`;
}

/** A job or a library may read any key that it likes, so an unknown key is never an error. */
export function* checkConfKeys({
  conf,
  sparkVersion,
  runOn,
}: Pick<Resolved, "conf" | "sparkVersion" | "runOn">): Iterable<Finding> {
  let guesses = 0;
  // Spark's key for the cores of a standalone application is right there, and `checkRunOn` judges it for a client.
  for (const setting of typedKeys(conf).filter(({ key }) => !runOn || key !== "spark.cores.max")) {
    const { key } = setting;
    // Null means that the key is outdated, but right for the job's older Spark.
    const advice = adviceOn(key, sparkVersion);
    if (/[=\s]/.test(key)) {
      yield warning("unknown-key", pathOf(setting), "has = or a space in its key", "write each setting as key: value");
    } else if (advice) {
      yield warning(CODES[advice.kind], pathOf(setting), advice.problem, advice.fix);
    } else if (!key.startsWith("spark.")) {
      const problem = "does not begin with spark., so Spark drops it";
      yield warning("unknown-key", pathOf(setting), problem, fixForUnprefixed(key));
    } else if (advice !== null && !isKnownKey(key)) {
      const nearest = guesses++ < MAX_GUESSES && guessKey(key);
      const fix = nearest ? `did you mean ${nearest}` : "check its spelling, unless the job or a library reads it";
      if (nearest || isInSparksGroup(key))
        yield warning("unknown-key", pathOf(setting), "is not a key that Spark declares", fix);
    }
  }
  for (const [name, setting] of conf.under("spark.hadoop.spark.")) {
    if (setting.layer !== "field") continue;
    const fix = name.startsWith("hadoop.") ? `write ${name.slice("hadoop.".length)}` : "move it to sparkConf";
    yield warning("no-effect", pathOf(setting), "gets the prefix spark.hadoop. on top of its own", fix);
  }
}
