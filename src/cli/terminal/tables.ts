// Tables and paragraphs that fit a terminal. All text goes through `printable` here. With no terminal nothing is wrapped.
// Commands import this file lazily, since string-width loads Unicode tables that would cost the operator 3 MiB.
import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";
import { cut } from "../../api/reasons.ts";
import type { Cell } from "../../controllers/describe.ts";
import { colorsFor, printable } from "./print.ts";

const GAP = "  ";
/** A last column that would be narrower than this goes under its row. */
const MIN_LAST_COLUMN = 24;
/** Every cell is padded to the longest in its column, and anyone in the cluster may have written that cell. */
const MAX_CELL_LENGTH = 2000;

const widthOf = (stream: NodeJS.WriteStream): number => (stream.isTTY && stream.columns) || Number.POSITIVE_INFINITY;

export function fitToWidth(text: string, width: number): string {
  return stringWidth(text) <= width
    ? text
    : `${wrapAnsi(text, Math.max(width - 1, 1), { hard: true, wordWrap: false, trim: false }).split("\n")[0]}…`;
}

export function colorState(word: string, stream: NodeJS.WriteStream = process.stdout): string {
  const { green, red, yellow } = colorsFor(stream);
  if (/^(completed|running|runninghealthy|registered|ready|scheduled|ok)$/i.test(word)) return green(word);
  if (/fail|^refused$/i.test(word)) return red(word);
  return /^(suspend|notready|unknown|skipped)/i.test(word) ? yellow(word) : word;
}

/** `label` and then `text`, which is wrapped below itself. */
function withHangingIndent(label: string, text: string): string {
  const room = widthOf(process.stdout) - stringWidth(label);
  if (!Number.isFinite(room)) return (label + text).trimEnd();
  const indent = room < MIN_LAST_COLUMN && stringWidth(text) > room ? "    " : undefined;
  const lines = wrapAnsi(text, indent ? widthOf(process.stdout) - indent.length : room, { hard: true }).split("\n");
  if (indent) return [label.trimEnd(), ...lines.map((line) => indent + line)].join("\n");
  return (label + lines.join(`\n${" ".repeat(stringWidth(label))}`)).trimEnd();
}

/** Drops the columns that are marked `?`, from the right, until the rest fit the terminal. */
function columnsThatFit<Column extends { header: string; width: number }>(columns: Column[]): Column[] {
  const leading = columns.slice(0, -1).reduce((sum, { width }) => sum + width + GAP.length, 0);
  const needed = leading + Math.min(columns.at(-1)?.width ?? 0, MIN_LAST_COLUMN);
  const spare = needed > widthOf(process.stdout) && columns.findLast(({ header }) => header.endsWith("?"));
  return spare ? columnsThatFit(columns.filter((column) => column !== spare)) : columns;
}

/**
 * The last column wraps. A header that ends in `?` marks a column that a narrow terminal can do without, and one that
 * ends in `!` a column of states.
 */
export function table(headers: string[], rows: Cell[][], { isHeaded = true } = {}): string {
  const names = headers.map((header) => header.replace(/[?!]$/, ""));
  const lines = [
    ...(isHeaded ? [names] : []),
    ...rows.map((row) => row.map((cell) => printable(cut(String(cell ?? ""), MAX_CELL_LENGTH)))),
  ];
  const columnWidth = (at: number): number =>
    lines.reduce((max, line) => Math.max(max, stringWidth(line[at] ?? "")), 0);
  const filled = headers
    .map((header, at) => ({ header, at, width: columnWidth(at) }))
    .filter(({ at }) => rows.some((row) => (row[at] ?? "") !== ""));
  const columns = columnsThatFit(filled);
  const { dim } = colorsFor(process.stdout);
  return lines
    .map((line, number) => {
      const cells = columns.map(({ header, at, width }, index) => {
        const text = line[at] ?? "";
        const shown = isHeaded && number === 0 ? dim(text) : header.endsWith("!") ? colorState(text) : text;
        return index < columns.length - 1 ? shown + " ".repeat(width - stringWidth(text)) + GAP : shown;
      });
      return withHangingIndent(cells.slice(0, -1).join(""), cells.at(-1) ?? "");
    })
    .join("\n");
}

/** Names and values. Those with no value are left out. */
export function facts(entries: Record<string, Cell>): string {
  const rows = Object.entries(entries).flatMap(([name, value]) =>
    value === undefined || value === "" ? [] : [[`${name}:`, value]],
  );
  return table(["", ""], rows, { isHeaded: false });
}
