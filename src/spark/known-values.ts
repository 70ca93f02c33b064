// Finds any of a job's credentials in a text, in time that does not depend on how many there are or how long.
import type { Span } from "./credential-forms.ts";

/** A shorter one would be found in every text. */
const SHORTEST = 4;
/** A longer one is looked for in parts of this length, so it is found over several lines, and where it is cut off. */
const PART = 16;

function startOf(text: string, at: number): number {
  let code = 0;
  for (let next = at; next < at + SHORTEST; next++) code = (code * 131 + text.charCodeAt(next)) & 0xfffffff;
  return code;
}

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** As a program may print it: out of a URL or into one, in JSON, or on one line. */
const spellingsOf = (value: string): string[] => [
  value,
  decoded(value),
  encodeURIComponent(value.toWellFormed()),
  JSON.stringify(value).slice(1, -1),
  value.replace(/\s+/g, " "),
];

function* partsOf(value: string): Iterable<string> {
  for (let at = 0; at + PART < value.length; at += PART) yield value.slice(at, at + PART);
  if (value.length >= SHORTEST) yield value.slice(-PART);
}

export class KnownValues {
  readonly #parts = new Set<string>();
  /** By their first characters, a bit for each length that the parts have. */
  readonly #lengths = new Map<number, number>();
  #sorted: string[] | undefined;

  constructor(values: Iterable<string>) {
    for (const spelling of new Set([...values].flatMap((value) => spellingsOf(value.trim())))) {
      for (const part of partsOf(spelling)) {
        const start = startOf(part, 0);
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

  /** With them, the beginning of one that is cut off with "...". */
  *spansIn(text: string): Iterable<Span> {
    if (this.#parts.size === 0) return;
    let dots = text.indexOf("...");
    for (let at = 0; at + SHORTEST <= text.length; at++) {
      const lengths = this.#lengths.get(startOf(text, at));
      if (!lengths) continue;
      let length = PART;
      while (length >= SHORTEST && !(lengths & (1 << length) && this.#parts.has(text.slice(at, at + length)))) length--;
      if (length >= SHORTEST) yield [at, at + length];
      if (dots >= 0 && dots < at + SHORTEST) dots = text.indexOf("...", at + SHORTEST);
      if (dots >= 0 && dots < at + PART && this.#beginsAPart(text.slice(at, dots))) yield [at, dots];
    }
  }
}
