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
  /** What the message must say. */
  words: RegExp;
  /** The most pods that the namespace's quota allows. */
  pods?: number;
  versions: string[];
}

type Spec = FailureCase["spec"];

const way = (spec: Spec, reason: Reason, words: RegExp): FailureCase => ({
  spec,
  reason,
  words,
  versions: [OLDEST_SPARK_VERSION, SPARK_VERSION],
});
const own = (spec: Spec, words: RegExp): FailureCase => way(spec, "JobFailed", words);

/** An executor that a job never uses would only slow the recording. */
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
  "python-key-error": own(inDriver("key-error"), KEY_ERROR),
  "python-json-log": own(withConf(inDriver("key-error"), { "spark.log.structuredLogging.enabled": "true" }), KEY_ERROR),
  "python-raised-from": own(inDriver("raised-from"), /RuntimeError: the report of 3 May.*ValueError: invalid literal/),
  "python-own-class": own(inDriver("own-class"), /Halt: the upstream table is empty/),
  "python-message-of-many-lines": own(inDriver("message-of-many-lines"), /2 checks failed: rows: 0 < 1 nulls: 7 > 0/),
  "python-message-names-a-shortage": own(inDriver("message-names-a-shortage"), /ValueError: the partner's service/),
  "python-exception-group": own(inDriver("exception-group"), /ExceptionGroup: 2 exports failed/),
  "python-missing-module": own(inDriver("missing-module"), /No module named 'great_expectations'/),
  "python-recursion": own(inDriver("recursion"), /RecursionError/),
  "python-syntax-error": own({ mainApplicationFile: "local:///jobs/unfinished.py" }, /SyntaxError/),
  "python-exit-with-code": own(inDriver("exit-with-code"), /exited with code 3\b.*last lines/),
  "python-exit-with-text": own(inDriver("exit-with-text"), /last lines.*there is no input for today/),
  "python-memory-error": own(inDriver("python-memory-error"), /: MemoryError/),
  "python-crash": own(inDriver("python-crash"), /exited with code 139\b.*last lines/),
  "python-driver-killed": way(inDriver("driver-killed"), "DriverOOMKilled", /raise driver\.memoryOverhead/),
  "python-missing-script": way({ mainApplicationFile: "local:///jobs/absent.py" }, "MainFileNotFound", /absent\.py/),
  "sql-syntax": own(inDriver("sql-syntax"), /PARSE_SYNTAX_ERROR.*near/),
  "sql-missing-table": own(inDriver("missing-table"), /`orders` cannot be found/),
  "sql-missing-column": own(inDriver("missing-column"), /`customer_id` cannot be resolved/),
  "sql-missing-input": own(inDriver("missing-input"), /Path does not exist: file:\/data\/orders/),
  "sql-missing-data-source": own(inDriver("missing-data-source"), /Failed to find the data source: delta/),
  "sql-missing-jdbc-driver": own(inDriver("missing-jdbc-driver"), /No suitable driver/),
  "sql-divide-by-zero": own(python("divide-by-zero"), /DIVIDE_BY_ZERO/),
  "python-task-raises": own(python("task-raises"), /ValueError: row 7 has no price/),
  "python-udf-raises": own(python("udf-raises"), /ValueError: row 7 has no price/),
  "python-stream-fails": own(inDriver("stream-fails"), /ValueError: row 0 has no price/),
  "python-result-too-large": own(
    withConf(python("result-too-large"), { "spark.driver.maxResultSize": "1m" }),
    /spark\.driver\.maxResultSize/,
  ),
  "python-worker-crashes": way(python("worker-crashes"), "PythonWorkerCrashed", /executor\.memoryOverhead/),
  "python-executor-heap": way(python("executor-heap"), "ExecutorOutOfHeap", EXECUTOR_HEAP),
  "python-executor-heap-in-write": way(
    withConf(python("executor-heap-in-write"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-executor-heap-in-broadcast": way(
    withConf(python("executor-heap-in-broadcast"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-executor-heap-raised-from": way(
    withConf(python("executor-heap-raised-from"), ONE_TRY),
    "ExecutorOutOfHeap",
    EXECUTOR_HEAP,
  ),
  "python-own-error-after-executor-heap": own(withConf(python("own-error-after-executor-heap"), ONE_TRY), KEY_ERROR),
  "python-local-task-heap": way(python("executor-heap", "local"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-driver-heap-in-collect": way(python("driver-heap-in-collect"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-driver-heap-in-broadcast": way(python("driver-heap-in-broadcast"), "DriverOutOfHeap", DRIVER_HEAP),
  "python-own-error-after-quota": {
    ...own(withConf(TWO_EXECUTORS, { "spark.executor.maxNumFailures": "1000" }), KEY_ERROR),
    pods: 2,
  },
  // Spark 3.5 goes on with the executors that it has.
  "python-quota-refuses-executors": {
    ...way(TWO_EXECUTORS, "QuotaExceeded", /exceeded quota: team/),
    pods: 2,
    versions: [SPARK_VERSION],
  },
  "python-own-error-before-refusal": own(
    { ...inDriver("key-error"), driver: { serviceAccount: "no-clean-up" } },
    KEY_ERROR,
  ),
  "python-forbidden": way(
    { ...python("key-error"), driver: { serviceAccount: "default" } },
    "DriverForbidden",
    /account default may not get pods/,
  ),
  "java-forbidden": way(
    { ...java("chain"), driver: { serviceAccount: "default" } },
    "DriverForbidden",
    /account default may not get pods/,
  ),
  "java-chain": own(
    alone(java("chain")),
    /IllegalStateException: the export failed.*IOException: the disk is read-only/,
  ),
  "java-missing-input": own(alone(java("missing-input")), /NoSuchFileException: \/data\/orders\.csv/),
  "java-missing-class": own(alone(java("missing-class")), /ClassNotFoundException: com\.example\.Driver/),
  "java-initializer": own(alone(java("initializer")), /NumberFormatException/),
  "java-stack-overflow": own(alone(java("stack")), /StackOverflowError/),
  "java-exit": own(alone(java("exit")), /exited with code 7\b.*last lines/),
  "java-crash": own(alone(java("crash")), /SIGSEGV/),
  "java-driver-heap": way(alone(java("heap")), "DriverOutOfHeap", DRIVER_HEAP),
  "java-driver-heap-wrapped": way(alone(java("wrapped-heap")), "DriverOutOfHeap", DRIVER_HEAP),
  "java-driver-heap-exit-on-error": way(
    withOptions(alone(java("heap")), "-XX:+ExitOnOutOfMemoryError"),
    "DriverOutOfHeap",
    DRIVER_HEAP,
  ),
  "java-driver-array-limit": own(alone(java("array")), /Requested array size exceeds VM limit/),
  "java-driver-direct-memory": own(alone(java("direct")), /direct buffer memory/),
  "java-driver-threads": own(alone(java("threads")), /unable to create native thread/),
  "java-driver-metaspace": own(withOptions(alone(java("metaspace")), "-XX:MaxMetaspaceSize=128m"), /Metaspace/),
  "java-task-throws": own(java("throw", "task"), /IllegalArgumentException: row 7 has no price/),
  "java-task-not-serializable": own(alone(java("not-serializable", "task")), /Task not serializable/),
  "java-executor-heap": way(java("heap", "task"), "ExecutorOutOfHeap", EXECUTOR_HEAP),
  "java-executor-direct-memory": way(java("direct", "task"), "ExecutorFailed", /direct buffer memory/),
  "java-executor-threads": way(withConf(java("threads", "task"), ONE_TRY), "ExecutorFailed", /create native thread/),
  "java-executor-exits": way(withConf(java("exit", "task"), ONE_TRY), "ExecutorFailed", /code 7\b/),
  "java-executors-cannot-start": way(
    { ...java("throw", "task"), executor: { javaOptions: "-Xss1k" } },
    "ExecutorFailed",
    /exited with code 1\b/,
  ),
  "java-executors-killed": way(
    {
      ...withConf(java("throw", "task"), { "spark.executor.maxNumFailures": "1" }),
      executor: { memoryOverhead: "0m", javaOptions: "-XX:+AlwaysPreTouch" },
    },
    "ExecutorOOMKilled",
    /raise executor\.memoryOverhead/,
  ),
  "java-missing-main-class": way({ ...java(), mainClass: "absent.Main" }, "MainClassNotFound", /absent\.Main/),
  "java-missing-main-method": own({ ...java(), mainClass: "Fail$WithoutMain" }, /NoSuchMethodException.*WithoutMain/),
  "java-missing-jar": way({ ...java(), mainApplicationFile: "local:///jobs/absent.jar" }, "MainFileNotFound", /absent/),
  "java-missing-agent": own(withOptions(java(), "-javaagent:/agents/jmx.jar"), /\/agents\/jmx\.jar/),
  "java-wrong-option": own(withOptions(java(), "-Xss1k"), /stack size specified is too small/),
  "wrong-entry-point": own(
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
