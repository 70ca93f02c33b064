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
import type { FieldPath } from "../../api/finding.ts";
import { isObject } from "../../api/normalize.ts";
import { Unreadable } from "./unreadable.ts";
import { plainScalar } from "./yaml-scalars.ts";

const MAX_DEPTH = 100;
/** For a whole file. The parser keeps hundreds of bytes for each value, line and mark, and aliases can stand for billions. */
const MAX_VALUES = 1_000_000;
const MAX_LINES = 2_000_000;
const MAX_MARKS = 2_000_000;
const MAX_REPARSED = 2_000_000;

/** Where a value was written, and the same for all within it. */
export interface Origin {
  line: number;
  /** An unquoted scalar's own text. */
  written?: string;
  /** The line of an earlier value for the same key, which this one replaces. */
  replaces?: number;
  /** It began with `!`, which YAML took for a tag and not for text. */
  isTagged?: boolean;
  inner?: Map<string | number, Origin>;
}

export interface Parsed {
  value: unknown;
  origin: Origin;
}

/** The origin of a field, or of the nearest one around it that was written. */
export function originOf(root: Origin, path: FieldPath): Origin {
  const [first, ...rest] = path;
  const inner = first === undefined ? undefined : root.inner?.get(first);
  return inner ? originOf(inner, rest) : root;
}

const tooDeep = (line: number): Unreadable =>
  new Unreadable(`is nested more than ${MAX_DEPTH} deep`, "flatten it", line);

const tooMany = (most: number, what: string, line: number): Unreadable =>
  new Unreadable(`is past the limit of ${most.toLocaleString("en")} ${what}`, "split it into several files", line);

/** The tokens with which a value begins. The lexer puts a mark before each unquoted one. */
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

function scalarValue(node: Scalar.Parsed): unknown {
  const isText = node.tag ? !/:(int|float|bool|null)$/.test(node.tag) : node.type !== "PLAIN";
  return isText ? node.source : plainScalar(node.source);
}

/** Turns one document's nodes into values. The library's own way differs from kubectl's on merge keys and scalars. */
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
      if (typeof key === "object")
        throw new Unreadable(
          "has a key that is not text, as an unfilled {{ template }} gives",
          "fill it in, or quote it",
          line,
        );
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
      return {
        value: items.map(({ value }) => value),
        origin: { line, inner: new Map(items.map(({ origin }, at) => [at, origin])) },
      };
    }
    if (!isAlias(node)) return { value: null, origin: { line } };
    const anchor = anchors.get(node.source);
    if (!anchor)
      throw new Unreadable(
        "has a value that begins with *, and no anchor of that name above it",
        "put the value in quotes, or define the anchor",
        line,
      );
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
  // The parser goes on after an error, and a stack for each of a million would take gigabytes.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return parseAllDocuments(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false, lineCounter });
  } catch (error) {
    // It reports most overflows of its stack itself, but not one as it closes many blocks at once.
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
 * Within quotes and brackets kubectl takes any indentation, and the parser does not. It means nothing there, so each
 * line at which the parser stops is moved right.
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
  const hasHardSpace = text.split("\n")[line - 1]?.includes("\u00a0");
  const fix = code === "TAB_AS_INDENT" ? "indent with spaces" : "check the indentation and quotes around this line";
  // The parser's message may go on to quote the text, which may be a secret.
  return new Unreadable(
    `is not valid YAML (${message.replace(/: .*$/s, "")})`,
    hasHardSpace ? "replace this line's non-breaking spaces" : fix,
    line,
  );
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
