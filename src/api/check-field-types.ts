import { nearestName } from "./did-you-mean.ts";
import { error, type FieldPath, type Finding, formatPath, warning } from "./finding.ts";
import { type JsonSchema, KUBERNETES_TYPES } from "./json-schema.ts";
import { isQuantity } from "./quantity.ts";

type Fields = Record<string, unknown>;

interface Location {
  path: FieldPath;
  /** The object around this one, where a field may have been meant to stand. */
  outer?: { shape: JsonSchema; path: FieldPath };
  /** Inside a Kubernetes type, which the CRD does not check. */
  embedded?: boolean;
}

const TYPE_NAMES: Record<string, string> = {
  object: "a map",
  array: "a list",
  string: "a string",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  "int-or-string": "a number or a name",
  quantity: "a quantity such as 500m or 2Gi",
};

/** Common mistakes that no spelling or nearby field explains. */
const HINTS: [RegExp, string][] = [
  [/\u00a0/, "replace the non-breaking spaces around it with plain ones"],
  [/\.securityContext\.(fsGroup\w*|supplementalGroups|sysctls)$/, "put it under podSecurityContext"],
  [/^spec\.\w+\.resources$/, "use coreRequest, coreLimit, memory and memoryLimit"],
  [/\.secret\.name$/, "write secretName"],
];

export const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const own = <T>(record: Record<string, T> | undefined, key: string): T | undefined =>
  record && Object.hasOwn(record, key) ? record[key] : undefined;

const resolved = (shape: JsonSchema): JsonSchema => (shape.embeds && KUBERNETES_TYPES[shape.embeds]) || shape;

function typeOf(value: unknown): string {
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : typeof value;
}

function fits(value: unknown, type: string): boolean {
  const actual = typeOf(value);
  if (type === "quantity") return typeof value === "number" || (typeof value === "string" && isQuantity(value));
  if (type === "int-or-string") return actual === "integer" || actual === "string";
  return actual === type || (type === "number" && actual === "integer");
}

const MAX_INT32 = 2 ** 31 - 1;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

/** What to write in place of a value that has the right type in JSON, and that Go's type still cannot hold. */
function fixForFormat(value: unknown, { type, format, maximum }: JsonSchema): string | undefined {
  const isInt32 = format === "int32" || type === "int-or-string" || maximum === MAX_INT32;
  if (isInt32 && typeof value === "number" && (value > MAX_INT32 || value < -MAX_INT32 - 1))
    return `write a whole number from 0 to ${MAX_INT32}`;
  if (format !== "date-time") return undefined;
  const isTime = RFC_3339.test(String(value)) && !Number.isNaN(Date.parse(String(value)));
  return isTime ? undefined : "write a time such as 2026-01-31T09:00:00Z, or remove it";
}

function fixForUnknown(key: string, shape: JsonSchema, { path, outer }: Location): string {
  const hint = HINTS.find(([pattern]) => pattern.test(formatPath([...path, key])));
  if (hint) return hint[1];
  const fields = shape.properties ?? {};
  const parents = Object.entries(fields)
    .filter(([, child]) => own(resolved(child).properties, key))
    .map(([name]) => formatPath([...path, name]));
  if (outer && own(outer.shape.properties, key)) parents.push(formatPath(outer.path));
  const nearest = nearestName(key, Object.keys(fields));
  const guesses = [nearest && `write ${nearest}`, parents.length > 0 && `put it under ${parents.join(" or ")}`];
  return guesses.some(Boolean) ? `did you mean to ${guesses.filter(Boolean).join(", or to ")}` : "remove it";
}

/** A pod template inside a pod template: all that it says would be lost. */
const isNestedTemplate = (key: string, path: FieldPath): boolean =>
  (key === "template" || key === "spec") && /\.template(\.spec)?$/.test(formatPath(path));

function unknownField(key: string, shape: JsonSchema, at: Location): Finding {
  const path = [...at.path, key];
  return isNestedTemplate(key, at.path)
    ? error("unknown-field", path, "is nested one level too deep", "move what it holds one level up")
    : warning("unknown-field", path, "is not a known field and does nothing", fixForUnknown(key, shape, at));
}

const isUnquoted = (value: unknown): boolean => typeof value === "number" || typeof value === "boolean";

function unquotedText(value: unknown, path: FieldPath): Finding[] {
  if (Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER)
    return [error("ambiguous-value", path, "is too long a number to be read exactly", "put it in quotes")];
  // Kubeflow's clients do not read spec.firesteel, and a parameter may well be a number.
  if (path.at(-3) === "firesteel" && path.at(-2) === "parameters") return [];
  return [warning("unquoted-value", path, "is not a string, so Kubeflow's clients cannot read it", "put it in quotes")];
}

function wrongType(value: unknown, type: string, { required = [] }: JsonSchema, path: FieldPath): Finding {
  const fields = required.length > 0 ? ` with ${required.join(" and ")}` : "";
  const fix = type === "string" && isUnquoted(value) ? "put it in quotes" : `write ${TYPE_NAMES[type]}${fields}`;
  if (type === "quantity" && typeof value === "string") return error("wrong-type", path, "cannot be read", fix);
  return error("wrong-type", path, `is ${isUnquoted(value) ? `a ${typeof value}` : TYPE_NAMES[typeOf(value)]}`, fix);
}

function checkScalar(value: unknown, type: string, shape: JsonSchema, { path, embedded }: Location): Finding[] {
  const fix = fixForFormat(value, shape);
  if (fix) return [error("wrong-type", path, "cannot be read", fix)];
  if (!fits(value, type)) return [wrongType(value, type, shape, path)];
  if (!embedded || !shape.enum || value === "" || shape.enum.includes(value as string)) return [];
  // Only a warning, since a newer cluster may know more values. The cluster refuses a wrong value before any pod starts.
  return [warning("invalid-value", path, "is not a known value", `write one of ${shape.enum.join(", ")}`)];
}

/**
 * Brings a document as people write it to the form that `shape` describes: nulls are dropped, as in the API server, and unquoted
 * text becomes text. It follows Kubernetes types too, which zod and the CRD leave open.
 */
export function normalize(document: unknown, root: JsonSchema): { value: unknown; findings: Finding[] } {
  const findings: Finding[] = [];

  function visitFields(fields: Fields, shape: JsonSchema, at: Location): Fields {
    const entries: [string, unknown][] = [];
    for (const [key, value] of Object.entries(fields)) {
      if (value === null || value === undefined) continue;
      const child = own(shape.properties, key) ?? (shape.properties ? undefined : (shape.additionalProperties ?? {}));
      const inner = { path: [...at.path, key], outer: { shape, path: at.path }, embedded: at.embedded };
      if (child) entries.push([key, visit(value, child, inner)]);
      else findings.push(unknownField(key, shape, at));
      // The cluster may be newer than our copy of Kubernetes' schema, so the field is kept for the cluster to judge.
      if (!child && at.embedded) entries.push([key, value]);
    }
    for (const key of shape.required ?? []) {
      if ((own(fields, key) ?? null) !== null) continue;
      findings.push(error("missing-field", [...at.path, key], "is missing", "add it"));
    }
    return Object.fromEntries(entries);
  }

  function visitScalar(value: unknown, shape: JsonSchema, at: Location): unknown {
    // The API server itself refuses anything but strings in an object's metadata.
    if (shape.type === "string" && isUnquoted(value) && (shape.open || (at.embedded && at.path[0] !== "metadata"))) {
      findings.push(...unquotedText(value, at.path));
      return String(value);
    }
    if (!shape.type || (shape.open && shape.type !== "string")) return value;
    // Quotes would not make a number a duration, so the field's own message gives the fix.
    if (isUnquoted(value) && shape.fix) return String(value);
    findings.push(...checkScalar(value, shape.type, shape, at));
    return value;
  }

  function visit(value: unknown, declared: JsonSchema, given: Location): unknown {
    const shape = resolved(declared);
    const at = declared.embeds ? { ...given, embedded: true } : given;
    if (value === null) {
      findings.push(error("wrong-type", at.path, "is empty", 'remove the entry, or write "" for an empty string'));
      return value;
    }
    if (shape.type === "object" && isObject(value)) return visitFields(value, shape, at);
    if (shape.type !== "array" || !Array.isArray(value)) return visitScalar(value, shape, at);
    return value.map((item, index) => visit(item, shape.items ?? {}, { ...at, path: [...at.path, index] }));
  }

  return { value: visit(document, root, { path: [] }), findings };
}
