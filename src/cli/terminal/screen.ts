// What a waiting command shows: the job's log on standard output, and its own words on standard error.
import { createLogUpdate } from "log-update";
import { cut, painted } from "./layout.ts";
import { colorsFor, printable } from "./report.ts";

export interface StageProgress {
  id: number;
  name: string;
  done: number;
  running: number;
  failed: number;
  total: number;
}

const REDRAW_MS = 100;
const MAX_BARS = 5;

/** A log that goes to a file stays as it is. */
export function printLogLine(line: string): void {
  process.stdout.write(
    `${process.stdout.isTTY ? line.replace(/\r$/, "").split("\t").map(printable).join("\t") : line}\n`,
  );
}

const tasksOf = ({ done, total, running, failed }: StageProgress): string =>
  `${done}/${total} tasks${running ? `, ${running} running` : ""}${failed ? `, ${failed} failed` : ""}`;

function bar(stage: StageProgress, columns: number): string {
  const width = Math.max(Math.min(columns - 44, 40), 8);
  const filled = Math.min(Math.floor((width * stage.done) / (stage.total || 1)), width);
  const { green, dim } = colorsFor(process.stderr);
  return `Stage ${stage.id} ${green("█".repeat(filled))}${dim("░".repeat(width - filled))} ${tasksOf(stage)}  ${dim(printable(stage.name))}`;
}

/** In a terminal, the state and the bars stay below the log. Without one, each change is a plain line. */
export class Screen {
  readonly #footer =
    process.stderr.isTTY && process.env.TERM !== "dumb"
      ? createLogUpdate(process.stderr, { showCursor: true })
      : undefined;
  #state = "";
  #stages: StageProgress[] = [];
  #timer: NodeJS.Timeout | undefined;
  #tenths = new Map<number, number>();

  log(line: string): void {
    this.#above(() => printLogLine(line));
  }

  say(text: string): void {
    this.#above(() => process.stderr.write(`${printable(text)}\n`));
  }

  state(name: string, state: string, detail: string): void {
    const words = `${printable(name)} ${painted(printable(state), process.stderr)}: ${printable(detail)}`;
    if (words === this.#state) return;
    this.#state = words;
    this.#above(() => process.stderr.write(`${words}\n`));
  }

  stages(stages: StageProgress[]): void {
    this.#stages = stages;
    if (this.#footer) return this.#drawSoon();
    const tenths = new Map(stages.map(({ id, done, total }) => [id, Math.floor((10 * done) / (total || 1))]));
    for (const stage of stages)
      if (this.#tenths.get(stage.id) !== tenths.get(stage.id))
        this.say(`Stage ${stage.id}: ${tasksOf(stage)} (${stage.name})`);
    this.#tenths = tenths;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#erase();
  }

  #isDrawn = false;

  #erase(): void {
    if (this.#isDrawn) this.#footer?.clear();
    this.#isDrawn = false;
  }

  #above(write: () => void): void {
    this.#erase();
    write();
    if (this.#footer) this.#drawSoon();
  }

  #drawSoon(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      if (this.#stages.length === 0) return this.#erase();
      const columns = process.stderr.columns || 80;
      const lines = [this.#state, ...this.#stages.slice(0, MAX_BARS).map((stage) => bar(stage, columns))];
      this.#footer?.(lines.map((line) => cut(line, columns - 1)).join("\n"));
      this.#isDrawn = true;
    }, REDRAW_MS).unref();
  }
}
