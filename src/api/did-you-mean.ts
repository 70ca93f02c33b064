import { distance } from "fastest-levenshtein";

/** An edit distance costs the product of the two lengths, so a longer name gets no guess. */
const MAX_GUESSED_LENGTH = 200;

/** The known name that `name` is most likely a misspelling of, if any is near enough. */
export function nearestName(name: string, known: Iterable<string>, maxEdits = 2): string | undefined {
  if (name.length > MAX_GUESSED_LENGTH) return undefined;
  const wanted = name.toLowerCase();
  let best: string | undefined;
  let bound = Math.min(maxEdits, Math.floor(name.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - wanted.length) >= bound) continue;
    const edits = distance(wanted, candidate.toLowerCase());
    if (edits < bound) [best, bound] = [candidate, edits];
  }
  return best;
}
