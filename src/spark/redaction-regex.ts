// A user's spark.redaction.regex, which is never run as a regular expression.

/** Words that must all come in a text, in this order and in any case. */
export type RedactionPattern = string[];

const MAX_PATTERNS = 100;

/**
 * The expression's plain words. They mask at least as much, and running a slow expression would
 * stall every other application.
 */
export function redactionPatterns(regex: string | undefined): RedactionPattern[] {
  const alternatives = (regex ?? "")
    .toLowerCase()
    .replace(/\(\?[a-z]*:?\)?/g, "(")
    .replace(/\\.|\[[^[\]]*\]/g, " ")
    .split(/[()|]/);
  return alternatives
    .map((text) => text.replace(/[\w-](?=[?*{])|\{[\d,]*\}/g, " ").match(/[\w-]+/g) ?? [])
    .filter((words) => words.some((word) => word.length > 1))
    .slice(0, MAX_PATTERNS);
}

export function matchesAny(text: string, patterns: RedactionPattern[]): boolean {
  const lower = patterns.length > 0 ? text.toLowerCase() : "";
  return patterns.some((words) => {
    let from = 0;
    return words.every((word) => (from = lower.indexOf(word, from) + 1) > 0);
  });
}
