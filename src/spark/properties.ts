// Java's properties format, as Spark reads it: in UTF-8, through java.util.Properties.

const ESCAPES: Record<string, string> = { "\t": "t", "\n": "n", "\r": "r", "\f": "f" };
const UNESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** A character's \u escape, which Java, JSON and YAML all read. */
export const unicodeEscape = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

function escapeText(text: string): string {
  return text
    .replace(/[\\=:#!\t\n\r\f]/g, (character) => `\\${ESCAPES[character] ?? character}`)
    .replace(/[\p{Cc}\p{Cs}]/gu, unicodeEscape);
}

export function formatProperties(entries: Iterable<readonly [string, string]>): string {
  let text = "";
  for (const [key, value] of entries) {
    text += `${escapeText(key).replaceAll(" ", "\\ ")}=${escapeText(value).replace(/^ /, "\\ ")}\n`;
  }
  return text;
}

function unescapeText(text: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.?)/gs, (_, escaped: string) =>
    escaped.length === 5 ? String.fromCharCode(Number.parseInt(escaped.slice(1), 16)) : (UNESCAPES[escaped] ?? escaped),
  );
}

function endsInEscape(line: string): boolean {
  let end = line.length;
  while (line[end - 1] === "\\") end--;
  return (line.length - end) % 2 === 1;
}

function* logicalLines(text: string): Generator<string> {
  let pending = "";
  for (const physical of text.split(/\r\n|\r|\n/)) {
    const line = physical.replace(/^[ \t\f]+/, "");
    if (pending === "" && /^([#!]|$)/.test(line)) continue;
    const continues = endsInEscape(line);
    pending += continues ? line.slice(0, -1) : line;
    if (continues) continue;
    yield pending;
    pending = "";
  }
  if (pending) yield pending;
}

/** Reads a file such as spark-defaults.conf. Unlike Java, it skips a byte-order mark. */
export function parseProperties(text: string): Map<string, string> {
  const entries = new Map<string, string>();
  for (const line of logicalLines(text.replace(/^\uFEFF/, ""))) {
    const [, key = "", value = ""] = /^((?:\\.|[^\\=: \t\f])*)[ \t\f]*[=:]?[ \t\f]*(.*)$/s.exec(line) ?? [];
    entries.set(unescapeText(key), unescapeText(value));
  }
  return entries;
}
