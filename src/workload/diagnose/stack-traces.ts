// The stack traces in a log, the JVM's and Python's. Standard output and error are merged in it line by line, so the
// records of a logger can fall in the middle of a trace.

export interface Trace {
  /**
   * Each exception as `Type: message`, the outermost first. Every list is one exception with its causes; a later list is
   * one that Python had been handling.
   */
  chains: string[][];
  /** The JVM's stack frames. */
  frames: string[];
  /**
   * `main` ended the JVM's main thread, and `module` went up to Python's top level. The job printed a `caught` one itself.
   * An `aside` is another thread's, or comes from clearing up.
   */
  origin: "main" | "module" | "caught" | "aside";
  /** Its first line, and the one after its last frame or exception. */
  start: number;
  end: number;
}

/** A line of log4j or of Python's logging, as text or JSON. */
const RECORD = /^(?:[\d[{].{0,80}?\b)?(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL|CRITICAL)\b/;

const TRACEBACK = "Traceback (most recent call last):";
const JVM_THREAD = /Exception in thread "([^"]*)" (.*)/;
const JVM_FRAME = /^\s+(at \S+\(|\.\.\. \d+ |Suppressed: |Caused by: )/;
const JVM_EXCEPTION = /^(?=[\w.$]+(:|$))([a-z]\w*\.)+[\w$]*(Exception|Error|Throwable)/;
const PYTHON_EXCEPTION = /^[A-Za-z_][\w.<>]*(:|$)/;
const PYTHON_LINK = /^(The above exception was the direct cause|During handling of the above exception)/;
const PYTHON_ASIDE =
  /^(Exception in thread [^"].*:$|Exception ignored |Error in atexit|--- Logging error|Process \S+:$|Exception \w+ during processing)/;
const SPARK_ASIDE = /(Utils|ShutdownHookManager)\W.{0,40}(Uncaught exception in thread|ShutdownHook ')/;
/** A script that does not compile has no traceback. */
const SYNTAX_ERROR = /^ {2}File ".*", line \d+$/;
/** How Spark leads from an exception's message into the traceback of a Python worker. */
const BEFORE_WORKERS_TRACEBACK = /(stack trace below\.|Python worker:|Exception:)$/;
const MAX_MESSAGE_LINES = 200;
const MAX_MESSAGE_LENGTH = 8000;
const MAX_CHAINS = 20;

export const isRecord = (line: string): boolean => RECORD.test(line);

/** A record below the level ERROR, or a line of the JVM exception that comes with one. */
export const isRemark = (line: string): boolean =>
  /(INFO|DEBUG|TRACE|WARN|WARNING)$/.test(RECORD.exec(line)?.[0] ?? "") ||
  JVM_EXCEPTION.test(line) ||
  line.startsWith("Caused by: ");

export const isInfoLine = (line: string): boolean => /(INFO|DEBUG|TRACE)$/.test(RECORD.exec(line)?.[0] ?? "");

const startsTraceback = (line: string): boolean =>
  line.endsWith(TRACEBACK) && !/^\s|: Traceback/.test(line) && !RECORD.test(line);
const startsAnother = (line: string): boolean =>
  JVM_THREAD.test(line) || PYTHON_ASIDE.test(line) || PYTHON_LINK.test(line) || startsTraceback(line);

/** Reads one exception with its causes, a line at a time. */
class ChainReader {
  readonly chain: string[] = [];
  readonly frames: string[] = [];
  /** The line after the last that is surely its own. Plain text after a Python exception may be anything. */
  end: number;
  /** The line at which reading stopped. */
  readonly stop: number;
  #place: "pythonFrames" | "message" | "jvmFrames";
  /** Of the last exception, its first line and the last that has any words. The whole is too long to search at each line. */
  #isPy4JCall = false;
  #lastWords = "";
  /** The line of the next frame, once it has been looked for. */
  #frameAhead = 0;
  readonly #lines: string[];

  /** Without `first`, Python's frames come before the exception. */
  constructor(lines: string[], start: number, first?: string) {
    this.#lines = lines;
    this.end = start + 1;
    this.#place = "pythonFrames";
    if (first !== undefined) this.#add(first, start);
    let at = start + 1;
    while (at < lines.length && this.#take(lines[at] ?? "", at)) at++;
    this.stop = at;
  }

  #add(exception: string, at: number): true {
    this.chain.push(exception.replace(TRACEBACK, ""));
    this.#isPy4JCall = exception.includes("An error occurred while calling");
    this.#lastWords = exception.replace(TRACEBACK, "").trimEnd();
    this.#place = exception.endsWith(TRACEBACK) ? "pythonFrames" : "message";
    this.end = at + 1;
    return true;
  }

  get #awaitsMessage(): boolean {
    return this.#place === "message" && this.#lastWords.endsWith(":");
  }

  /** Whether the line is still a part of this trace, or only falls in the middle of it. */
  #take(line: string, at: number): boolean {
    if (line === TRACEBACK && this.#place === "message" && BEFORE_WORKERS_TRACEBACK.test(this.#lastWords)) {
      this.#place = "pythonFrames";
      return true;
    }
    // A message that goes on in the next line may well begin with ERROR, though not with a record's time.
    const isMessage = this.#awaitsMessage && /^[A-Z]+ /.test(line);
    if (RECORD.test(line) && !isMessage) return this.#place === "pythonFrames" || this.#resumesAfter(at);
    if (startsAnother(line)) return false;
    if (this.#place === "pythonFrames") {
      const isRecords = RECORD.test(this.#lines[at - 1] ?? "") && JVM_FRAME.test(this.#lines[at + 1] ?? "");
      return !PYTHON_EXCEPTION.test(line) || isRecords || this.#add(line, at);
    }
    if (line.startsWith("Caused by: ")) return this.#add(line.slice(11), at);
    // Py4J's own line says only that a call failed; the JVM's exception is on the next.
    if (line.startsWith(": ") && this.#isPy4JCall) return this.#add(line.slice(2), at);
    if (JVM_FRAME.test(line)) {
      this.frames.push(line);
      this.#place = "jvmFrames";
      this.end = at + 1;
      return true;
    }
    const startsTrace = JVM_EXCEPTION.test(line) && JVM_FRAME.test(this.#lines[at + 1] ?? "");
    if (startsTrace && !/:\s*$/.test(this.#lines[at - 1] ?? "")) return false;
    // Spark puts a task's frames, and then more words, into the message of the driver's exception.
    if (this.#place === "jvmFrames") return line.trim() === "" || this.#hasFramesAhead(at);
    if (SYNTAX_ERROR.test(line)) return false;
    const [last = "", words] = [this.chain.at(-1), line.replace(TRACEBACK, "")];
    if (last.length < MAX_MESSAGE_LENGTH) this.chain[this.chain.length - 1] = `${last}\n${words}`;
    this.#lastWords = words.trimEnd() || this.#lastWords;
    if (line.endsWith(TRACEBACK)) this.#place = "pythonFrames";
    return true;
  }

  /** A record that names an exception brings frames and causes of its own. */
  #resumesAfter(at: number): boolean {
    const [record = "", next = ""] = this.#lines.slice(at, at + 2);
    const goesOn = RECORD.test(next) || JVM_FRAME.test(next) || /^(Caused by)?: /.test(next) || this.#awaitsMessage;
    return goesOn && !/Exception|Error\b|Lost task|Job aborted/.test(record);
  }

  #hasFramesAhead(at: number): boolean {
    if (at < this.#frameAhead) return true;
    const ahead = this.#lines.slice(at, at + MAX_MESSAGE_LINES);
    const next = ahead.findIndex(
      (line) => JVM_FRAME.test(line) || RECORD.test(line) || JVM_EXCEPTION.test(line) || startsAnother(line),
    );
    this.#frameAhead = at + next;
    return JVM_FRAME.test(ahead[next] ?? "");
  }
}

/** Python frames a group of exceptions. */
export const linesIn = (log: string): string[] =>
  log.split(/\r?\n/).map((line) => line.replace(/^ {2}(\+ Exception Group |\| )/, ""));

/**
 * The trace that starts at a line, if one does. Its `end` is where the search goes on, also if it has no exception.
 * `progress` has how far any reader has come. A JVM exception that one took for a message is not read again, or each line
 * of a log could start a reading of all the rest.
 */
function traceAt(lines: string[], at: number, progress: { stop: number }): Trace | undefined {
  const [line = "", next = ""] = [lines[at], lines[at + 1]];
  const read = (origin: Trace["origin"], from: number, first?: string): Trace => {
    const { chain, frames, end, stop } = new ChainReader(lines, from, first);
    progress.stop = Math.max(progress.stop, stop);
    return { chains: [chain], frames, origin, start: at, end: chain.length > 0 ? end : stop };
  };
  const isUnread = at >= progress.stop;
  if (RECORD.test(line))
    return isUnread && SPARK_ASIDE.test(line) && JVM_EXCEPTION.test(next) ? read("aside", at + 1, next) : undefined;
  const [, thread, thrown] = JVM_THREAD.exec(line) ?? [];
  if (thrown !== undefined)
    return read(thread === "main" && !thrown.includes("SparkUserAppException") ? "main" : "aside", at, thrown);
  if (isUnread && JVM_EXCEPTION.test(line)) {
    const printed = read("caught", at, line);
    return printed.frames.some((frame) => frame.includes("SparkSubmit.main")) ? printed : undefined;
  }
  if (PYTHON_ASIDE.test(line) && startsTraceback(next)) return read("aside", at + 1);
  if (!startsTraceback(line) && !SYNTAX_ERROR.test(line)) return undefined;
  const trace = read("module", at);
  const outermost = lines.slice(at, trace.end).find((frame) => frame.startsWith('  File "')) ?? "";
  return /, in (?!<module>|_run_module_as_main)/.test(outermost) ? { ...trace, origin: "caught" } : trace;
}

/** The newest exceptions, and the one that it all began with. */
function linked({ chains }: Trace, handled: Trace): string[][] {
  return [...chains, ...handled.chains].toSpliced(MAX_CHAINS - 1, handled.chains.length < MAX_CHAINS ? 0 : 1);
}

export function tracesIn(lines: string[]): Trace[] {
  const traces: Trace[] = [];
  const progress = { stop: 0 };
  let isLinked = false;
  for (let at = 0; at < lines.length; at++) {
    isLinked ||= PYTHON_LINK.test(lines[at] ?? "");
    const trace = traceAt(lines, at, progress);
    if (!trace) continue;
    at = trace.end - 1;
    const handled = isLinked ? traces.pop() : undefined;
    isLinked = false;
    if (handled) Object.assign(trace, { chains: linked(trace, handled), start: handled.start });
    if (handled?.origin === "aside") trace.origin = "aside";
    if (trace.chains.some((chain) => chain.length > 0)) traces.push(trace);
  }
  return traces;
}
