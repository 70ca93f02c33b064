import { expect, it } from "vitest";
import { application } from "../../support/manifests.ts";
import { SimulatedCluster } from "./simulated-cluster.ts";

function running(kind: string) {
  const firesteel = { runOn: { kind, name: "warm" }, onOutOfMemory: {} };
  const restartPolicy = { type: "OnFailure", onFailureRetries: 1 };
  const cluster = new SimulatedCluster(application("job", { firesteel, restartPolicy }).spec);
  cluster.changePod(cluster.settle().driver!, { started: true, phase: "Running", node: "a" });
  return cluster.settle();
}

const messageOf = ({ app }: SimulatedCluster) => app.status.applicationState.errorMessage;
const TASK = "Lost task 0.3 in stage 0.0 (TID 3) (10.0.0.5 executor 1): ";
const outOfHeap = (prefix: string) =>
  `Traceback (most recent call last):\n  File "job.py", line 1, in <module>\npyspark.errors.exceptions.connect.SparkException: ${prefix}java.lang.OutOfMemoryError: Java heap space\n`;

it.for([
  ["SparkConnect", TASK, /of the Connect server warm, and not of its own.*raise executor\.memory/, undefined],
  ["SparkConnect", "", /of the Connect server warm, and not of its own.*raise server\.memory/, undefined],
  ["SparkCluster", TASK, /^The driver exited.*raise executor\.memory/, { executor: { memory: "1536m" } }],
] as const)("on a %s, a retry gets more heap only if that is the job's own", ([kind, prefix, message, raised]) => {
  const cluster = running(kind);
  cluster.log = outOfHeap(prefix);
  cluster.exit(cluster.driver!, 1);
  expect(messageOf(cluster.settle())).toMatch(message);
  expect(cluster.app.status.firesteel.raisedMemory).toEqual(raised);
});

it("says why a server that takes the job cannot run its tasks, for as long as that lasts", () => {
  const cluster = running("SparkConnect");
  cluster.server = { ...cluster.server, executorProblem: { reason: "ExecutorsUnschedulable", message: "No node." } };
  expect([cluster.settle().state, messageOf(cluster)]).toEqual(["RUNNING", "No node."]);
  cluster.server = { instance: "first" };
  expect(messageOf(cluster.settle())).toBeUndefined();
});

it("says that no worker has room while that is the last thing that the driver logged", () => {
  const cluster = running("SparkCluster");
  cluster.log = "WARN TaskSchedulerImpl: Initial job has not accepted any resources; check your cluster UI\n";
  cluster.wake();
  expect(cluster.reason).toBe("ExecutorsUnschedulable");
  cluster.log += "INFO TaskSetManager: Starting task 0.0\n";
  cluster.wake();
  expect(cluster.reason).toBe("Running");
});

it.for([
  ["Granted executor ID app-1/0 on hostPort 10.0.0.5:7078 with 1 core(s), 1024.0 MiB RAM", "Running"],
  ["Executor updated: app-1/0 is now RUNNING", "Running"],
  ["Executor updated: app-1/0 is now RUNNING\nExecutor app-1/0 removed: Worker lost", "ExecutorsUnschedulable"],
])("takes an executor that is slow to register for no lack of room: %s", ([lines, reason]) => {
  const cluster = running("SparkCluster");
  cluster.log = `INFO ${lines}\nWARN TaskSchedulerImpl: Initial job has not accepted any resources\n`;
  cluster.wake();
  expect(cluster.reason).toBe(reason);
});

it("starts no retry after a restart of the server until the first attempt's pod is gone and the server is back", () => {
  const cluster = running("SparkCluster");
  const first = cluster.driver!;
  cluster.server = { blocker: { reason: "ServerStarting", message: "Starting." } };
  expect([cluster.settle().reason, !!cluster.driver?.deletionDeadline]).toEqual(["ServerRestarted", true]);
  cluster.wake();
  expect(cluster.pods.map(({ uid }) => uid)).toEqual([first.uid]);
  cluster.changePod(first);
  expect([cluster.settle().reason, cluster.driver]).toEqual(["ServerStarting", undefined]);
  cluster.server = { instance: "second" };
  expect(cluster.settle().app.status.firesteel.server).toEqual({
    kind: "SparkCluster",
    name: "warm",
    instance: "second",
  });
});
