// Maps the exception that ended a job to a cause. Each message here continues "The driver exited with code N: ".
import type { Engine } from "../../api/firesteel-spec.ts";
import type { Role } from "../../api/pod-spec.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import { diagnoseComet } from "./comet.ts";
import { findTaskMemoryError } from "./executor-failure.ts";
import { oneLine, summarizeTrace } from "./find-exception-in-log.ts";
import { findRefusedRequest } from "./no-executors.ts";
import { findUncaughtMemoryError, isMemoryError, isOutOfHeap } from "./out-of-memory.ts";
import type { Trace } from "./stack-traces.ts";

export interface Thrown {
  text: string;
  role: Role;
}

/** Spark quotes a task's exception in the driver's exception. The rest of that chain was thrown in the task. */
const TASK_FAILURE =
  /Lost task [\d.]+(?: in stage [\d.]+ \(TID ([^()]*(?:\) \([^()]*)?)\))?: |Most recent failure reason:\s*/;
/** The other prefixes after which Spark quotes an exception that the chain does not repeat as a cause. */
const QUOTED =
  /Task serialization failed: |while getting task result: |terminated with exception: |^pyspark\.errors\.[\w.]+: /;
const BROADCAST_TOO_LARGE = /^[\w.$]+: (\[\w+\] )?Not enough memory to build and broadcast the table/;
const STOPPED_CONTEXT = /SparkContext (was|has been) shut ?down|on a stopped SparkContext|Spark context stopped/;

/** The exceptions of a chain and the exceptions that they quote, each with the JVM in which it was thrown. */
function thrownIn(chain: string[]): Thrown[] {
  let role: Role = "driver";
  return chain.flatMap((text) => {
    const own = { text, role };
    const task = TASK_FAILURE.exec(text);
    // Under a local master, tasks run in the driver.
    if (task && !task[1]?.endsWith("executor driver")) role = "executor";
    const prefix = task ?? QUOTED.exec(text);
    return prefix ? [own, { text: text.slice(prefix.index + prefix[0].length), role }] : [own];
  });
}

export function diagnoseMemoryError({ text, role }: Thrown, summary = text): Cause {
  const subject = role === "driver" ? "it" : "an executor";
  if (isOutOfHeap(text) || BROADCAST_TOO_LARGE.test(text)) {
    const reason = role === "driver" ? "DriverOutOfHeap" : "ExecutorOutOfHeap";
    return cause(reason, `${subject} ran out of heap; raise ${role}.memory (${summary})`);
  }
  const reason = role === "driver" ? "JobFailed" : "ExecutorFailed";
  return cause(reason, `${subject} ran out of something other than heap: ${text.split("\n", 1)[0]}`);
}

/** The driver can exit over a lost executor before the operator's watch delivers that executor's last state. */
function diagnoseLostExecutor(text: string, log: string, lastFailure: Cause | undefined): Cause {
  const id = /\(executor (\d+) exited/.exec(text)?.[1];
  const isSame = id === undefined || /^The executor \S*-(\d+) /.exec(lastFailure?.message ?? "")?.[1] === id;
  if (lastFailure && isSame) return cause(lastFailure.reason, `it lost executors. ${lastFailure.message}`);
  const fix = "raise executor.memoryOverhead";
  if (text.includes("OOMKilled"))
    return cause("ExecutorOOMKilled", `an executor was killed for using too much memory; ${fix}`);
  if (!/exit(ed with)? code:? 52\b/.test(text))
    return cause("ExecutorFailed", `it lost executors: ${oneLine(text, 500)}`);
  const error = findTaskMemoryError(Number(id), log) ?? "java.lang.OutOfMemoryError: Java heap space";
  return diagnoseMemoryError({ text: error, role: "executor" }, `the executor ${id} exited with code 52`);
}

/** The operator cannot see a script's inline metadata or a notebook's cells, and these errors are how that shows. */
export function withKnownFix(summary: string): string {
  if (/ModuleNotFoundError: No module named '[\w.]+'$/.test(summary))
    return `${summary}; name its package with --requirements or in spec.firesteel.python (requirements, or inlineMetadata: true), or its file with --py-files or deps.pyFiles`;
  if (/^NameError: name '(spark|dbutils|display)' is not defined$/.test(summary))
    return `${summary}; if the main file is a Databricks export, set spec.firesteel.notebook.format to databricks`;
  return summary;
}

/** `lastFailure` is the cause of the latest executor failure. */
export function diagnoseException(
  trace: Trace,
  wholeLog: string,
  lastFailure: Cause | undefined,
  engine?: Engine,
): Cause {
  const summary = summarizeTrace(trace);
  const log = wholeLog.split("\n", trace.start).join("\n");
  const thrown = trace.chains.flatMap(thrownIn);
  const find = (pattern: RegExp): Thrown | undefined => thrown.find(({ text }) => pattern.test(text));

  const ofComet = engine === "comet" && diagnoseComet(thrown, trace);
  if (ofComet) return ofComet;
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
  // An error in one of Spark's own threads stops the context, and the job's thread learns only that it has stopped.
  const backgroundError = find(STOPPED_CONTEXT) && findUncaughtMemoryError(log);
  if (backgroundError) return diagnoseMemoryError({ text: backgroundError, role: "driver" });
  const isFromSparkSubmit = trace.frames.some((frame) => frame.includes("prepareSubmitEnvironment"));
  if (isFromSparkSubmit && find(/^[\w.]*(FileNotFound|NoSuchFile)Exception/))
    return cause("MainFileNotFound", `the main file or a dependency cannot be found: ${summary}`);
  return findRefusedRequest(trace.chains.flat().join("\n")) ?? cause("JobFailed", withKnownFix(summary));
}
