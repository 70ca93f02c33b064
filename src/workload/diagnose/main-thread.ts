// A driver that another thread keeps up after its main thread has died.
import { type Cause, cause } from "../../api/reasons.ts";
import { fatalTrace, UNCAUGHT_EXIT } from "./driver-log.ts";
import { diagnoseException } from "./fatal-exception.ts";
import { GIVING_UP } from "./no-executors.ts";
import { isInfoLine, isRecord, linesIn, type Trace } from "./stack-traces.ts";

const CONTEXT_STOPPED = "Successfully stopped SparkContext";

/** Whether only Spark's chatter follows a traceback. PySpark's own exceptions go on in plain lines, such as a query's plan. */
function isLastWord({ chains, end }: Trace, log: string): boolean {
  const isSparks = /^(pyspark|py4j)\./.test(chains[0]?.[0] ?? "");
  return linesIn(log)
    .slice(end)
    .every((line) => line.trim() === "" || isInfoLine(line) || (isSparks && !isRecord(line)));
}

/**
 * Python prints an exception that it caught just as a fatal one, so there it takes a second sign. `lacksExecutors` is
 * one, for a job that should have them.
 */
export function diagnoseDeadMainThread(log: string, lacksExecutors: boolean): Cause | undefined {
  // Spark then stops the context under the main thread, and the JVM takes some 20 seconds to exit.
  if (GIVING_UP.test(log)) return undefined;
  const trace = fatalTrace(log, UNCAUGHT_EXIT);
  if (trace?.origin !== "main" && trace?.origin !== "module") return undefined;
  const isSure = trace.origin === "main" || lacksExecutors || log.includes(CONTEXT_STOPPED);
  if (!isSure && !isLastWord(trace, log)) return undefined;
  const verb = isSure ? "has died" : "seems to have died";
  const { message } = diagnoseException(trace, log, undefined);
  return cause("MainThreadFailed", `The driver's main thread ${verb}, and another keeps it up: ${message}`);
}

/** Whether stopping such a driver is safe. An exception alone may be that of a program which the job has started. */
export const isBeyondWork = (log: string): boolean =>
  log.includes(CONTEXT_STOPPED) && fatalTrace(log, UNCAUGHT_EXIT)?.origin === "main";

/** Whether the lines from here on are of use to `diagnoseUncaught`. */
export const opensUncaught = (line: string): boolean =>
  line.includes('Exception in thread "main"') || GIVING_UP.test(line);

/** A death that no later line can undo: that of the JVM's main thread, and not of a Java program that the job has started. */
export function diagnoseUncaught(excerpt: string): Cause | undefined {
  const { origin, frames = [] } = fatalTrace(excerpt, UNCAUGHT_EXIT) ?? {};
  // A stream's exception has the frames of the thread that made it, and so no main method at all.
  const isOwn =
    frames.some((frame) => frame.includes("SparkSubmit")) || !frames.some((frame) => frame.includes(".main("));
  return origin === "main" && isOwn ? diagnoseDeadMainThread(excerpt, false) : undefined;
}
