import * as fc from "fast-check";
import { expect, it } from "vitest";
import { readinessOf } from "../../../../src/api/cluster.ts";
import { decide } from "../../../../src/controllers/cluster/decide.ts";
import { lastError } from "../../../../src/controllers/cluster/diagnose.ts";
import { viewDaemonPod } from "../../../../src/controllers/cluster/views.ts";
import { SEED } from "../../../support/arbitraries.ts";
import { standalone } from "../../../support/manifests.ts";

const START = "2026-03-01T00:00:00Z";
const NOW = Date.parse(START) + 10_000;

const running = (ready: boolean, startedAt = START) => ({ ready, started: true, state: { running: { startedAt } } });
const crashed = (terminated: object) => ({
  state: { waiting: { reason: "CrashLoopBackOff" } },
  lastState: { terminated },
});
const CONTAINERS = {
  ready: running(true),
  unready: running(false),
  restarted: running(true, "2026-03-01T00:00:09Z"),
  recovered: { ...running(false), lastState: { terminated: { exitCode: 1 } } },
  creating: { state: { waiting: { reason: "ContainerCreating" } } },
  noImage: { state: { waiting: { reason: "ErrImagePull", message: "not found" } } },
  killed: crashed({ exitCode: 137, reason: "OOMKilled" }),
  failing: crashed({ exitCode: 1 }),
};
type Container = keyof typeof CONTAINERS;

function pod(role: string, ordinal: number, container: Container, { revision = "new", ...metadata }: any = {}) {
  const name = `c-${role}-${ordinal}`;
  const status: any = { name: role, image: "spark", ...CONTAINERS[container] };
  return viewDaemonPod({
    metadata: {
      name,
      uid: name,
      labels: { "spark-role": role, "controller-revision-hash": revision },
      ownerReferences: [{ uid: role }],
      ...metadata,
    },
    spec: { nodeName: "node", containers: [{ name: role, args: ["--cores", "2", "--memory", "900m"] }] },
    status: {
      phase: "Running",
      podIP: `10.0.0.${ordinal}`,
      containerStatuses: [status],
      conditions: [{ type: "Ready", status: status.ready ? "True" : "False", reason: "ContainersNotReady" }],
    },
  });
}

const pods = (master: Container, ...workers: Container[]) => [
  pod("master", 0, master),
  ...workers.map((each, at) => pod("worker", at, each)),
];

function decided(all, { wanted = 2, status, now = NOW, events = [], ...observed }: any = {}) {
  const set = (role: string, replicas: number) => ({
    kind: "StatefulSet",
    name: `c-${role}`,
    uid: role,
    replicas,
    revision: "new",
  });
  const cluster: any = { ...standalone("c", {}, { generation: 1 }), status };
  const children = [set("master", 1), set("worker", wanted)];
  const failedCreatesOf = (uid: string) => (uid === "worker" ? events : []);
  return decide(cluster, { children, pods: all, failedCreatesOf, podWarningOf: () => undefined, ...observed }, now);
}

const summaryOf = ({ status }) =>
  [
    status.currentState.currentStateSummary,
    ...status.conditions.filter((each) => each.status === "True").map(({ type }) => type),
    status.conditions.at(-1).reason,
  ].join(" ");

it.for([
  [["creating", "creating", "creating"], "Submitted Reconciling Submitted"],
  [["ready", "unready", "creating"], "Submitted Reconciling Submitted"],
  [["unready", "ready", "recovered"], "Submitted Reconciling Submitted"],
  [["ready", "ready", "creating"], "RunningHealthy Ready Reconciling Running"],
  [["ready", "ready", "ready"], "RunningHealthy Ready Running"],
  [["ready", "ready", "killed"], "RunningHealthy Ready Reconciling Blocked WorkerOOMKilled"],
  [["ready", "failing", "failing"], "Failed Reconciling Blocked WorkerFailed"],
  [["killed", "failing", "failing"], "Failed Reconciling Blocked MasterOOMKilled"],
  [["noImage", "noImage", "noImage"], "SchedulingFailure Reconciling Blocked ImagePullFailed"],
] as [[Container, ...Container[]], string][])("a master and workers that are %j give %s", ([containers, summary]) => {
  expect(summaryOf(decided(pods(...containers)))).toBe(summary);
});

it("is ready with a master alone if no worker is wanted", () => {
  expect(summaryOf(decided(pods("ready"), { wanted: 0 }))).toBe("RunningHealthy Ready Running");
});

it("stays ready while its only worker is replaced, but not across a restart of the master", () => {
  const { status } = decided(pods("ready", "ready"), { wanted: 1 });
  expect(summaryOf(decided(pods("ready", "creating"), { wanted: 1, status }))).toBe(
    "RunningHealthy Ready Reconciling Running",
  );
  expect(summaryOf(decided(pods("restarted", "unready"), { wanted: 1, status }))).toBe(
    "Submitted Reconciling Submitted",
  );
});

it("lists each worker with what it offers, and counts none that is leaving", () => {
  const leaving = pod("worker", 10, "ready", { deletionTimestamp: START });
  expect(decided([leaving, ...pods("ready", "ready", "creating")]).status.firesteel).toMatchObject({
    registeredWorkers: 1,
    workers: [
      { podName: "c-worker-0", state: "Registered", address: "10.0.0.0", cores: 2, memoryMiB: 900 },
      { state: "Starting" },
      { podName: "c-worker-10", state: "Decommissioning" },
    ],
  });
});

it("quotes the last error of a master that keeps ending", () => {
  const error = lastError("ERROR no UI\njava.net.BindException: in use\n\tat a.Error.b(c)\nINFO bye\n");
  const [master] = pods("failing");
  expect(readinessOf(decided([{ ...master, crash: { ...master.crash, error } }]))).toEqual({
    isReady: false,
    reason: "MasterFailed",
    message: "The master pod c-master-0 exited with code 1: java.net.BindException: in use.",
  });
});

it("reports a worker that does not register, once it has had its time", () => {
  const { requeueAt } = decided(pods("ready", "unready"));
  expect(requeueAt).toBe(Date.parse(START) + 120_000);
  expect(decided(pods("ready", "unready"), { now: requeueAt }).why.reason).toBe("WorkerNotRegistered");
});

it("reports a refused pod only while that pod is wanted and missing", () => {
  const events = [
    'create Pod c-worker-1 in StatefulSet c-worker failed error: pods "c-worker-1" is forbidden: exceeded quota: q',
  ];
  expect(decided(pods("ready", "ready"), { events }).why).toEqual({
    reason: "QuotaExceeded",
    message: "The pod c-worker-1 was refused: exceeded quota: q.",
  });
  expect(decided(pods("ready", "ready", "creating"), { events }).hasProblem).toBe(false);
  expect(decided(pods("ready", "ready"), { events, wanted: 1 }).hasProblem).toBe(false);
});

it("stays ready under an invalid edit, and is stalled", () => {
  const unapplied = { reason: "InvalidSpec", message: "It is wrong." };
  expect(summaryOf(decided(pods("ready", "ready", "ready"), { unapplied }))).toBe(
    "RunningHealthy Ready Stalled InvalidSpec",
  );
  expect(summaryOf(decided([], { unapplied, children: [] }))).toBe("Failed Stalled InvalidSpec");
});

it("takes only an outdated pod that cannot run out of turn", () => {
  const old = { revision: "old" };
  const all = [
    pod("master", 0, "ready", old),
    pod("worker", 0, "noImage", old),
    pod("worker", 1, "noImage"),
    pod("worker", 2, "unready", old),
  ];
  expect(decided(all, { wanted: 3 }).stuck.map(({ name }) => name)).toEqual(["c-worker-0"]);
});

it("through any changes, gives a status that is stable, bounded and true to its state", async () => {
  const container = fc.constantFrom(...(Object.keys(CONTAINERS) as Container[]));
  const steps = fc.array(fc.tuple(container, container, container), { minLength: 1, maxLength: 60, size: "max" });
  await fc.assert(
    fc.property(steps, (all) => {
      let status;
      for (const [at, containers] of all.entries()) {
        ({ status } = decided(pods(...containers), { status, now: NOW + at }));
        expect(decided(pods(...containers), { status, now: NOW + 5000 }).status).toEqual(status);
        const history: any[] = Object.values(status.stateTransitionHistory);
        expect(history.length).toBeLessThanOrEqual(20);
        expect(history.at(-1).currentStateSummary).toBe(status.currentState.currentStateSummary);
        const [{ status: isReady, reason, message }] = status.conditions;
        expect(readinessOf({ status })).toEqual({ isReady: isReady === "True", reason, message });
      }
    }),
    { seed: SEED, numRuns: 20 },
  );
});
