// The causes of real failures under Comet, and the memory that a retry then gets.
import { expect, it } from "vitest";
import { maskText } from "../../../src/spark/redaction.ts";
import { diagnoseDriverFailure } from "../../../src/workload/diagnose/driver-failure.ts";
import { COMET, WITH_COMET } from "../../support/comet.ts";
import { application, merged } from "../../support/manifests.ts";
import { SimulatedCluster } from "./simulated-cluster.ts";

const causeOf = (log: string, engine?: "comet", code = 1) =>
  diagnoseDriverFailure("job-driver", { role: "driver", exit: { code } } as any, maskText(log), undefined, engine);

const OTHER_SPARK = /: the image's Comet jar is for another version of Spark; use .* 4\.1\.4\.$/;

it.for<[string, string, RegExp]>([
  [
    "no-jar",
    "CometUnavailable",
    /: the image has no Comet; use an image with Comet's jar, .* spec\.firesteel\.engine\.$/,
  ],
  ["spark-4.3", "CometUnavailable", OTHER_SPARK],
  ["spark-4.0", "CometUnavailable", OTHER_SPARK],
  ["spark-3.5", "CometUnavailable", OTHER_SPARK],
  ["no-library", "CometUnavailable", /native library cannot be loaded; .*Unsupported OS\/arch/],
  ["executor-native-pool", "ExecutorOutOfOffHeap", /raise executor\.memory, .* failed for HashJoinInput\[0\]\)\.$/],
  ["executor-sparks-pool", "ExecutorOutOfOffHeap", /not enough memory to build hash map/],
  ["driver-native-pool", "DriverOutOfOffHeap", /it ran out of off-heap memory; raise driver\.memory/],
  ["driver-sparks-pool", "DriverOutOfOffHeap", /raise driver\.memory/],
])("finds the cause of %s", ([name, reason, message]) => {
  expect(causeOf(COMET.logs[name], "comet")).toEqual({ reason, message: expect.stringMatching(message) });
});

it("takes Spark's own pool for heap without Comet, and the heap for heap with it", () => {
  expect(causeOf(COMET.logs["executor-sparks-pool"]).reason).toBe("ExecutorOutOfHeap");
  expect(causeOf(COMET.logs["driver-heap"], "comet", 52).reason).toBe("DriverOutOfHeap");
});

it("does not blame Comet for a job's own jar that it calls", () => {
  const frames = "\tat org.example.Udf.call(Udf.java:1)\n\tat org.apache.comet.CometExecIterator.next(A.scala:1)\n";
  const log = `Exception in thread "main" java.lang.NoSuchMethodError: scala.Predef$.wrap()\n${frames}`;
  expect(causeOf(log, "comet").reason).toBe("JobFailed");
});

const HEAP = 'Exception in thread "main" SparkException: Lost task 0.3: java.lang.OutOfMemoryError: Java heap space';
const KILLED = 'Exception in thread "main" SparkException: Lost task 0.3: ExecutorLostFailure OOMKilled';
const OFF_HEAP = 'sparkConf["spark.memory.offHeap.size"]';

it.for<[string, string, string, object?]>([
  ["off-heap", COMET.logs["executor-native-pool"], `executor.memory: 5120m, ${OFF_HEAP}: 3072m`],
  ["heap", HEAP, `executor.memory: 5120m, ${OFF_HEAP}: 2048m`],
  ["overhead", KILLED, "executor.memoryOverhead: 2457m"],
  [
    "driver's off-heap",
    COMET.logs["driver-native-pool"],
    `driver.memory: 1280m, ${OFF_HEAP}: 768m`,
    { driver: { kubernetesMaster: "local" } },
  ],
])("gives a retry more %s, and no more of the other parts", ([, log, raised, more = {}]) => {
  const spec = { executor: { memory: "4g" }, restartPolicy: { type: "OnFailure", onFailureRetries: 1 }, ...more };
  const cluster = new SimulatedCluster(
    application("job", merged(WITH_COMET, { ...spec, firesteel: { onOutOfMemory: { maxMemory: "16g" } } })).spec,
  );
  cluster.log = log;
  cluster.exit(cluster.settle().driver!, 1);
  cluster.settle().wake();
  cluster.exit(cluster.settle().driver!, 0, { exitedByItself: true });
  expect(cluster.settle().app.status.firesteel.attempts.map(({ raisedMemory }) => raisedMemory)).toEqual([
    undefined,
    raised,
  ]);
});
