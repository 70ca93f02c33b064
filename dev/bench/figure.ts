// What a benchmark reports, and how it is printed.

export interface Figure {
  measure: string;
  unit: string;
  value: number;
  /** Measured in the same run. When there is a baseline, the target applies to value / baseline. */
  baseline?: number;
  /** The lowest and the highest of the rounds: of the ratio if there is a baseline, and otherwise of the value. */
  spread?: [number, number];
  target?: { atMost: number } | { atLeast: number };
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

/** The medians of some rounds, with their spread. Each round's ratio is to the baseline of that same round. */
export function ofRounds(values: number[], baselines?: number[]): Pick<Figure, "value" | "baseline" | "spread"> {
  const ratios = values.map((value, round) => value / (baselines?.[round] ?? 1));
  const spread: Figure["spread"] = [Math.min(...ratios), Math.max(...ratios)];
  return { value: median(values), baseline: baselines && median(baselines), spread };
}

export function isMissed({ value, baseline = 1, target }: Figure): boolean {
  if (!target) return false;
  return !("atMost" in target ? value / baseline <= target.atMost : value / baseline >= target.atLeast);
}

const rounded = (value: number): string => value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 1 : 0 });

/** Formats the figures as a Markdown table. */
export function tableOf(figures: Figure[]): string {
  const rows = figures.map((figure) => {
    const { measure, unit, value, baseline, spread, target } = figure;
    const limit = target && ("atMost" in target ? `≤ ${target.atMost}` : `≥ ${target.atLeast}`);
    const compared = baseline ? [`${rounded(baseline)} ${unit}`, (value / baseline).toFixed(2)] : ["", ""];
    const range = spread?.map((end) => (baseline ? end.toFixed(2) : rounded(end))).join(" to ") ?? "";
    const verdict = `${limit ?? ""}${isMissed(figure) ? " MISSED" : ""}`;
    return [measure, `${rounded(value)} ${unit}`, ...compared, range, verdict];
  });
  const head = ["Measure", "Firesteel", "Baseline", "Ratio", "Spread", "Target"];
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  return [head, widths.map((width) => "-".repeat(width)), ...rows]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |\n`)
    .join("");
}
