// The credentials that a job was given, wherever in its manifest they stand.
import { isFields } from "../api/conform.ts";
import { redactionPatterns } from "../spark/credential-keys.ts";
import { parseProperties } from "../spark/properties.ts";
import { asSetting, credentialsIn, maskerFor } from "../spark/redaction.ts";
import { DEFAULTS_FILE } from "./resolve/resolve.ts";

const REDACTION_KEY = "spark.redaction.regex";

/** The keys of labels say nothing of their values, and an annotation that speaks of a secret names one. */
function keyOf(map: string, key: string): string {
  const isIdle = /(labels|selector)$/i.test(map) || (/annotations$/i.test(map) && /secret/i.test(key));
  return isIdle ? "" : key;
}

/** Every text with the key that it stands under. It does not recurse, since a running job may be past the limits. */
function settingsIn(sources: unknown[]): [key: string, value: string][] {
  const settings: [string, string][] = [];
  const waiting = sources.map((source): [string, unknown] => ["", source]);
  for (const [key, value] of waiting) {
    if (Array.isArray(value)) {
      for (const [at, item] of value.entries())
        waiting.push(typeof item === "object" ? ["", item] : asSetting(value, at));
    } else if (isFields(value)) {
      for (const [field, inner] of Object.entries(value)) {
        // A variable or a header, as Kubernetes lists them.
        waiting.push([field === "value" && typeof value.name === "string" ? value.name : keyOf(key, field), inner]);
        if (field.includes("=")) waiting.push(["", field]);
      }
    } else if (key === DEFAULTS_FILE) {
      for (const setting of parseProperties(String(value))) settings.push(setting);
    } else if (typeof value === "string" || typeof value === "number") settings.push([key, String(value)]);
  }
  return settings;
}

/** Gives the function that masks the credentials in these manifests, defaults and files, in any text. */
export function secretMasker(...sources: unknown[]): (text: string) => string {
  const settings = settingsIn(sources);
  const regexes = settings.flatMap(([key, value]) => (key === REDACTION_KEY ? [value] : []));
  const patterns = redactionPatterns(regexes.join("|"));
  return maskerFor(new Set(settings.flatMap(([key, value]) => credentialsIn(key, value, patterns))));
}
