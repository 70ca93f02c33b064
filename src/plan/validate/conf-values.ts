import { type FieldPath, type Finding, type FindingCode, quote, warning } from "../../api/finding.ts";
import { type Conf, isChosen } from "../../spark/conf-layers.ts";
import { kindOfKey, type ValueKind } from "../../spark/keys.ts";
import { credentialArguments, isCredential, maskSetting } from "../../spark/redaction.ts";
import { redactionPatterns } from "../../spark/redaction-regex.ts";
import { isSparkSize, isSparkTime } from "../../spark/units.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { RESOURCE_KEYS } from "./memory-cpu-ports-jvm.ts";

type Rule = { fits: (value: string) => boolean; code: FindingCode; fix: string };

const RULES: Record<Exclude<ValueKind, "text">, Rule> = {
  size: {
    fits: (value) => isSparkSize(value.replace(/^-/, "")),
    code: "invalid-size",
    fix: "write a whole number and b, k, m, g or t, such as 128m",
  },
  time: { fits: isSparkTime, code: "invalid-time", fix: "write a whole number and ms, s, m, h or d, such as 90s" },
  boolean: { fits: (value) => /^(true|false)$/i.test(value), code: "invalid-value", fix: "write true or false" },
  integer: { fits: (value) => /^[-+]?\d+$/.test(value), code: "invalid-value", fix: "write a whole number" },
  number: {
    fits: (value) => value !== "" && !Number.isNaN(Number(value)),
    code: "invalid-value",
    fix: "write a number",
  },
};

export function inlineCredential(path: FieldPath): Finding {
  const problem = "looks like a credential, which all who can read the application can see";
  const fix = "keep it in a Secret, and pass it with envSecretKeyRefs, env.valueFrom or secrets";
  return warning("inline-credential", path, problem, fix);
}

export function* checkConfValues({ conf, main, profile }: Resolved): Iterable<Finding> {
  for (const index of credentialArguments(main.args)) yield inlineCredential(["spec", "arguments", index]);
  yield* checkSettingValues(conf, profile.passesSettingsAsArguments);
}

/** These are only warnings, since Spark parses a value only if the job comes to need it. */
export function* checkSettingValues(conf: Conf, expandsVariables = false): Iterable<Finding> {
  const patterns = redactionPatterns(conf.get("spark.redaction.regex"));
  for (const setting of conf.settings()) {
    const { key, path } = setting;
    const value = setting.value.trim();
    if (!path || !isChosen(setting) || RESOURCE_KEYS.has(key)) continue;
    const kind = kindOfKey(key);
    const hasVariable = value.includes("${") || (expandsVariables && value.includes("$("));
    if (kind === "text") {
      if (isCredential(key, value, patterns)) yield inlineCredential(path);
    } else if (!RULES[kind].fits(value) && !hasVariable) {
      const problem = `is ${quote(maskSetting(key, value, patterns))}, which Spark cannot read`;
      yield warning(RULES[kind].code, path, problem, RULES[kind].fix);
    }
  }
}
