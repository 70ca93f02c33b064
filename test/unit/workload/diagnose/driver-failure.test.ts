// Forms of a driver's log that the corpus of real ones lacks.
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { diagnoseDriverFailure } from "../../../../src/workload/diagnose/driver-failure.ts";
import { diagnoseExecutorFailure } from "../../../../src/workload/diagnose/executor-failure.ts";
import { relevantLines } from "../../../../src/workload/diagnose/find-exception-in-log.ts";
import { SEED } from "../../../support/arbitraries.ts";

const FRAME = "\n\tat org.example.Job.run(Job.scala:1)\n";
const MAIN = 'Exception in thread "main" ';
const SPARK = "org.apache.spark.SparkException:";
const OOM = "java.lang.OutOfMemoryError:";
const HEAP = `${OOM} Java heap space`;
const STAMP = "26/01/01 10:00:00";
const traceback = (frame = "<module>") => `Traceback (most recent call last):\n  File "/job.py", line 9, in ${frame}\n`;
const aborted = (reason: string, executor = "2") =>
  `${SPARK} Job aborted due to stage failure: Task 3 in stage 2.0 failed 4 times, most recent failure: Lost task 3.3 in stage 2.0 (TID 40) (10.0.0.7 executor ${executor}): ${reason}${FRAME}`;
const lost = (why: string) =>
  aborted(`ExecutorLostFailure (executor 2 exited caused by one of the running tasks) Reason: ${why}`);
const py4j = (thrown: string, frame?: string) =>
  `${traceback(frame)}py4j.protocol.Py4JJavaError: An error occurred while calling o50.save.\n: ${thrown}`;
const REFUSAL = `io.fabric8.kubernetes.client.KubernetesClientException: Message: pods is forbidden: User "system:serviceaccount:etl:spark" cannot list resource "pods"${FRAME}`;

const pod = (role: string, name: string, code: number): any => ({ role, name, exit: { code } });
const causeOf = (log: string, code = 1, failure?) =>
  diagnoseDriverFailure("job-driver", pod("driver", "job-driver", code), log, failure);

const FAILURES: [title: string, log: string, reason: string, message: RegExp][] = [
  [
    "a root cause",
    `${MAIN}a.Outer: wrapped${FRAME}Caused by: ${HEAP}\n\t... 3 more\n`,
    "DriverOutOfHeap",
    /a\.Outer: wrapped, caused by java/,
  ],
  [
    "too much garbage collection",
    `${MAIN}${OOM} GC overhead limit exceeded${FRAME}`,
    "DriverOutOfHeap",
    /driver\.memory/,
  ],
  ["an error with no message", `${MAIN}java.lang.OutOfMemoryError${FRAME}`, "JobFailed", /other than heap/],
  [
    "a remote server that ran out of heap",
    `${MAIN}java.sql.SQLException: ${HEAP}${FRAME}`,
    "JobFailed",
    /SQLException/,
  ],
  [
    "a Connect server's exception",
    `${traceback()}pyspark.errors.exceptions.connect.UnknownException: (a.NoSource) No source x.\n\nJVM stacktrace:\na.NoSource${FRAME}Caused by: java.lang.ClassNotFoundException: x${FRAME}`,
    "JobFailed",
    /\(a\.NoSource\) No source x, caused by java\.lang\.ClassNotFoundException: x\.$/,
  ],
  [
    "a task in two wrappers",
    `${MAIN}a.Outer: x${FRAME}Caused by: ${SPARK} Job aborted.${FRAME}Caused by: ${aborted(HEAP)}`,
    "ExecutorOutOfHeap",
    /executor\.memory/,
  ],
  [
    "a task's own cause",
    py4j(`${aborted(`${SPARK} [TASK_WRITE_FAILED] Task failed`)}Caused by: ${HEAP}${FRAME}`),
    "ExecutorOutOfHeap",
    /TASK_WRITE/,
  ],
  ["a task under a local master", MAIN + aborted(HEAP, "driver"), "DriverOutOfHeap", /driver\.memory/],
  [
    "a task too large to send",
    `${MAIN}${SPARK} Job aborted due to stage failure: Task serialization failed: ${HEAP}${FRAME}`,
    "DriverOutOfHeap",
    /serialization/,
  ],
  [
    "Spark's own pool",
    MAIN + aborted("org.apache.spark.memory.SparkOutOfMemoryError: Unable to acquire 65536 bytes of memory, got 0"),
    "ExecutorOutOfHeap",
    /65536/,
  ],
  [
    "a spill to a full disk",
    MAIN +
      aborted(
        "org.apache.spark.memory.SparkOutOfMemoryError: error while calling spill() on x : No space left on device",
      ),
    "ExecutorFailed",
    /No space left/,
  ],
  [
    "a stream's task",
    `${traceback()}pyspark.errors.exceptions.captured.StreamingQueryException: [STREAM_FAILED] Query terminated with exception: ${aborted(HEAP)}`,
    "ExecutorOutOfHeap",
    /STREAM_FAILED/,
  ],
  [
    "an executor that was killed",
    MAIN + lost("\nThe executor with id 2 exited with exit code 137.\n\t termination reason: OOMKilled"),
    "ExecutorOOMKilled",
    /memoryOverhead/,
  ],
  [
    "an executor whose heartbeat timed out",
    MAIN + lost("Executor heartbeat timed out after 120000 ms"),
    "ExecutorFailed",
    /heartbeat/,
  ],
  [
    "an executor that ran out of threads",
    `${STAMP} WARN TaskSetManager: Lost task 1.0 in stage 2.0 (TID 9) (10.0.0.7 executor 2): ${OOM} unable to create native thread${FRAME}${MAIN}${lost("exit code 52(JVM OOM)")}`,
    "ExecutorFailed",
    /native thread/,
  ],
  [
    "a context that one of Spark's threads stopped",
    `${STAMP} ERROR Utils: uncaught error in thread spark-listener-group-appStatus, stopping SparkContext\n${HEAP}${FRAME}${MAIN}${SPARK} Job 3 cancelled because SparkContext was shut down${FRAME}`,
    "DriverOutOfHeap",
    /driver\.memory/,
  ],
  [
    "a clean-up that fails while Python handles the error",
    `${py4j(aborted(HEAP), "main")}\n\nDuring handling of the above exception, another exception occurred:\n\n${traceback()}ConnectionRefusedError: [Errno 111]\n`,
    "ExecutorOutOfHeap",
    /ConnectionRefusedError/,
  ],
  [
    "an error that the job logs before it exits",
    `ERROR:etl:The load failed\n${py4j(aborted(HEAP), "main")}`,
    "ExecutorOutOfHeap",
    /executor\.memory/,
  ],
  [
    "an error that a JVM logs before it exits",
    `${STAMP} ERROR Etl: Job failed\n${HEAP}${FRAME}\tat org.apache.spark.deploy.SparkSubmit.main(SparkSubmit.scala)\n`,
    "DriverOutOfHeap",
    /driver\.memory/,
  ],
  [
    "a message that begins like a log record",
    `${traceback()}Halt: checks failed:\nERROR rows: 0 < 1\n`,
    "JobFailed",
    /ERROR rows/,
  ],
  [
    "a mention of Spark's limit",
    `${STAMP} INFO Etl: Max number of executor failures is 8\n${traceback()}KeyError: 'id'\n`,
    "JobFailed",
    /KeyError/,
  ],
  [
    "a script that a subprocess lacks",
    `python3: can't open file 'extra.py'\n${traceback()}KeyError: 'id'\n`,
    "JobFailed",
    /KeyError/,
  ],
  [
    "a class that the job can do without",
    `Failed to load class org.slf4j.impl.Binder.\n${MAIN}a.Halt: no rows${FRAME}`,
    "JobFailed",
    /no rows/,
  ],
];

it.for(FAILURES)("names the cause in %s", ([, log, reason, message]) => {
  expect(causeOf(log)).toEqual({ reason, message: expect.stringMatching(message) });
  expect(causeOf(log.replaceAll("\n", "\r\n")).reason).toBe(reason);
});

it("gives the same cause whatever the job recovered from before, and whatever fails as it shuts down", async () => {
  const infoLine = `${STAMP} INFO BlockManager: BlockManager stopped\n`;
  const after = fc.constantFrom(
    infoLine,
    `${STAMP} ERROR Utils: Uncaught exception in thread shutdown-hook-0\n${REFUSAL}`,
    `${STAMP} WARN TaskSetManager: Lost task 9.0 in stage 2.0 (TID 99) (10.0.0.9 executor 9): a.Failure: x${FRAME}Caused by: java.io.EOFException${FRAME}`,
    `Exception in thread "metrics" java.lang.IllegalStateException: closed${FRAME}`,
    `Exception ignored in atexit callback: <function close>\n${traceback("close")}OSError: closed\n`,
    `Exception in thread Thread-4:\n${py4j(aborted(HEAP), "_bootstrap_inner")}`,
  );
  const before = fc.oneof(
    after,
    fc.constantFrom(
      `${py4j(aborted(HEAP))}${STAMP} INFO DAGScheduler: Job 3 finished\n`,
      `${HEAP}${FRAME}`,
      "Loading\n",
    ),
  );
  const holds = ([, log], earlier: string[], later: string[]) => {
    expect(causeOf([...earlier, infoLine, log, ...later].join(""))).toEqual(causeOf(log));
  };
  await fc.assert(fc.property(fc.constantFrom(...FAILURES), fc.array(before), fc.array(after), holds), {
    seed: SEED,
    numRuns: 500,
  });
});

it.for<[string, string, number]>([
  ["an exit code that no exception gives", `${py4j(aborted(HEAP))}too few rows\n`, 2],
  ["work after the exception", `${py4j(aborted(HEAP))}${STAMP} INFO DAGScheduler: Job 3 finished\ntoo few rows\n`, 1],
  ["text after an exception that was caught", `${py4j(aborted(HEAP), "main")}too few rows\n`, 1],
  ["an error logged after a caught exception", `${py4j(aborted(HEAP), "main")}${STAMP} ERROR etl: too few rows\n`, 1],
  [
    "INFO lines in the job's own log format",
    "too few rows\n2026-01-01T10:00:00,000 [main] INFO  SparkContext - stopped\n",
    2,
  ],
])("gives the last lines and no guess, for %s", ([, log, code]) => {
  expect(causeOf(log, code)).toEqual({
    reason: "JobFailed",
    message: expect.stringMatching(`^The driver exited with code ${code}\\. Its last lines: .*too few rows\\.$`),
  });
});

it("blames the executor whose loss ended the job, and not an earlier one", () => {
  const failure = diagnoseExecutorFailure(pod("executor", "job-exec-12", 52));
  expect(failure.reason).toBe("ExecutorOutOfHeap");
  expect(causeOf(MAIN + lost("Executor heartbeat timed out"), 1, failure).reason).toBe("ExecutorFailed");
  expect(causeOf("done\n", 11, failure).reason).toBe("JobFailed");
});

it("keeps the lines of the job's exception, without its frames or the errors of clean-up", () => {
  const log = `${MAIN}a.Outer: x${FRAME}Caused by: a.Inner: y${FRAME}${STAMP} ERROR Utils: Uncaught exception in thread main\n${REFUSAL}`;
  expect(relevantLines(log).split("\n")).toEqual([`${MAIN}a.Outer: x`, "Caused by: a.Inner: y"]);
});
