import type { Kind } from "../../api/manifest.ts";
import { KINDS } from "../../controllers/kinds.ts";

export const pluralNoun = (kind: Kind): string => `${kind.noun ?? kind.id}s`;

/** Names every registered kind, as in "a, b or c". */
export function joinKinds(nameOf: (kind: Kind) => string, conjunction: "and" | "or"): string {
  const names = KINDS.map(nameOf);
  return `${names.slice(0, -1).join(", ")} ${conjunction} ${names.at(-1)}`;
}
