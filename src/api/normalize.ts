import { nearestName } from "./did-you-mean.ts";
import { error, type FieldPath, type Finding, formatPath, warning } from "./finding.ts";
import { type JsonSchema, KUBERNETES_TYPES } from "./json-schema.ts";
import { isQuantity } from "./quantity.ts";

type Fields = Record<string, unknown>;

interface Place {
  path: FieldPath;
  /** The object around this one, where a field may have been meant to stand. */
  outer?: { shape: JsonSchema; path: FieldPath };
  /** Inside a Kubernetes type, which the CRD does not check. */
  embedded?: boolean;
}

const TYPE_WORDS: Record<string, string> = {
  object: "a map",
  array: "a list",
  string: "a string",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  "int-or-string": "a number or a name",
  quantity: "a quantity such as 500m or 2Gi",
};

/** Common slips that no spelling or nearby field explains. */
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

const MOST_INT32 = 2 ** 31 - 1;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

/** What to write in place of a value that has the right type in JSON, and that Go's type still cannot hold. */
function fixForFormat(value: unknown, { type, format, maximum }: JsonSchema): string | undefined {
  const isInt32 = format === "int32" || type === "int-or-string" || maximum === MOST_INT32;
  if (isInt32 && typeof value === "number" && (value > MOST_INT32 || value < -MOST_INT32 - 1))
    return `write a whole number from 0 to ${MOST_INT32}`;
  if (format !== "date-time") return undefined;
  const isTime = RFC_3339.test(String(value)) && !Number.isNaN(Date.parse(String(value)));
  return isTime ? undefined : "write a time such as 2026-01-31T09:00:00Z, or remove it";
}

function fixForUnknown(key: string, shape: JsonSchema, { path, outer }: Place): string {
  const hint = HINTS.find(([pattern]) => pattern.test(formatPath([...path, key])));
  if (hint) return hint[1];
  const fields = shape.properties ?? {};
  const homes = Object.entries(fields)
    .filter(([, child]) => own(resolved(child).properties, key))
    .map(([name]) => formatPath([...path, name]));
  if (outer && own(outer.shape.properties, key)) homes.push(formatPath(outer.path));
  const nearest = nearestName(key, Object.keys(fields));
  const guesses = [nearest && `write ${nearest}`, homes.length > 0 && `put it under ${homes.join(" or ")}`];
  return guesses.some(Boolean) ? `did you mean to ${guesses.filter(Boolean).join(", or to ")}` : "remove it";
}

/** A pod template inside a pod template: all that it says would be lost. */
const isNestedTemplate = (key: string, path: FieldPath): boolean =>
  (key === "template" || key === "spec") && /\.template(\.spec)?$/.test(formatPath(path));

/**
 * Brings a document as people write it to the form that `shape` describes: nulls go, as in the API server, and unquoted
 * text becomes text. It follows Kubernetes types too, which zod and the CRD leave open.
 */
export function normalize(document: unknown, root: JsonSchema): { value: unknown; findings: Finding[] } {
  const findings: Finding[] = [];

  function unknownField(key: string, shape: JsonSchema, place: Place): Finding {
    const path = [...place.path, key];
    if (isNestedTemplate(key, place.path)) {
      return error("unknown-field", path, "is nested one level too deep", "move what it holds one level up");
    }
    return warning("unknown-field", path, "is not a known field and does nothing", fixForUnknown(key, shape, place));
  }

  function visitFields(fields: Fields, shape: JsonSchema, place: Place): Fields {
    const entries: [string, unknown][] = [];
    for (const [key, value] of Object.entries(fields)) {
      if (value === null || value === undefined) continue;
      const child = own(shape.properties, key) ?? (shape.properties ? undefined : (shape.additionalProperties ?? {}));
      const inner = { path: [...place.path, key], outer: { shape, path: place.path }, embedded: place.embedded };
      if (child) entries.push([key, visit(value, child, inner)]);
      else findings.push(unknownField(key, shape, place));
      // The cluster may be newer than our copy of Kubernetes' schema, so it has the last word.
      if (!child && place.embedded) entries.push([key, value]);
    }
    for (const key of shape.required ?? []) {
      if ((own(fields, key) ?? null) !== null) continue;
      findings.push(error("missing-field", [...place.path, key], "is missing", "add it"));
    }
    return Object.fromEntries(entries);
  }

  function visitScalar(value: unknown, shape: JsonSchema, { path, embedded }: Place): unknown {
    const isUnquoted = typeof value === "number" || typeof value === "boolean";
    // The API server itself refuses anything but strings in an object's metadata.
    if (shape.type === "string" && isUnquoted && (shape.open || (embedded && path[0] !== "metadata"))) {
      const isRounded = Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER;
      findings.push(
        isRounded
          ? error("ambiguous-value", path, "is too long a number to be read exactly", "put it in quotes")
          : warning(
              "unquoted-value",
              path,
              "is not a string, so Kubeflow's clients cannot read it",
              "put it in quotes",
            ),
      );
      return String(value);
    }
    if (!shape.type || (shape.open && shape.type !== "string")) return value;
    // Quotes would not make it a time, and the field's own message says what would.
    if (isUnquoted && shape.fix) return String(value);
    const misfit = fixForFormat(value, shape);
    if (misfit) {
      findings.push(error("wrong-type", path, "cannot be read", misfit));
    } else if (!fits(value, shape.type)) {
      const fix = shape.type === "string" && isUnquoted ? "put it in quotes" : `write ${TYPE_WORDS[shape.type]}`;
      const isText = shape.type === "quantity" && typeof value === "string";
      const problem = isText ? "cannot be read" : `is ${isUnquoted ? `a ${typeof value}` : TYPE_WORDS[typeOf(value)]}`;
      findings.push(error("wrong-type", path, problem, fix));
    } else if (embedded && shape.enum && value !== "" && !shape.enum.includes(value as string)) {
      // A warning, since a newer cluster may know more values. It refuses a wrong one before any pod starts.
      findings.push(warning("invalid-value", path, "is not a known value", `write one of ${shape.enum.join(", ")}`));
    }
    return value;
  }

  function visit(value: unknown, declared: JsonSchema, at: Place): unknown {
    const shape = resolved(declared);
    const place = declared.embeds ? { ...at, embedded: true } : at;
    if (value === null) {
      findings.push(error("wrong-type", place.path, "is empty", 'remove the entry, or write "" for an empty string'));
      return value;
    }
    if (shape.type === "object" && isObject(value)) return visitFields(value, shape, place);
    if (shape.type !== "array" || !Array.isArray(value)) return visitScalar(value, shape, place);
    return value.map((item, index) => visit(item, shape.items ?? {}, { ...place, path: [...place.path, index] }));
  }

  return { value: visit(document, root, { path: [] }), findings };
}
