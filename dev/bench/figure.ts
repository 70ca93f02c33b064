// What a benchmark reports, and how it is printed.

export interface Figure {
  measure: string;
  unit: string;
  value: number;
  /** Measured in the same run. When there is a baseline, the target applies to value / baseline. */
  baseline?: number;
  target?: { atMost: number } | { atLeast: number };
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

export function isMissed({ value, baseline = 1, target }: Figure): boolean {
  if (!target) return false;
  return !("atMost" in target ? value / baseline <= target.atMost : value / baseline >= target.atLeast);
}

const rounded = (value: number): string => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });

/** Formats the figures as a Markdown table. */
export function tableOf(figures: Figure[]): string {
  const rows = figures.map((figure) => {
    const { measure, unit, value, baseline, target } = figure;
    const limit = target && ("atMost" in target ? `≤ ${target.atMost}` : `≥ ${target.atLeast}`);
    const compared = baseline ? [`${rounded(baseline)} ${unit}`, (value / baseline).toFixed(2)] : ["", ""];
    return [measure, `${rounded(value)} ${unit}`, ...compared, `${limit ?? ""}${isMissed(figure) ? " MISSED" : ""}`];
  });
  const head = ["Measure", "Firesteel", "Baseline", "Ratio", "Target"];
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  return [head, widths.map((width) => "-".repeat(width)), ...rows]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |\n`)
    .join("");
}
