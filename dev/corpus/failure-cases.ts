// The ways in which the corpus makes Spark fail. The causes are model-labelled, from what each job is written to do.
import type { Reason } from "../../src/api/reasons.ts";
import { OLDEST_SPARK_VERSION, SPARK_VERSION } from "../images/images.ts";

export interface FailureCase {
  spec: {
    sparkConf?: Record<string, string>;
    driver?: object;
    executor?: object;
    [field: string]: unknown;
  };
  reason: Reason;
  /** What the diagnosis's message must match. */
  message: RegExp;
  /** The most pods that the namespace's quota allows. */
  pods?: number;
  versions: string[];
}

type Spec = FailureCase["spec"];

const fail = (spec: Spec, reason: Reason, message: RegExp): FailureCase => ({
  spec,
  reason,
  message,
  versions: [OLDEST_SPARK_VERSION, SPARK_VERSION],
});
const bug = (spec: Spec, message: RegExp): FailureCase => fail(spec, "JobFailed", message);

/** A node selector that matches no node. An executor that the job never uses would only slow the recording. */
const NO_EXECUTOR = { nodeSelector: { pool: "none" } };
const NO_WAIT = { "spark.scheduler.maxRegisteredResourcesWaitingTime": "0s" };
const ONE_TRY = { "spark.task.maxFailures": "1" };

const python = (...args: string[]): Spec => ({ mainApplicationFile: "local:///jobs/fail.py", arguments: args });
const java = (...args: string[]): Spec => ({
  mainApplicationFile: "local:///jobs/fail.jar",
  mainClass: "Fail",
  arguments: args,
});
const withConf = (spec: Spec, conf: Record<string, string>): Spec => ({
  ...spec,
  sparkConf: { ...spec.sparkConf, ...conf },
});
const alone = (spec: Spec): Spec => ({ ...withConf(spec, NO_WAIT), executor: NO_EXECUTOR });
const withOptions = (spec: Spec, javaOptions: string): Spec => ({ ...spec, driver: { javaOptions } });
const inDriver = (name: string): Spec => alone(python(name));

const TWO_EXECUTORS = { ...python("own-error-after-work"), executor: { instances: 2 }, sparkConf: NO_WAIT };
const DRIVER_HEAP = /raise driver\.memory\b/;
const EXECUTOR_HEAP = /raise executor\.memory\b/;
const KEY_ERROR = /KeyError: 'customer_id'/;

export const FAILURE_CASES: Record<string, FailureCase> = {
  "python-key-error": bug(inDriver("key-error"), KEY_ERROR),
  "python-json-log": bug(withConf(inDriver("key-error"), { "spark.log.structuredLogging.enabled": "true" }), KEY_ERROR),
  "python-raised-from": bug(inDriver("raised-from"), /RuntimeError: the report of 3 May.*ValueError: invalid literal/),
  "python-own-class": bug(inDriver("own-class"), /Halt: the upstream table is empty/),
  "python-message-of-many-lines": bug(inDriver("message-of-many-lines"), /2 checks failed: rows: 0 < 1 nulls: 7 > 0/),
  "python-message-names-a-shortage": bug(inDriver("message-names-a-shortage"), /ValueError: the partner's service/),
  "python-exception-group": bug(inDriver("exception-group"), /ExceptionGroup: 2 exports failed/),
  "python-missing-module": bug(inDriver("missing-module"), /No module named 'great_expectations'/),
  "python-recursion": bug(inDriver("recursion"), /RecursionError/),
  "python-syntax-error": bug({ mainApplicationFile: "local:///jobs/unfinished.py" }, /SyntaxError/),
  "python-exit-with-code": bug(inDriver("exit-with-code"), /exited with code 3\b.*last lines/),
  "python-exit-with-text": bug(inDriver("exit-with-text"), /last lines.*there is no input for today/),
  "python-memory-error": bug(inDriver("python-memory-error"), /: MemoryError/),
  "python-crash": bug(inDriver("python-crash"), /exited with code 139\b.*last lines/),
  "python-driver-killed": fail(inDriver("driver-killed"), "DriverOOMKilled", /raise driver\.memoryOverhead/),
  "python-missing-script": fail({ mainApplicationFile: "local:///jobs/absent.py" }, "MainFileNotFound", /absent\.py/),
  "sql-syntax": bug(inDriver("sql-syntax"), /PARSE_SYNTAX_ERROR.*near/),
  "sql-missing-table": bug(inDriver("missing-table"), /`orders` cannot be found/),
  "sql-missing-column": bug(inDriver("missing-column"), /`customer_id` cannot be resolved/),
  "sql-missing-input": bug(inDriver("missing-input"), /Path does not exist: file:\/data\/orders/),
  "sql-missing-data-source": bug(inDriver("missing-data-source"), /Failed to find the data source: delta/),
  "sql-missing-jdbc-driver": bug(inDriver("missing-jdbc-driver"), /No suitable driver/),
  "sql-divide-by-zero": bug(python("divide-by-zero"), /DIVIDE_BY_ZERO/),
  "python-task-raises": bug(python("task-raises"), /ValueError: row 7 has no price/),
  "python-udf-raises": bug(python("udf-raises"), /ValueError: row 7 has no price/),
  "python-stream-fails": bug(inDriver("stream-fails"), /ValueError: row 0 has no price/),
  "python-result-too-large": bug(
    withConf(python("result-too-large"), { "spark.driver.maxResultSize": "1m" }),
    /spark\.driver\.maxResultSize/,
  ),
  "python-worker-crashes": fail(python("worker-crashes"), "PythonWorkerCrashed", /executor\.memoryOverhead/),
  "python-executor-heap": fail(python("executor-heap"), "ExecutorOutOfHeap", EXECUTOR_HEAP),
  "python-executor-heap-in-write": fail(
    withConf(python("executor-heap-in-write"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-executor-heap-in-broadcast": fail(
    withConf(python("executor-heap-in-broadcast"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-executor-heap-raised-from": fail(
    withConf(python("executor-heap-raised-from"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-own-error-after-executor-heap": bug(withConf(python("own-error-after-executor-heap"), ONE_TRY), KEY_ERROR),
  "python-local-task-heap": fail(python("executor-heap", "local"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-driver-heap-in-collect": fail(python("driver-heap-in-collect"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-driver-heap-in-broadcast": fail(python("driver-heap-in-broadcast"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-own-error-after-quota": {
    ...bug(withConf(TWO_EXECUTORS, { "spark.executor.maxNumFailures": "1000" }), KEY_ERROR),
    pods: 2,
  },
  // Spark 3.5 goes on with the executors that it has.
  "python-quota-refuses-executors": {
    ...fail(TWO_EXECUTORS, "QuotaExceeded", /exceeded quota: team/),
    pods: 2,
    versions: [SPARK_VERSION],
  },
  "python-own-error-before-refusal": bug(
    { ...inDriver("key-error"), driver: { serviceAccount: "no-clean-up" } },
    KEY_ERROR,
  ),
  "python-forbidden": fail(
    { ...python("key-error"), driver: { serviceAccount: "default" } },
    "DriverForbidden",
    /account default may not get pods/,
  ),
  "java-forbidden": fail(
    { ...java("chain"), driver: { serviceAccount: "default" } },
    "DriverForbidden",
    /account default may not get pods/,
  ),
  "java-chain": bug(
    alone(java("chain")),
    /IllegalStateException: the export failed.*IOException: the disk is read-only/,
  ),
  "java-missing-input": bug(alone(java("missing-input")), /NoSuchFileException: \/data\/orders\.csv/),
  "java-missing-class": bug(alone(java("missing-class")), /ClassNotFoundException: com\.example\.Driver/),
  "java-initializer": bug(alone(java("initializer")), /NumberFormatException/),
  "java-stack-overflow": bug(alone(java("stack")), /StackOverflowError/),
  "java-exit": bug(alone(java("exit")), /exited with code 7\b.*last lines/),
  "java-crash": bug(alone(java("crash")), /SIGSEGV/),
  "java-driver-heap": fail(alone(java("heap")), "DriverOutOfHeap", DRIVER_HEAP),
  "java-driver-heap-wrapped": fail(alone(java("wrapped-heap")), "DriverOutOfHeap", DRIVER_HEAP),
  "java-driver-heap-exit-on-error": fail(
    withOptions(alone(java("heap")), "-XX:+ExitOnOutOfMemoryError"),
    "DriverOutOfHeap",
    DRIVER_HEAP,
  ),
  "java-driver-array-limit": bug(alone(java("array")), /Requested array size exceeds VM limit/),
  "java-driver-direct-memory": bug(alone(java("direct")), /direct buffer memory/),
  "java-driver-threads": bug(alone(java("threads")), /unable to create native thread/),
  "java-driver-metaspace": bug(withOptions(alone(java("metaspace")), "-XX:MaxMetaspaceSize=128m"), /Metaspace/),
  "java-task-throws": bug(java("throw", "task"), /IllegalArgumentException: row 7 has no price/),
  "java-task-not-serializable": bug(alone(java("not-serializable", "task")), /Task not serializable/),
  "java-executor-heap": fail(java("heap", "task"), "ExecutorOutOfHeap", EXECUTOR_HEAP),
  "java-executor-direct-memory": fail(java("direct", "task"), "ExecutorFailed", /direct buffer memory/),
  "java-executor-threads": fail(withConf(java("threads", "task"), ONE_TRY), "ExecutorFailed", /create native thread/),
  "java-executor-exits": fail(withConf(java("exit", "task"), ONE_TRY), "ExecutorFailed", /code 7\b/),
  "java-executors-cannot-start": fail(
    { ...java("throw", "task"), executor: { javaOptions: "-Xss1k" } },
    "ExecutorFailed",
    /exited with code 1\b/,
  ),
  "java-executors-killed": fail(
    {
      ...withConf(java("throw", "task"), { "spark.executor.maxNumFailures": "1" }),
      executor: { memoryOverhead: "0m", javaOptions: "-XX:+AlwaysPreTouch" },
    },
    "ExecutorOOMKilled",
    /raise executor\.memoryOverhead/,
  ),
  "java-missing-main-class": fail({ ...java(), mainClass: "absent.Main" }, "MainClassNotFound", /absent\.Main/),
  "java-missing-main-method": bug({ ...java(), mainClass: "Fail$WithoutMain" }, /NoSuchMethodException.*WithoutMain/),
  "java-missing-jar": fail(
    { ...java(), mainApplicationFile: "local:///jobs/absent.jar" },
    "MainFileNotFound",
    /absent/,
  ),
  "java-missing-agent": bug(withOptions(java(), "-javaagent:/agents/jmx.jar"), /\/agents\/jmx\.jar/),
  "java-wrong-option": bug(withOptions(java(), "-Xss1k"), /stack size specified is too small/),
  "wrong-entry-point": bug(
    {
      ...java(),
      driver: {
        template: {
          spec: { containers: [{ name: "spark-kubernetes-driver", command: ["bash", "-c", 'exec "$@"', "start"] }] },
        },
      },
    },
    /entry point.*driver: not found/,
  ),
};
