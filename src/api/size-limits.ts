// How large one object may be. One process serves every team, so this is checked before any other work on it.
import { error, type FieldPath, type Finding } from "./finding.ts";

/** docs/security.md has these as a table, and a test keeps the two in step. */
export const LIMITS = {
  depth: 64,
  values: 50_000,
  characters: 1_500_000,
  textLength: 250_000,
  keyLength: 1024,
  nameLength: 256,
  scheduleLength: 1024,
  mapEntries: 10_000,
  listItems: 5000,
  containers: 100,
  driverIngressOptions: 32,
  scratchFolders: 256,
  driverClaims: 256,
  unfinishedRuns: 500,
  credentials: 10_000,
} as const;

const LIST_LIMITS = new Map<unknown, number>([
  ["containers", LIMITS.containers],
  ["initContainers", LIMITS.containers],
  ["sidecars", LIMITS.containers],
  ["driverIngressOptions", LIMITS.driverIngressOptions],
]);

/** A plan repeats these texts many times, so their limits are lower. */
const SPEC_TEXT_LIMITS = new Map<unknown, number>([
  ["schedule", LIMITS.scheduleLength],
  ["timeZone", LIMITS.nameLength],
  ["sparkVersion", LIMITS.nameLength],
]);

const SHOWN_DEPTH = 8;
const SHOWN_KEY = 60;

export function tooLarge(path: FieldPath, limit: number, what: string, fix: string): Finding {
  return error("too-large", path, `is past the limit of ${limit.toLocaleString("en")} ${what}`, fix);
}

function textLimitAt(path: FieldPath): number {
  const [parent, field] = path.slice(-2);
  if (field === "name" && typeof parent === "number") return LIMITS.nameLength;
  const isInSpec = parent === "spec" || parent === "template";
  return (isInSpec && SPEC_TEXT_LIMITS.get(field)) || LIMITS.textLength;
}

/** The first limit that a document is past. It reads no further than that, and recurses no deeper than the limit. */
export function exceededLimit(document: object): Finding | undefined {
  const path: (string | number)[] = [];
  let [values, characters] = [0, 0];
  const past = (limit: number, what: string, fix: string, depth = path.length): Finding =>
    tooLarge(path.slice(0, depth), limit, what, fix);
  const toFiles = "move large values to files that the job reads";

  function visitAll(entries: Iterable<[string | number, unknown]>): Finding | undefined {
    for (const [key, value] of entries) {
      const keyLength = typeof key === "string" ? key.length : 0;
      if (keyLength > LIMITS.keyLength) {
        path.push(`${String(key).slice(0, SHOWN_KEY)}...`);
        return past(LIMITS.keyLength, "characters in a key", "shorten it");
      }
      characters += keyLength;
      path.push(key);
      const finding = visit(value);
      if (finding) return finding;
      path.pop();
    }
    return undefined;
  }

  function visit(value: unknown): Finding | undefined {
    if (path.length > LIMITS.depth) return past(LIMITS.depth, "levels of nesting", "flatten it", SHOWN_DEPTH);
    if (++values > LIMITS.values) return past(LIMITS.values, "values in the whole object", toFiles, 2);
    if (typeof value === "string") {
      const limit = value.length > LIMITS.nameLength ? textLimitAt(path) : LIMITS.nameLength;
      if (value.length > limit) return past(limit, "characters", limit === LIMITS.textLength ? toFiles : "shorten it");
      characters += value.length;
    }
    if (characters > LIMITS.characters) return past(LIMITS.characters, "characters in the whole object", toFiles, 2);
    if (typeof value !== "object" || value === null) return undefined;
    if (Array.isArray(value)) {
      const limit = LIST_LIMITS.get(path.at(-1)) ?? LIMITS.listItems;
      return value.length > limit ? past(limit, "items", "list fewer") : visitAll(value.entries());
    }
    const entries = Object.entries(value);
    return entries.length > LIMITS.mapEntries ? past(LIMITS.mapEntries, "entries", "set fewer") : visitAll(entries);
  }

  return visit(document);
}
