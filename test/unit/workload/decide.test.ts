import { describe, expect, it } from "vitest";
import { readRecording } from "../../../dev/corpus/recording.ts";
import { SPARK_VERSION } from "../../../dev/images/images.ts";
import { diagnoseDriverFailure } from "../../../src/workload/diagnose/driver-failure.ts";
import { SimulatedCluster, START } from "./simulated-cluster.ts";

const at = (seconds: number) => new Date(START + seconds * 1000).toISOString();

function running(spec = {}) {
  const cluster = new SimulatedCluster(spec).settle();
  cluster.changePod(cluster.driver!, { started: true, phase: "Running", node: "a" });
  return cluster.settle();
}

function endDriver(cluster: SimulatedCluster, code: number, changes = {}) {
  cluster.exit(cluster.driver!, code, changes);
  return cluster.settle();
}

const conditionsOf = ({ app }) => Object.fromEntries(app.status.conditions.map(({ type, status }) => [type, status]));

it("gives each state the conditions that kstatus and kubectl wait read", () => {
  const onFailure = { restartPolicy: { type: "OnFailure", onFailureRetries: 1 } };
  const blocked = new SimulatedCluster();
  blocked.refusal = { code: 403, message: "exceeded quota" };
  expect(conditionsOf(new SimulatedCluster().settle())).toEqual({ Ready: "Unknown", Reconciling: "True" });
  expect(conditionsOf(blocked.settle())).toEqual({ Ready: "False", Reconciling: "True", Blocked: "True" });
  expect(conditionsOf(running())).toEqual({ Ready: "True" });
  expect(conditionsOf(endDriver(running(onFailure), 1))).toEqual({ Ready: "False", Reconciling: "True" });
  expect(conditionsOf(endDriver(running(), 0))).toEqual({ Ready: "True", Complete: "True" });
  expect(conditionsOf(endDriver(running(), 1))).toEqual({ Ready: "False", Stalled: "True", Failed: "True" });
  expect(conditionsOf(new SimulatedCluster({ suspend: true }).settle())).toEqual({ Ready: "False" });
});

it("starts nothing while files are uploaded, and deletes an upload that is never finished", () => {
  const cluster = new SimulatedCluster();
  Object.assign(cluster.app.metadata, { labels: { "firesteel/uploading": "true" }, creationTimestamp: at(0) });
  expect([cluster.settle().reason, cluster.isDeleted]).toEqual(["Uploading", false]);
  expect([cluster.wake(), cluster.isDeleted, cluster.pods]).toEqual([900, true, []]);
});

describe("retries", () => {
  it("wait longer each time, counted from the failure and capped", () => {
    const cluster = running({ restartPolicy: { type: "OnFailure", onFailureRetries: 4, onFailureRetryInterval: 100 } });
    const waits = [1, 2, 3, 4].map(() => {
      cluster.now += 3_600_000;
      return endDriver(cluster, 1).wake();
    });
    expect(waits).toEqual([100, 200, 300, 300]);
    expect(endDriver(cluster, 1).app.status).toMatchObject({
      applicationState: { state: "FAILED" },
      executionAttempts: 5,
    });
  });

  it("under Always follow a success at once, and start over after a healthy run", () => {
    const cluster = running({ restartPolicy: { type: "Always" } });
    expect(endDriver(cluster, 0).released).toHaveLength(2);
    expect([endDriver(cluster, 1).wake(), endDriver(cluster, 1).wake()]).toEqual([5, 10]);
    cluster.now += 3_600_000;
    expect(endDriver(cluster, 1).wake()).toBe(5);
  });

  it("of refused submissions have their own count, and a passing fault uses none", () => {
    const cluster = new SimulatedCluster({
      restartPolicy: { type: "OnFailure", onSubmissionFailureRetries: 1, onSubmissionFailureRetryInterval: 7 },
    });
    cluster.refusal = { code: 500, message: "failed calling webhook" };
    cluster.settle().wake();
    expect(cluster.app.status.conditions[0].reason).toBe("ApiServerError");
    // To a whole second, which is all that status keeps of a time.
    cluster.now += 500;
    cluster.refusal = { code: 403, message: "violates PodSecurity" };
    expect(cluster.settle().state).toBe("SUBMISSION_FAILED");
    expect(cluster.wake()).toBe(7);
    expect(cluster.app.status).toMatchObject({ applicationState: { state: "FAILED" }, submissionAttempts: 2 });
    expect(cluster.support).toEqual([]);
  });

  it("of a refusal whose words vary still pause", () => {
    const cluster = new SimulatedCluster();
    let asked = 0;
    cluster.refusal = {
      code: 500,
      get message() {
        return `request ${++asked} failed`;
      },
    };
    cluster.settle().wake();
    expect(asked).toBe(2);
  });

  it("keep a bounded record, with the telling lines of each failure", () => {
    const cluster = running({ restartPolicy: { type: "Always" } });
    cluster.log = `${"x".repeat(5000)}\n`.repeat(100) + "26/01/01 00:00:00 INFO Shutdown\n";
    for (let round = 0; round < 30; round++) endDriver(cluster, 1).wake();
    const { attempts } = cluster.app.status.firesteel;
    expect(attempts.map(({ run }) => run)).toEqual([21, 22, 23, 24, 25, 26, 27, 28, 29, 30]);
    expect(attempts[0].logTail).toMatch(/^(?=.{1500}$)x+(\.{3}\nx{240})+\.{3}$/s);
  });
});

it("goes by the Spark container's exit and its time, whatever a sidecar does", () => {
  const cluster = running();
  cluster.exit(cluster.driver!, 0, { phase: "Running" });
  cluster.now += 60_000;
  expect(cluster.settle().app.status).toMatchObject({
    applicationState: { state: "COMPLETED" },
    terminationTime: "2026-01-01T00:00:00Z",
  });
});

it("does not run a job again that ended just before it was suspended", () => {
  const cluster = running();
  cluster.exit(cluster.driver!, 0);
  cluster.edit({ suspend: true });
  cluster.settle().edit({ suspend: false });
  expect([cluster.settle().state, cluster.released.length]).toEqual(["COMPLETED", 1]);
});

it("holds a suspension back while an exit awaits its phase, and goes by the exit if none comes", () => {
  const cluster = running();
  cluster.exit(cluster.driver!, 0, { phase: "Running", awaitsPhase: true });
  cluster.edit({ suspend: true });
  expect(cluster.settle().state).toBe("RUNNING");
  expect([cluster.wake(), cluster.state]).toEqual([20, "COMPLETED"]);
});

it("deletes a finished application when its time is up, and no other", () => {
  const cluster = running({ timeToLiveSeconds: 60 });
  cluster.now += 3_600_000;
  expect(endDriver(cluster.settle(), 0).isDeleted).toBe(false);
  expect([cluster.wake(), cluster.isDeleted]).toEqual([60, true]);
});

it("waits for a driver on a silent node before a new run, and names the node", () => {
  const cluster = running();
  cluster.edit({ image: "new" });
  cluster.settle().wake();
  expect(cluster.app.status.conditions[0]).toMatchObject({
    reason: "NodeUnreachable",
    message: expect.stringContaining("node a"),
  });
  expect(cluster.released).toHaveLength(1);
});

describe("silence", () => {
  it.for([
    ["a named scheduler", { scheduler: "volcano" }, 20, "Unschedulable"],
    ["the default scheduler", {}, 120, "Unschedulable"],
    ["the driver's node", { node: "a", unclaimedSince: START }, 120, "NodeUnreachable"],
  ] as const)("from %s gets a reason", ([, fields, seconds, reason]) => {
    const cluster = new SimulatedCluster().settle();
    cluster.changePod(cluster.driver!, fields);
    expect([cluster.settle().wake(), cluster.reason]).toEqual([seconds, reason]);
  });

  it("about an executor gets one too", () => {
    const cluster = running();
    cluster.addExecutor({ scheduler: "volcano" });
    expect([cluster.settle().wake(), cluster.reason]).toEqual([20, "ExecutorsUnschedulable"]);
  });
});

it("forgets a missing Secret once the pod's volumes are mounted", () => {
  const cluster = new SimulatedCluster().settle();
  cluster.podWarning = 'secret "keys" not found';
  expect(cluster.settle().reason).toBe("SecretMissing");
  cluster.changePod(cluster.driver!, { isSandboxUp: true });
  expect(cluster.settle().reason).toBe("Submitted");
});

describe("an application from Kubeflow", () => {
  function inherited(spec: object, status: object) {
    const cluster = new SimulatedCluster(spec);
    cluster.app.status = { submissionID: "theirs", ...status };
    return cluster;
  }

  it("does not rerun when the defaults that Kubeflow wrote leave its spec, and does on an edit", () => {
    const spec = {
      type: "Scala",
      mode: "cluster",
      deps: {},
      driver: { cores: 1, memory: "1g" },
      executor: { instances: 1 },
    };
    const cluster = inherited(spec, { applicationState: { state: "COMPLETED" }, executorState: { e: "RUNNING" } });
    cluster.settle().edit({ type: null, mode: null, deps: null, driver: {}, executor: {} });
    expect(cluster.settle().app.status).toMatchObject({
      applicationState: { state: "COMPLETED" },
      executorState: { e: "COMPLETED" },
    });
    cluster.edit({ driver: { cores: 2 } });
    cluster.settle().edit({ driver: { cores: 2, memory: "1g" } });
    expect(cluster.settle().released).toHaveLength(2);
  });

  it("owns the executors that only their submission id ties to it", () => {
    const cluster = inherited({}, { applicationState: { state: "RUNNING" } });
    cluster.addPod({ name: "job-driver", role: "driver", run: 0, submissionId: "theirs", started: true });
    const { name } = cluster.addExecutor({ appUid: undefined, started: true });
    expect(cluster.settle().app.status.executorState).toEqual({ [name]: "RUNNING" });
    cluster.edit({ image: "new" });
    cluster.settle().changePod(cluster.driver!);
    expect(cluster.settle().released).toEqual([]);
  });
});

describe("executors", () => {
  it("are reported when they fail, however many later ones have ended", () => {
    const cluster = running();
    const first = cluster.addExecutor({ started: true });
    for (let round = 0; round < 120; round++) cluster.exit(cluster.addExecutor(), 0);
    cluster.settle().exit(first, 52);
    expect(cluster.settle().app.status.firesteel.executorFailure.message).toContain("out of heap");
  });

  it.for([137, 1, 255])("that Spark deletes have failed only if they exited with %i before that", (code) => {
    const cluster = running();
    for (const interrupted of [false, true])
      cluster.exit(cluster.addExecutor(), code, { deletionDeadline: START, interrupted });
    expect(Object.values(cluster.settle().app.status.executorState)).toEqual(["FAILED", "COMPLETED"]);
  });

  it.for([
    "INFO ExecutorPodsAllocator: Deleting 2 excess pod requests (70,7).",
    "INFO KubernetesClusterSchedulerBackend$KubernetesDriverEndpoint: Rejecting 7 as it has been excluded.",
    "java.lang.IllegalStateException: Executor is excluded due to failures: 7",
  ])("that Spark gave up and then turned away have not failed, by the line %s", (line) => {
    const cluster = running();
    cluster.log = `${line}\n`;
    const [released, other] = [7, 77].map((id) => cluster.addExecutor({ name: `job-exec-${id}`, started: true }));
    cluster.settle().exit(released!, 1);
    expect([cluster.settle().reason, cluster.app.status.firesteel.executorFailure]).toEqual(["Running", undefined]);
    cluster.exit(other!, 1);
    expect(cluster.settle().app.status.executorState).toEqual({ "job-exec-7": "COMPLETED", "job-exec-77": "FAILED" });
  });

  it("that are refused after the first have gone are reported while that lasts", () => {
    const cluster = running();
    const executor = cluster.addExecutor({ started: true });
    cluster.log = 'Message: pods "job-exec-2" is forbidden: exceeded quota: tight. Received status: x\n';
    cluster.settle().changePod(executor);
    expect(cluster.settle().reason).toBe("QuotaExceeded");
    cluster.log += "a later line\n".repeat(100);
    cluster.wake();
    expect(cluster.reason).toBe("Running");
  });

  it("keep being tracked in a small status however many come and go", () => {
    const cluster = running();
    for (let round = 0; round < 1200; round++) {
      const executor = cluster.addExecutor({ started: true });
      expect(cluster.settle().app.status.executorState[executor.name]).toBe("RUNNING");
      cluster.changePod(executor);
    }
    expect(Object.keys(cluster.settle().app.status.executorState)).toHaveLength(100);
  });

  it("that are released or outlive a successful driver have not failed, and stragglers are removed", () => {
    const cluster = running();
    const [released, late] = [1, 2, 3].map(() => cluster.addExecutor({ started: true }));
    cluster.exit(released!, 143, { deletionDeadline: cluster.now });
    cluster.settle().exit(late!, 1);
    endDriver(cluster, 0).wake();
    cluster.changePod(cluster.pods.at(-1)!);
    expect(Object.values(cluster.settle().app.status.executorState)).toEqual(["COMPLETED", "COMPLETED", "COMPLETED"]);
  });
});

describe("a failure's reason", () => {
  const ended = (fields: object) => ({ name: "d", role: "driver", exit: { code: 143 }, ...fields }) as any;

  it.for([
    ["PreemptionByScheduler", "Preempted"],
    ["TerminationByKubelet", "Evicted"],
    ["DeletionByTaintManager", "NodeLost"],
    ["DeadlineExceeded", "DeadlineExceeded"],
    ["OutOfmemory", "RejectedByNode"],
  ])("for %s is %s", ([reason, expected]) => {
    expect(diagnoseDriverFailure("d", ended({ disruption: { reason, message: "" } }), "").reason).toBe(expected);
  });
});

describe("a driver that outlives its main thread", () => {
  const STOPPED = "26/01/01 10:00:08 INFO SparkContext: Successfully stopped SparkContext\n";
  const DIED = 'Exception in thread "main" java.lang.IllegalStateException: no topic\n\tat a.Job.main(Job.scala:1)\n';
  const withLog = (log: string, spec = {}) => {
    const cluster = running(spec);
    cluster.log = log;
    cluster.wake();
    return cluster;
  };

  it("is not ready, and is stopped once its context has stopped too", () => {
    const cluster = withLog(STOPPED + DIED);
    expect([cluster.state, cluster.reason, conditionsOf(cluster).Ready]).toEqual([
      "RUNNING",
      "MainThreadFailed",
      "False",
    ]);
    while (cluster.state === "RUNNING") cluster.wake();
    cluster.changePod(cluster.driver!);
    expect([cluster.settle().state, cluster.reason]).toEqual(["FAILED", "MainThreadFailed"]);
  });

  it("is left to run while its context may be at work", () => {
    const cluster = withLog(DIED);
    while (cluster.now < START + 600_000) cluster.wake();
    expect([cluster.state, cluster.reason]).toEqual(["RUNNING", "MainThreadFailed"]);
  });

  it("shows the quota over which Spark gave up, and not the exception that its main thread then met", () => {
    const cluster = withLog(readRecording("python-quota-refuses-executors", SPARK_VERSION).driver.log);
    expect([cluster.state, cluster.reason]).toEqual(["RUNNING", "QuotaExceeded"]);
  });

  describe("while its executors run", () => {
    const RAISED = 'Traceback (most recent call last):\n  File "/job.py", line 9, in <module>\nKeyError: no topic\n';
    const atItsTurn = (log: string, earlierLog = "") => {
      const cluster = running();
      cluster.earlierLog = earlierLog;
      cluster.addExecutor({ started: true });
      cluster.log = log;
      expect(cluster.settle().reason, "before its turn").toBe("Running");
      cluster.isLogPollDue = true;
      cluster.settle().isLogPollDue = false;
      return cluster.settle();
    };

    it.for([
      [DIED, "MainThreadFailed"],
      [RAISED, "MainThreadFailed"],
      [`${RAISED}26/01/01 10:00:08 INFO BlockManagerInfo: Removed broadcast_0_piece0\n`, "MainThreadFailed"],
      [`${RAISED}trying again\n`, "Running"],
      [`${RAISED}26/01/01 10:00:08 WARN ResolveWriteToStream: adaptive is not supported\n`, "Running"],
      [`${RAISED}26/01/01 10:00:08 INFO SparkContext: Starting job: count\n`, "Running"],
      [RAISED.replace("<module>", "load"), "Running"],
    ])("with the log %j is %s", ([log, reason]) => {
      expect(atItsTurn(log!).reason).toBe(reason);
    });

    const SUBMIT = "\tat org.apache.spark.deploy.SparkSubmit.main(SparkSubmit.scala)\n";
    it.for([
      ["its own exception", DIED + SUBMIT, "MainThreadFailed"],
      ["a stream's exception", DIED.replace("Job.main", "Stream.run"), "MainThreadFailed"],
      ["another program's", DIED, "Running"],
      ["Spark giving up", `Max number of executor failures (3) reached\n${DIED}${SUBMIT}`, "Running"],
    ])("with %s far back in a busy log", ([, earlierLog, reason]) => {
      const cluster = atItsTurn("26/01/01 10:00:08 INFO SparkContext: Starting job: count\n", earlierLog);
      cluster.earlierLog = "";
      cluster.isLogPollDue = true;
      expect(cluster.settle().reason).toBe(reason);
    });

    it("is ready again once it shows life", () => {
      const cluster = atItsTurn(RAISED);
      cluster.log += "trying again\n";
      cluster.wake();
      expect(conditionsOf(cluster)).toEqual({ Ready: "True" });
    });
  });

  it("is not what another thread's exception makes of a job with no executors", () => {
    const cluster = withLog(DIED.replace('"main"', '"metrics"'), { driver: { kubernetesMaster: "local" } });
    expect(conditionsOf(cluster)).toEqual({ Ready: "True" });
  });
});

it("takes the CRD's defaults, as they appear in a stored application, for no edit", () => {
  const cluster = running({ restartPolicy: { type: "Never" } });
  const restartPolicy = { type: "Never", onFailureRetryInterval: 5 };
  cluster.edit({ mode: "cluster", type: "Scala", sparkVersion: "", restartPolicy });
  expect([cluster.settle().state, cluster.released.length]).toEqual(["RUNNING", 1]);
});
