// The cause that the exception which ended a job stands for.
import type { Role } from "../../api/pod-spec.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import { oneLine, summaryOf } from "./driver-log.ts";
import { taskMemoryError } from "./executor-end.ts";
import { isMemoryError, isOutOfHeap, uncaughtMemoryError } from "./memory-errors.ts";
import { refusalIn } from "./no-executors.ts";
import type { Trace } from "./stack-traces.ts";

interface Thrown {
  text: string;
  role: Role;
}

/** Spark quotes a task's exception in the message of its own. All that follows in that chain happened in the task. */
const OF_TASK =
  /Lost task [\d.]+(?: in stage [\d.]+ \(TID ([^()]*(?:\) \([^()]*)?)\))?: |Most recent failure reason:\s*/;
/** Other quotations of an exception, which the chain does not repeat as a cause. */
const QUOTED =
  /Task serialization failed: |while getting task result: |terminated with exception: |^pyspark\.errors\.[\w.]+: /;
const BROADCAST_TOO_LARGE = /^[\w.$]+: (\[\w+\] )?Not enough memory to build and broadcast the table/;
const STOPPED_CONTEXT = /SparkContext (was|has been) shut ?down|on a stopped SparkContext|Spark context stopped/;

/** Each exception of a chain and each that it quotes, with the JVM in which it was thrown. */
function thrownIn(chain: string[]): Thrown[] {
  let role: Role = "driver";
  return chain.flatMap((text) => {
    const own = { text, role };
    const ofTask = OF_TASK.exec(text);
    // Under a local master, tasks run in the driver.
    if (ofTask && !ofTask[1]?.endsWith("executor driver")) role = "executor";
    const lead = ofTask ?? QUOTED.exec(text);
    return lead ? [own, { text: text.slice(lead.index + lead[0].length), role }] : [own];
  });
}

/** The message goes on from "The driver exited with code N: ". */
export function diagnoseMemoryError({ text, role }: Thrown, summary = text): Cause {
  const subject = role === "driver" ? "it" : "an executor";
  if (isOutOfHeap(text) || BROADCAST_TOO_LARGE.test(text)) {
    const reason = role === "driver" ? "DriverOutOfHeap" : "ExecutorOutOfHeap";
    return cause(reason, `${subject} ran out of heap; raise ${role}.memory (${summary})`);
  }
  const error = text.split("\n", 1)[0];
  return cause(
    role === "driver" ? "JobFailed" : "ExecutorFailed",
    `${subject} ran out of something other than heap: ${error}`,
  );
}

/** The driver can see an executor's end, and exit over it, before our watch has brought it. */
function diagnoseLostExecutor(text: string, log: string, lastFailure: Cause | undefined): Cause {
  const id = /\(executor (\d+) exited/.exec(text)?.[1];
  const isSame = id === undefined || /^The executor \S*-(\d+) /.exec(lastFailure?.message ?? "")?.[1] === id;
  if (lastFailure && isSame) return cause(lastFailure.reason, `it lost executors. ${lastFailure.message}`);
  if (text.includes("OOMKilled"))
    return cause(
      "ExecutorOOMKilled",
      "an executor was killed for using too much memory; raise executor.memoryOverhead",
    );
  if (!/exit(ed with)? code:? 52\b/.test(text))
    return cause("ExecutorFailed", `it lost executors: ${oneLine(text, 500)}`);
  const error = taskMemoryError(Number(id), log) ?? "java.lang.OutOfMemoryError: Java heap space";
  return diagnoseMemoryError({ text: error, role: "executor" }, `the executor ${id} exited with code 52`);
}

/** The message goes on from "The driver exited with code N: ". `lastFailure` is the last of any executor. */
export function diagnoseException(trace: Trace, wholeLog: string, lastFailure: Cause | undefined): Cause {
  const summary = summaryOf(trace);
  const log = wholeLog.split("\n", trace.start).join("\n");
  const thrown = trace.chains.flatMap(thrownIn);
  const find = (sign: RegExp): Thrown | undefined => thrown.find(({ text }) => sign.test(text));

  const memoryError = thrown.find(({ text }) => isMemoryError(text) || BROADCAST_TOO_LARGE.test(text));
  if (memoryError) return diagnoseMemoryError(memoryError, summary);
  const lost = find(/^ExecutorLostFailure/) ?? (lastFailure && find(/^[\w.]*FetchFailed/));
  if (lost) return diagnoseLostExecutor(lost.text, log, lastFailure);
  // Under cgroup v1 the kernel kills the worker alone, and the pod shows nothing.
  if (find(/^[\w.]*SparkException: (\[\w+\] )?Python worker exited unexpectedly/))
    return cause(
      "PythonWorkerCrashed",
      "a Python worker on an executor crashed, most often for want of memory; raise executor.memoryOverhead",
    );
  // An error in one of Spark's own threads stops the context, and that is all that the job's thread hears of it.
  const elsewhere = find(STOPPED_CONTEXT) && uncaughtMemoryError(log);
  if (elsewhere) return diagnoseMemoryError({ text: elsewhere, role: "driver" });
  const isSubmitters = trace.frames.some((frame) => frame.includes("prepareSubmitEnvironment"));
  if (isSubmitters && find(/^[\w.]*(FileNotFound|NoSuchFile)Exception/))
    return cause("MainFileNotFound", `the main file or a dependency cannot be found: ${summary}`);
  return refusalIn(trace.chains.flat().join("\n")) ?? cause("JobFailed", summary);
}
