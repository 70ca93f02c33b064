// Finds any of a job's credentials in a text, in time that does not depend on how many there are or how long.
import type { Span } from "./credential-forms.ts";

/** A shorter credential would be found in every text. */
const MIN_LENGTH = 4;
/** A longer credential is searched for in parts of this length, so it is found across lines, and where it is cut off. */
const PART_LENGTH = 16;

/** A hash of the MIN_LENGTH characters at a position. */
function prefixHash(text: string, at: number): number {
  let code = 0;
  for (let next = at; next < at + MIN_LENGTH; next++) code = (code * 131 + text.charCodeAt(next)) & 0xfffffff;
  return code;
}

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** The ways in which a program may print a value: out of a URL or into one, in JSON, or on one line. */
const spellingsOf = (value: string): string[] => [
  value,
  decoded(value),
  encodeURIComponent(value.toWellFormed()),
  JSON.stringify(value).slice(1, -1),
  value.replace(/\s+/g, " "),
];

function* partsOf(value: string): Iterable<string> {
  for (let at = 0; at + PART_LENGTH < value.length; at += PART_LENGTH) yield value.slice(at, at + PART_LENGTH);
  if (value.length >= MIN_LENGTH) yield value.slice(-PART_LENGTH);
}

export class CredentialSearch {
  readonly #parts = new Set<string>();
  /** By the hash of a prefix, a bit for each length of the parts with that prefix. */
  readonly #lengths = new Map<number, number>();
  #sorted: string[] | undefined;

  constructor(values: Iterable<string>) {
    for (const spelling of new Set([...values].flatMap((value) => spellingsOf(value.trim())))) {
      for (const part of partsOf(spelling)) {
        const start = prefixHash(part, 0);
        this.#parts.add(part);
        this.#lengths.set(start, (this.#lengths.get(start) ?? 0) | (1 << part.length));
      }
    }
  }

  #beginsAPart(text: string): boolean {
    const sorted = (this.#sorted ??= [...this.#parts].sort());
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((sorted[middle] ?? "") < text) low = middle + 1;
      else high = middle;
    }
    return !!sorted[low]?.startsWith(text);
  }

  /** Where the text has a credential, or the beginning of a credential that is cut off with "...". */
  *spansIn(text: string): Iterable<Span> {
    if (this.#parts.size === 0) return;
    let dots = text.indexOf("...");
    for (let at = 0; at + MIN_LENGTH <= text.length; at++) {
      const lengths = this.#lengths.get(prefixHash(text, at));
      if (!lengths) continue;
      let length = PART_LENGTH;
      for (; length >= MIN_LENGTH; length--)
        if (lengths & (1 << length) && this.#parts.has(text.slice(at, at + length))) break;
      if (length >= MIN_LENGTH) yield [at, at + length];
      if (dots >= 0 && dots < at + MIN_LENGTH) dots = text.indexOf("...", at + MIN_LENGTH);
      if (dots >= 0 && dots < at + PART_LENGTH && this.#beginsAPart(text.slice(at, dots))) yield [at, dots];
    }
  }
}
