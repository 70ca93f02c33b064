// The credentials that a job was given, wherever in its manifest they stand.
import { isObject } from "../api/normalize.ts";
import { LIMITS } from "../api/size-limits.ts";
import { redactionPatterns } from "../spark/credential-keys.ts";
import { hadoopProperties } from "../spark/hadoop-xml.ts";
import { parseProperties } from "../spark/properties.ts";
import { asSetting, credentialsIn, MASK, maskerFor } from "../spark/redaction.ts";
import { DEFAULTS_FILE } from "./resolve/resolve.ts";

const REDACTION_KEY = "spark.redaction.regex";

/** The keys of labels say nothing of their values, and an annotation that speaks of a secret names one. */
function keyOf(map: string, key: string): string {
  const isIdle = /(labels|selector)$/i.test(map) || (/annotations$/i.test(map) && /secret/i.test(key));
  return isIdle ? "" : key;
}

type Setting = [key: string, value: string];

function settingsInFile(name: string, text: string): Iterable<string[]> {
  if (name === DEFAULTS_FILE) return parseProperties(text);
  return name.endsWith(".xml") ? [[name, text], ...hadoopProperties(text)] : [[name, text]];
}

/**
 * Every text with the key that it stands under, and the names by which Secrets are referred to. It does not recurse, since
 * a running job may be past the limits.
 */
function settingsIn(sources: unknown[]): { settings: Setting[]; names: Set<string> } {
  const [settings, names] = [[] as Setting[], new Set<string>()];
  const waiting = sources.map((value) => ({ key: "", value, isOfSecret: false }));
  for (const { key, value, isOfSecret: isInside } of waiting) {
    const isOfSecret = isInside || (typeof value === "object" && /secret/i.test(key));
    const add = ([key, value]: [string, unknown]): unknown => waiting.push({ key, value, isOfSecret });
    if (Array.isArray(value)) {
      for (const [at, item] of value.entries()) add(typeof item === "object" ? ["", item] : asSetting(value, at));
    } else if (isObject(value)) {
      for (const [field, inner] of Object.entries(value)) {
        // A variable or a header, as Kubernetes lists them.
        add([field === "value" && typeof value.name === "string" ? value.name : keyOf(key, field), inner]);
        if (field.includes("=")) add(["", field]);
      }
    } else if (typeof value === "string" || typeof value === "number") {
      if (isOfSecret && /^(name|secretName)$/.test(key)) names.add(String(value));
      for (const [name = "", text = ""] of settingsInFile(key, String(value))) settings.push([name, text]);
    }
  }
  return { settings, names };
}

/** The credentials in these manifests, defaults and files. Undefined if they are too many to look for. */
export function credentialsOf(sources: unknown[]): string[] | undefined {
  const { settings, names } = settingsIn(sources);
  const patterns = redactionPatterns(
    settings.flatMap(([key, value]) => (key === REDACTION_KEY ? [value] : [])).join("|"),
  );
  const found = new Set<string>();
  for (const [key, value] of settings) {
    for (const credential of credentialsIn(key, value, patterns)) if (!names.has(credential)) found.add(credential);
    if (found.size > LIMITS.credentials) return undefined;
  }
  return [...found];
}

/** Where the credentials are not known, no text is safe to show. */
export const maskerOf = (credentials: string[] | undefined): ((text: string) => string) =>
  credentials ? maskerFor(credentials) : (text) => text && MASK;

export const secretMasker = (...sources: unknown[]): ((text: string) => string) => maskerOf(credentialsOf(sources));
