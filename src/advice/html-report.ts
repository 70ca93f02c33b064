// A run and its advice as one HTML page, with no script and nothing to fetch.
import { stringify } from "yaml";
import type { Advice } from "./finding.ts";
import { count, counted, seconds, size } from "./format.ts";
import { lengthOf, maxOf, medianOf, type Run, type Stage } from "./run-metrics.ts";

const MAX_ROWS = 60;
const MAX_PLOTS = 12;

const STYLE = `
:root { color-scheme: light dark; --line: #8884; --soft: #8882; --dim: #767676; --bar: #3b78c3; --pod: #8a94a3; --bad: #d9622b }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin: 0 } h2 { margin-top: 2.2rem } h3, p { margin: .3rem 0 } small { color: var(--dim) }
article { border-left: 4px solid var(--bad); padding: .1rem 1rem; margin: 1rem 0 }
pre { background: var(--soft); padding: .6rem .8rem; overflow-x: auto }
.row { display: grid; grid-template-columns: 7rem 1fr; align-items: center; font-size: 13px }
.track { position: relative; height: 20px; background: linear-gradient(to left, var(--line) 1px, transparent 0) 0 0 / 25% }
.track i { position: absolute; top: 3px; height: 14px; min-width: 2px; border-radius: 2px; background: var(--bar) }
.track .pod { background: var(--pod) } .track .bad { background: var(--bad) }
.axis { display: flex; justify-content: space-between; color: var(--dim) }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr)); gap: 1.5rem }
figure { margin: 0 } svg { width: 100%; fill: var(--bar) } svg.bad { fill: var(--bad) } text { fill: var(--dim); font-size: 11px } line { stroke: var(--line) }`;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

export const manifestLines = ({ change }: Advice): string =>
  Object.keys(change).length > 0 ? stringify({ spec: change }, { version: "1.1" }) : "";

const longest = (stages: Stage[], limit: number): Stage[] =>
  stages
    .toSorted((a, b) => lengthOf(b) - lengthOf(a))
    .slice(0, limit)
    .sort((a, b) => a.start - b.start);

function timeline(run: Run, flagged: Set<number | undefined>): string {
  const whole = Math.max(run.end - run.start, 1);
  const share = (ms: number): string => `${Math.min(Math.max((100 * ms) / whole, 0), 100).toFixed(2)}%`;
  const row = (label: string, [from, to]: [number, number], style: string, title: string): string =>
    `<div class="row"><span>${escaped(label)}</span><div class="track"><i class="${style}" style="left:${share(from - run.start)};width:${share(Math.min(to, run.end) - from)}" title="${escaped(`${title}, ${seconds(to - from)}`)}"></i></div></div>`;
  const ticks = [0, 1, 2, 3, 4].map((step) => `<span>${step ? seconds((whole * step) / 4) : "0"}</span>`);
  const isCut = run.executors.length > MAX_ROWS || run.stages.length > MAX_ROWS;
  return [
    `<div class="row"><span></span><div class="axis">${ticks.join("")}</div></div>`,
    ...run.executors
      .slice(0, MAX_ROWS)
      .map(({ id, addTime, end, totalCores }) => row(`Executor ${id}`, [addTime, end], "pod", `${totalCores} cores`)),
    ...longest(run.stages, MAX_ROWS).map((stage) =>
      row(`Stage ${stage.stageId}`, [stage.start, stage.end], flagged.has(stage.stageId) ? "bad" : "", stage.name),
    ),
    isCut ? `<small>These are the first ${MAX_ROWS} executors and the ${MAX_ROWS} longest stages.</small>` : "",
  ].join("\n");
}

function plot(stage: Stage, isFlagged: boolean): string {
  const times = stage.taskMetricsDistributions?.executorRunTime ?? [];
  const width = 240 / times.length;
  const bars = times.map((ms, at) => {
    const height = Math.max((100 * ms) / (maxOf(times) || 1), 1);
    return `<rect x="${(50 + at * width).toFixed(1)}" y="${(110 - height).toFixed(1)}" width="${(width - 1).toFixed(1)}" height="${height.toFixed(1)}"><title>${seconds(ms)}</title></rect>`;
  });
  const facts = [
    counted(stage.numTasks, "task"),
    `median ${seconds(medianOf(times))}`,
    stage.memoryBytesSpilled > 0 && `${size(stage.memoryBytesSpilled)} spilled`,
  ];
  return `<figure><figcaption><b>Stage ${stage.stageId}</b> <small>${facts.filter(Boolean).join(", ")}</small></figcaption>
<svg viewBox="0 0 290 128" class="${isFlagged ? "bad" : ""}" role="img" aria-label="Task times of stage ${stage.stageId}"><line x1="50" x2="290" y1="10" y2="10"/>
<text x="45" y="14" text-anchor="end">${seconds(maxOf(times))}</text><text x="45" y="112" text-anchor="end">0</text>${bars.join("")}
<text x="50" y="124">fastest</text><text x="170" y="124" text-anchor="middle">median</text><text x="290" y="124" text-anchor="end">slowest</text></svg>
<small>${escaped(stage.name)}</small></figure>`;
}

export function page(title: string, run: Run, advice: Advice[]): string {
  const flagged = new Set(advice.map(({ stage }) => stage));
  const articles = advice.map(
    (each) =>
      `<article><h3>${each.code}</h3><p>${escaped(each.message)}</p><p>${escaped(each.fix)}</p>${manifestLines(each) && `<pre>${escaped(manifestLines(each))}</pre>`}</article>`,
  );
  const measured = run.stages.filter(({ taskMetricsDistributions }) => taskMetricsDistributions);
  const plotted = new Set([...measured.filter(({ stageId }) => flagged.has(stageId)), ...longest(measured, MAX_PLOTS)]);
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escaped(title)}</title><style>${STYLE}</style>
<h1>${escaped(title)}</h1>
<small>Began ${new Date(run.start).toISOString().slice(0, 19).replace("T", " ")} UTC. ${run.hasEnded ? "Took" : "So far"} ${seconds(run.end - run.start)}. Executors: ${count(run.executors.length)}. Stages: ${count(run.stages.length)}.</small>
<h2>Advice</h2>
${articles.join("\n") || "<p>Nothing stands out.</p>"}
<h2>Timeline</h2>
${timeline(run, flagged)}
<h2>Task times</h2>
<p><small>The longest stages. Each bar is one step of 5% through a stage's tasks, from the fastest to the slowest.</small></p>
<div class="plots">${[...plotted].map((stage) => plot(stage, flagged.has(stage.stageId))).join("\n")}</div>
</html>
`;
}
