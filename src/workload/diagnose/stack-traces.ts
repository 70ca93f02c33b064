// Finds the JVM's and Python's stack traces in a log. A pod's log merges standard output and error line by line, so a
// logger's records can fall in the middle of a trace.

export interface Trace {
  /**
   * Each chain is an exception and its causes, as `Type: message`, outermost first. A later chain is an exception that
   * Python was handling when the chain before it was raised.
   */
  chains: string[][];
  /** The JVM's stack frames. */
  frames: string[];
  /**
   * `main` ended the JVM's main thread, and `module` reached Python's top level. `caught` was printed by the job itself.
   * `background` comes from another thread, or from clean-up at exit.
   */
  origin: "main" | "module" | "caught" | "background";
  /** The index of the first line, and of the line after the last frame or exception. */
  start: number;
  end: number;
}

/** A line of log4j or of Python's logging, as text or JSON. */
const LOG_RECORD = /^(?:[\d[{].{0,80}?\b)?(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL|CRITICAL)\b/;

const TRACEBACK = "Traceback (most recent call last):";
const JVM_THREAD = /Exception in thread "([^"]*)" (.*)/;
const JVM_FRAME = /^\s+(at \S+\(|\.\.\. \d+ |Suppressed: |Caused by: )/;
const JVM_EXCEPTION = /^(?=[\w.$]+(:|$))([a-z]\w*\.)+[\w$]*(Exception|Error|Throwable)/;
const PYTHON_EXCEPTION = /^[A-Za-z_][\w.<>]*(:|$)/;
const PYTHON_CHAINING = /^(The above exception was the direct cause|During handling of the above exception)/;
const PYTHON_BACKGROUND =
  /^(Exception in thread [^"].*:$|Exception ignored |Error in atexit|--- Logging error|Process \S+:$|Exception \w+ during processing)/;
const SPARK_BACKGROUND = /(Utils|ShutdownHookManager)\W.{0,40}(Uncaught exception in thread|ShutdownHook ')/;
/** A script that does not compile has no traceback. */
const SYNTAX_ERROR = /^ {2}File ".*", line \d+$/;
/** The text with which Spark introduces a Python worker's traceback inside an exception's message. */
const BEFORE_WORKER_TRACEBACK = /(stack trace below\.|Python worker:|Exception:)$/;
/** A Connect client ends a message with this line, the name of the server's exception, and its frames. */
const BEFORE_SERVER_FRAMES = "JVM stacktrace:";
const MAX_MESSAGE_LINES = 200;
const MAX_MESSAGE_LENGTH = 8000;
const MAX_CHAINS = 20;

export const isLogRecord = (line: string): boolean => LOG_RECORD.test(line);

/** A record below the level ERROR, or a line of the JVM exception that such a record may print. */
export const isBelowErrorLevel = (line: string): boolean =>
  /(INFO|DEBUG|TRACE|WARN|WARNING)$/.test(LOG_RECORD.exec(line)?.[0] ?? "") ||
  JVM_EXCEPTION.test(line) ||
  line.startsWith("Caused by: ");

export const isInfoLine = (line: string): boolean => /(INFO|DEBUG|TRACE)$/.test(LOG_RECORD.exec(line)?.[0] ?? "");

const startsTraceback = (line: string): boolean =>
  line.endsWith(TRACEBACK) && !/^\s|: Traceback/.test(line) && !LOG_RECORD.test(line);
const startsAnotherTrace = (line: string): boolean =>
  JVM_THREAD.test(line) || PYTHON_BACKGROUND.test(line) || PYTHON_CHAINING.test(line) || startsTraceback(line);

/** Reads one exception with its causes, a line at a time. Each `take` method returns whether the trace goes on. */
class ChainReader {
  readonly chain: string[] = [];
  readonly frames: string[] = [];
  /** The line after the last that surely belongs to the trace. Plain text after a Python exception may be anything. */
  end: number;
  /** The line at which reading stopped. */
  readonly stop: number;
  #section: "pythonFrames" | "message" | "jvmFrames" = "pythonFrames";
  /** These two describe the latest exception, whose whole text is too long to search again at each line. */
  #isPy4JCall = false;
  #lastMessageLine = "";
  /** The line of the next frame, kept so that no line is searched twice for a frame. */
  #nextFrame = 0;
  readonly #lines: string[];

  /** A JVM trace begins with its `exception`. A Python traceback begins with frames, and passes none. */
  constructor(lines: string[], start: number, exception?: string) {
    this.#lines = lines;
    this.end = start + 1;
    if (exception !== undefined) this.#takeException(exception, start);
    let at = start + 1;
    while (at < lines.length && this.#takeLine(lines[at] ?? "", at)) at++;
    this.stop = at;
  }

  get #awaitsMessage(): boolean {
    return this.#section === "message" && this.#lastMessageLine.endsWith(":");
  }

  #takeLine(line: string, at: number): boolean {
    if (line === TRACEBACK && this.#section === "message" && BEFORE_WORKER_TRACEBACK.test(this.#lastMessageLine)) {
      this.#section = "pythonFrames";
      return true;
    }
    // The next line of a message may well begin with ERROR, though not with a log record's timestamp.
    const isMessage = this.#awaitsMessage && /^[A-Z]+ /.test(line);
    if (LOG_RECORD.test(line) && !isMessage) return this.#section === "pythonFrames" || this.#resumesAfterRecord(at);
    if (startsAnotherTrace(line)) return false;
    if (this.#section !== "pythonFrames") return this.#takeLineAfterException(line, at);
    const belongsToRecord = LOG_RECORD.test(this.#lines[at - 1] ?? "") && this.#isFrame(at + 1);
    return !PYTHON_EXCEPTION.test(line) || belongsToRecord || this.#takeException(line, at);
  }

  #takeLineAfterException(line: string, at: number): boolean {
    if (line.startsWith("Caused by: ")) return this.#takeException(line.slice(11), at);
    // Py4J's own line says only that a call failed; the JVM's exception is on the next line.
    if (line.startsWith(": ") && this.#isPy4JCall) return this.#takeException(line.slice(2), at);
    if (this.#isFrame(at)) {
      this.frames.push(line);
      this.#section = "jvmFrames";
      this.end = at + 1;
      return true;
    }
    const startsJvmTrace = JVM_EXCEPTION.test(line) && this.#isFrame(at + 1);
    if (startsJvmTrace && !/:\s*$/.test(this.#lines[at - 1] ?? "")) return false;
    // Spark puts a task's frames, and then more text, into the message of the driver's exception.
    if (this.#section === "jvmFrames") return line.trim() === "" || this.#hasFramesAhead(at);
    return !SYNTAX_ERROR.test(line) && this.#takeMessageLine(line);
  }

  #takeException(line: string, at: number): true {
    const exception = line.replace(TRACEBACK, "");
    this.chain.push(exception);
    this.#isPy4JCall = line.includes("An error occurred while calling");
    this.#lastMessageLine = exception.trimEnd();
    this.#section = line.endsWith(TRACEBACK) ? "pythonFrames" : "message";
    this.end = at + 1;
    return true;
  }

  #takeMessageLine(line: string): true {
    const [exception = "", text] = [this.chain.at(-1), line.replace(TRACEBACK, "")];
    const announcesFrames = [line, this.#lastMessageLine].includes(BEFORE_SERVER_FRAMES);
    if (exception.length < MAX_MESSAGE_LENGTH && !announcesFrames)
      this.chain[this.chain.length - 1] = `${exception}\n${text}`;
    this.#lastMessageLine = text.trimEnd() || this.#lastMessageLine;
    if (line.endsWith(TRACEBACK)) this.#section = "pythonFrames";
    return true;
  }

  #isFrame(at: number): boolean {
    return JVM_FRAME.test(this.#lines[at] ?? "");
  }

  /** A log record that names an exception ends the trace, since the frames and causes that follow are the record's. */
  #resumesAfterRecord(at: number): boolean {
    const [record = "", next = ""] = this.#lines.slice(at, at + 2);
    const goesOn = LOG_RECORD.test(next) || JVM_FRAME.test(next) || /^(Caused by)?: /.test(next) || this.#awaitsMessage;
    return goesOn && !/Exception|Error\b|Lost task|Job aborted/.test(record);
  }

  #hasFramesAhead(at: number): boolean {
    if (at < this.#nextFrame) return true;
    const ahead = this.#lines.slice(at, at + MAX_MESSAGE_LINES);
    const next = ahead.findIndex(
      (line) => JVM_FRAME.test(line) || LOG_RECORD.test(line) || JVM_EXCEPTION.test(line) || startsAnotherTrace(line),
    );
    this.#nextFrame = at + next;
    return JVM_FRAME.test(ahead[next] ?? "");
  }
}

/** Also strips the border that Python draws around an exception group. */
export const splitLines = (log: string): string[] =>
  log.split(/\r?\n/).map((line) => line.replace(/^ {2}(\+ Exception Group |\| )/, ""));

/** `skip` counts the lines that only announce the trace. */
type TraceStart = { origin: Trace["origin"]; exception?: string; skip?: number };

function matchTraceStart(line: string, next: string, isUnread: boolean): TraceStart | undefined {
  if (LOG_RECORD.test(line)) {
    const announcesTrace = isUnread && SPARK_BACKGROUND.test(line) && JVM_EXCEPTION.test(next);
    return announcesTrace ? { origin: "background", exception: next, skip: 1 } : undefined;
  }
  const [, thread, exception] = JVM_THREAD.exec(line) ?? [];
  if (exception !== undefined)
    return {
      origin: thread === "main" && !exception.includes("SparkUserAppException") ? "main" : "background",
      exception,
    };
  if (isUnread && JVM_EXCEPTION.test(line)) return { origin: "caught", exception: line };
  if (PYTHON_BACKGROUND.test(line) && startsTraceback(next)) return { origin: "background", skip: 1 };
  return startsTraceback(line) || SYNTAX_ERROR.test(line) ? { origin: "module" } : undefined;
}

/**
 * The trace that starts at a line, if any. The search goes on at the trace's `end`, even if it holds no exception.
 * `progress.stop` is the furthest line read so far. A JVM exception before that line was part of a message and is not
 * read again; otherwise each line could start a read of the whole rest of the log.
 */
function readTrace(lines: string[], at: number, progress: { stop: number }): Trace | undefined {
  const match = matchTraceStart(lines[at] ?? "", lines[at + 1] ?? "", at >= progress.stop);
  if (!match) return undefined;
  const { origin, exception, skip = 0 } = match;
  const { chain, frames, end, stop } = new ChainReader(lines, at + skip, exception);
  progress.stop = Math.max(progress.stop, stop);
  const trace = { chains: [chain], frames, origin, start: at, end: chain.length > 0 ? end : stop };
  if (origin === "caught") return frames.some((frame) => frame.includes("SparkSubmit.main")) ? trace : undefined;
  if (origin !== "module") return trace;
  const outermost = lines.slice(at, trace.end).find((frame) => frame.startsWith('  File "')) ?? "";
  return /, in (?!<module>|_run_module_as_main)/.test(outermost) ? { ...trace, origin: "caught" } : trace;
}

/** Joins a trace to the one that Python was handling. Past the limit, the newest chains and the very first are kept. */
function joinTraces(trace: Trace, handled: Trace): Trace {
  const excess = handled.chains.length < MAX_CHAINS ? 0 : 1;
  const chains = [...trace.chains, ...handled.chains].toSpliced(MAX_CHAINS - 1, excess);
  const origin = handled.origin === "background" ? "background" : trace.origin;
  return { ...trace, chains, origin, start: handled.start };
}

export function findTraces(lines: string[]): Trace[] {
  const traces: Trace[] = [];
  const progress = { stop: 0 };
  let isChained = false;
  for (let at = 0; at < lines.length; at++) {
    isChained ||= PYTHON_CHAINING.test(lines[at] ?? "");
    const found = readTrace(lines, at, progress);
    if (!found) continue;
    at = found.end - 1;
    const handled = isChained ? traces.pop() : undefined;
    isChained = false;
    const trace = handled ? joinTraces(found, handled) : found;
    if (trace.chains.some((chain) => chain.length > 0)) traces.push(trace);
  }
  return traces;
}
