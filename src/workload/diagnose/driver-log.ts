// What ended a job, by its driver's log. Every function here is given a log whose secrets are masked already.
import { cut } from "../../api/reasons.ts";
import { isInfoLine, isRemark, linesIn, type Trace, tracesIn } from "./stack-traces.ts";

const MAX_LINES = 12;
const MAX_LINE_LENGTH = 240;
const MAX_TAIL_LENGTH = 1500;
export const UNCAUGHT_EXIT = 1;

const NOISE =
  /^\s+at |^\s+\.\.\. \d+ more|^\++ |^[\s^~#]*$|Kubernetes client has been closed|Unable to load native-hadoop|Using incubator modules/;
const isNoise = (line: string): boolean => isInfoLine(line) || NOISE.test(line);
const FURTHER_WORK = /Starting job: |Job \d+ finished/;

function tailOf(lines: string[], isLeftOut: (line: string) => boolean): string {
  const tail = lines.filter((line) => !isLeftOut(line)).slice(-MAX_LINES);
  const text = tail.map((line) => cut(line, MAX_LINE_LENGTH)).join("\n");
  return text.slice(-MAX_TAIL_LENGTH).toWellFormed();
}

/** For a job that hangs, the chatter is what tells where. */
export const lastLines = (log: string): string => tailOf(linesIn(log), (line) => line.trim() === "");

function withoutAsides(lines: string[], traces: Trace[]): string[] {
  const kept = [...lines];
  for (const { origin, start, end } of traces) if (origin === "aside") kept.fill("", start, end);
  return kept;
}

/** The last lines that are neither chatter, JVM stack frames, nor the errors of other threads and of clearing up. */
export function relevantLines(log: string): string {
  const lines = linesIn(log);
  return tailOf(withoutAsides(lines, tracesIn(lines)), isNoise);
}

/**
 * The exception that ended the job. Python prints one that it caught just as one that it did not, so its traceback
 * counts only with the exit code that goes with it, and if the job did not go on afterwards.
 */
export function fatalTrace(log: string, exitCode: number): Trace | undefined {
  const lines = linesIn(log);
  const traces = tracesIn(lines);
  const uncaught = traces.findLast(({ origin }) => origin === "main" || origin === "module");
  if (uncaught?.origin === "main") return uncaught;
  if (exitCode !== UNCAUGHT_EXIT) return undefined;
  const own = withoutAsides(lines, traces);
  const wentOn = ({ end }: Trace): boolean => own.slice(end).some((line) => FURTHER_WORK.test(line));
  if (uncaught && !wentOn(uncaught)) return uncaught;
  // As in `except Exception: log.exception(...); sys.exit(1)`, and its like on the JVM.
  const caught = traces.findLast(({ origin }) => origin === "caught");
  const isLastWord = caught && own.slice(caught.end).every((line) => isRemark(line) || isNoise(line));
  return isLastWord && !wentOn(caught) ? caught : undefined;
}

/** Less the frame that Python draws around a group of exceptions. */
export const oneLine = (exception: string, most: number): string => {
  const text = exception
    .replace(/\s[+|][-+ \d]*(?=\s)|Driver stacktrace:/g, " ")
    .replace(/\s+/g, " ")
    .trim();
  return cut(text, most);
};

/** The outermost exception and its root cause, in one line. */
export function summaryOf({ chains }: Trace): string {
  const all = chains.flat();
  const [outer = "", ...causes] = all.filter(
    (text) => all.length === 1 || !text.startsWith("py4j.protocol.Py4JJavaError"),
  );
  const [first, root] = [oneLine(outer, 380), oneLine(causes.at(-1) ?? "", 380)];
  return oneLine(outer, 700).includes(root.slice(0, 120))
    ? oneLine(outer, 700)
    : `${first.replace(/(?<!\.)[.:]$/, "")}, caused by ${root}`;
}
