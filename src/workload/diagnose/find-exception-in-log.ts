// Picks out the lines and the exception that matter in a driver's log. The caller must have masked the log's secrets.
import { cut } from "../../api/reasons.ts";
import { findTraces, isBelowErrorLevel, isInfoLine, splitLines, type Trace } from "./stack-traces.ts";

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

/** Keeps the INFO lines, since they show where a job hangs. */
export const lastLines = (log: string): string => tailOf(splitLines(log), (line) => line.trim() === "");

function withoutBackgroundTraces(lines: string[], traces: Trace[]): string[] {
  const kept = [...lines];
  for (const { origin, start, end } of traces) if (origin === "background") kept.fill("", start, end);
  return kept;
}

/** The last lines, without INFO lines, JVM stack frames, and the errors of other threads and of clean-up. */
export function relevantLines(log: string): string {
  const lines = splitLines(log);
  return tailOf(withoutBackgroundTraces(lines, findTraces(lines)), isNoise);
}

/**
 * The exception that ended the job. Python prints caught and uncaught exceptions alike, so a traceback counts only if
 * the exit code is that of an uncaught exception and the job did no more work afterwards.
 */
export function findFatalTrace(log: string, exitCode: number): Trace | undefined {
  const lines = splitLines(log);
  const traces = findTraces(lines);
  const uncaught = traces.findLast(({ origin }) => origin === "main" || origin === "module");
  if (uncaught?.origin === "main") return uncaught;
  if (exitCode !== UNCAUGHT_EXIT) return undefined;
  const own = withoutBackgroundTraces(lines, traces);
  const wentOn = ({ end }: Trace): boolean => own.slice(end).some((line) => FURTHER_WORK.test(line));
  if (uncaught && !wentOn(uncaught)) return uncaught;
  // As in `except Exception: log.exception(...); sys.exit(1)`, or the same on the JVM.
  const caught = traces.findLast(({ origin }) => origin === "caught");
  const endsLog = caught && own.slice(caught.end).every((line) => isBelowErrorLevel(line) || isNoise(line));
  return endsLog && !wentOn(caught) ? caught : undefined;
}

/** Also drops the border that Python draws around an exception group. */
export const oneLine = (exception: string, maxLength: number): string => {
  const text = exception
    .replace(/\s[+|][-+ \d]*(?=\s)|Driver stacktrace:/g, " ")
    .replace(/\s+/g, " ")
    .trim();
  return cut(text, maxLength);
};

/** The outermost exception and its root cause, in one line. */
export function summarizeTrace({ chains }: Trace): string {
  const all = chains.flat();
  const [outer = "", ...causes] = all.filter(
    (text) => all.length === 1 || !text.startsWith("py4j.protocol.Py4JJavaError"),
  );
  const [first, root] = [oneLine(outer, 380), oneLine(causes.at(-1) ?? "", 380)];
  return oneLine(outer, 700).includes(root.slice(0, 120))
    ? oneLine(outer, 700)
    : `${first.replace(/(?<!\.)[.:]$/, "")}, caused by ${root}`;
}
