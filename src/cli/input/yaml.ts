import {
  CST,
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type ParsedNode,
  parseAllDocuments,
  type Scalar,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import { isObject } from "../../api/check-field-types.ts";
import type { FieldPath } from "../../api/finding.ts";
import { Unreadable } from "./files-folders-stdin.ts";

const MAX_DEPTH = 100;
/** Limits for a whole file. Each value, line or mark costs hundreds of bytes, and aliases can expand to billions. */
const MAX_VALUES = 1_000_000;
const MAX_LINES = 2_000_000;
const MAX_MARKS = 2_000_000;
const MAX_REPARSED = 2_000_000;

/** Where a value was written. `inner` has the origins of a map's or a list's items. */
export interface Origin {
  line: number;
  /** An unquoted scalar's own text. */
  written?: string;
  /** The line of an earlier value for the same key, which this value replaces. */
  replaces?: number;
  /** The scalar began with `!`, which YAML took for a tag and not for text. */
  isTagged?: boolean;
  inner?: Map<string | number, Origin>;
}

export interface Parsed {
  value: unknown;
  origin: Origin;
}

/** The origin of a field, or of its nearest ancestor that is in the file. */
export function originOf(root: Origin, path: FieldPath): Origin {
  const [first, ...rest] = path;
  const inner = first === undefined ? undefined : root.inner?.get(first);
  return inner ? originOf(inner, rest) : root;
}

const tooDeep = (line: number): Unreadable =>
  new Unreadable(`is nested more than ${MAX_DEPTH} deep`, "flatten it", line);

const tooMany = (limit: number, what: string, line: number): Unreadable =>
  new Unreadable(`is past the limit of ${limit.toLocaleString("en")} ${what}`, "split it into several files", line);

/** The tokens with which a value begins. The lexer emits CST.SCALAR before each unquoted value. */
const VALUE_START = new Set([CST.SCALAR, '"', "'", "[", "{", "*", CST.DOCUMENT]);
const MARK = /^([-:?,\]}]$|[&!%]|\.\.\.$)/;

/** The parser recurses and keeps all that it reads, so the lexer, which does neither, goes through the file first. */
function checkSize(text: string): void {
  let [depth, line, values, marks] = [0, 1, 0, 0];
  for (const token of new Lexer().lex(text)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    for (let at = token.indexOf("\n"); at >= 0; at = token.indexOf("\n", at + 1)) line++;
    if (depth > MAX_DEPTH) throw tooDeep(line);
    if (VALUE_START.has(token.charAt(0)) && ++values > MAX_VALUES) throw tooMany(MAX_VALUES, "values", line);
    if (line > MAX_LINES) throw tooMany(MAX_LINES, "lines", line);
    if (MARK.test(token) && ++marks > MAX_MARKS) throw tooMany(MAX_MARKS, "marks such as - and :", line);
  }
}

// kubectl reads YAML 1.1 in Go's dialect: yes, on and y are booleans, 0644 is octal, and times stay text.
const NULL = /^(|~|null|Null|NULL)$/;
const TRUE = /^(y|Y|yes|Yes|YES|on|On|ON|true|True|TRUE)$/;
const FALSE = /^(n|N|no|No|NO|off|Off|OFF|false|False|FALSE)$/;
const RADIX = /^([-+]?)(0[xX][\da-fA-F]+|0[bB][01]+|0[oO]?[0-7]+)$/;
const DECIMAL = /^[-+]?(\.\d+|\d+(\.\d*)?)([eE][-+]?\d+)?$/;

/** What an unquoted scalar means. */
function plainScalar(text: string): string | number | boolean | null {
  if (NULL.test(text)) return null;
  if (TRUE.test(text) || FALSE.test(text)) return TRUE.test(text);
  const digits = /^[-+\d]/.test(text) ? text.replaceAll("_", "") : text;
  const [, sign, radix] = RADIX.exec(digits) ?? [];
  if (radix) return (sign === "-" ? -1 : 1) * Number(radix.replace(/^0(?=\d)/, "0o"));
  return DECIMAL.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : text;
}

function scalarValue(node: Scalar.Parsed): unknown {
  const isText = node.tag ? !/:(int|float|bool|null)$/.test(node.tag) : node.type !== "PLAIN";
  return isText ? node.source : plainScalar(node.source);
}

/** Turns one document's nodes into values. The library's own conversion differs from kubectl's on merge keys and scalars. */
function convert(root: ParsedNode | null, lines: LineCounter, count: { values: number }): Parsed {
  const anchors = new Map<string, { parsed: Parsed; size: number }>();
  const lineOf = (node: ParsedNode | null): number => lines.linePos(node?.range[0] ?? 0).line;

  function visitMap(node: YAMLMap.Parsed, depth: number): Parsed {
    const entries = new Map<string, unknown>();
    const inner = new Map<string | number, Origin>();
    const own = new Map<string, number>();
    for (const pair of node.items) {
      const [key, line] = [visit(pair.key, depth).value, lineOf(pair.key)];
      const { value, origin } = visit(pair.value, depth);
      if (typeof key === "object") {
        const problem = "has a key that is not text, as an unfilled {{ template }} gives";
        throw new Unreadable(problem, "fill it in, or quote it", line);
      }
      const name = String(key as string);
      if (name !== "<<") {
        entries.set(name, value);
        inner.set(name, { ...origin, line, replaces: own.get(name) });
        own.set(name, line);
        continue;
      }
      // As in kubectl, a merge replaces the keys written above it, and the first map of a list wins.
      const sources = Array.isArray(value)
        ? value.map((item: unknown, at) => ({ value: item, origin: originOf(origin, [at]) }))
        : [{ value, origin }];
      for (const source of sources.reverse()) {
        if (!isObject(source.value))
          throw new Unreadable("merges something that is not a map", "point << at a map", line);
        for (const [merged, item] of Object.entries(source.value)) {
          entries.set(merged, item);
          inner.set(merged, { ...originOf(source.origin, [merged]), replaces: own.get(merged) });
        }
      }
    }
    return { value: Object.fromEntries(entries), origin: { line: lineOf(node), inner } };
  }

  function build(node: ParsedNode | null, depth: number): Parsed {
    const line = lineOf(node);
    if (isMap(node)) return visitMap(node, depth + 1);
    if (isScalar(node))
      return { value: scalarValue(node), origin: { line, written: node.source, isTagged: node.tag?.startsWith("!") } };
    if (isSeq(node)) {
      const items = (node.items as ParsedNode[]).map((item) => visit(item, depth + 1));
      const inner = new Map(items.map(({ origin }, at) => [at, origin]));
      return { value: items.map(({ value }) => value), origin: { line, inner } };
    }
    if (!isAlias(node)) return { value: null, origin: { line } };
    const anchor = anchors.get(node.source);
    if (!anchor) {
      const problem = "has a value that begins with *, and no anchor of that name above it";
      throw new Unreadable(problem, "put the value in quotes, or define the anchor", line);
    }
    count.values += anchor.size;
    return anchor.parsed;
  }

  function visit(node: ParsedNode | null, depth: number): Parsed {
    if (depth > MAX_DEPTH) throw tooDeep(lineOf(node));
    const before = count.values++;
    const parsed = build(node, depth);
    if (count.values > MAX_VALUES)
      throw new Unreadable(`expands to more than ${MAX_VALUES} values`, "use fewer aliases, or split it", lineOf(node));
    if (node?.anchor) anchors.set(node.anchor, { parsed, size: count.values - before });
    return parsed;
  }

  return visit(root, 0);
}

function parseAll(text: string, lineCounter: LineCounter): Document.Parsed[] {
  // The parser goes on after an error, and stack traces for a million errors would take gigabytes.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return parseAllDocuments(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter });
  } catch (error) {
    // The parser reports most stack overflows itself, but throws if it overflows while closing many blocks at once.
    throw error instanceof RangeError ? tooDeep(lineCounter.lineStarts.length) : error;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function parse(text: string): { documents: Document.Parsed[]; lines: LineCounter; problem?: YAMLError } {
  const lines = new LineCounter();
  const documents = parseAll(text, lines);
  // kubectl needs no space before a comment that follows a quote or a bracket.
  const problem = documents
    .flatMap(({ errors }) => errors)
    .find(({ message }) => !message.startsWith("Comments must be separated"));
  return { documents, lines, problem };
}

/**
 * Within quotes and brackets kubectl accepts any indentation, and the parser does not. Indentation means nothing there,
 * so each line at which the parser stops is indented further, and the text is parsed again.
 */
function parseLeniently(original: string): ReturnType<typeof parse> {
  const strict = parse(original);
  let [text, parsed] = [original, strict];
  for (let work = text.length; parsed.problem && work < MAX_REPARSED; work += text.length + 1000) {
    const { message, pos } = parsed.problem;
    const from = message.startsWith("Missing closing") ? pos[0] : text.lastIndexOf("\n", pos[0]);
    const gap = /^Missing closing|sufficiently indented/.test(message) && /\n[ \t]*(?=\S)/.exec(text.slice(from));
    if (!gap || from < 0) break;
    const at = from + gap.index + gap[0].length;
    text = text.slice(0, at) + " ".repeat(80) + text.slice(at);
    parsed = parse(text);
  }
  return parsed.problem ? strict : parsed;
}

function syntaxError({ code, message, pos }: YAMLError, lines: LineCounter, text: string): Unreadable {
  const { line } = lines.linePos(pos[0]);
  if (code === "RESOURCE_EXHAUSTION") return tooDeep(line);
  const usualFix =
    code === "TAB_AS_INDENT" ? "indent with spaces" : "check the indentation and quotes around this line";
  const fix = text.split("\n")[line - 1]?.includes("\u00a0") ? "replace this line's non-breaking spaces" : usualFix;
  // The parser's message may go on to quote the text, which may be a secret.
  return new Unreadable(`is not valid YAML (${message.replace(/: .*$/s, "")})`, fix, line);
}

/** Reads YAML or JSON documents as kubectl does. */
export function parseDocuments(written: string): Parsed[] {
  const text = written.replace(/\r\n?/g, "\n");
  checkSize(text);
  const { documents, lines, problem } = parseLeniently(text);
  if (problem) throw syntaxError(problem, lines, text);
  const count = { values: 0 };
  return documents.map(({ contents }) => convert(contents, lines, count));
}
