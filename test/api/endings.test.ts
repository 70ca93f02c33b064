// Every ending of a pod, for a driver and for an executor, whenever the operator comes to see it.
import { describe, expect, it } from "vitest";
import { exited, Kubelet } from "../../dev/rig/kubelet.ts";
import { PLAYS, type Play } from "../../dev/rig/pod-endings.ts";
import { admin, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Rig } from "./rig.ts";

const HOLD = { metadata: { finalizers: ["example.test/hold"] } };
const plays = Object.entries(PLAYS).map(([title, play], index) => ({ title, name: `job-${index}`, ...play }));
const kubeletOf = (pod) => new Kubelet((request) => admin.text(request), pod);

async function start(pod, { isEarly }: Partial<Play> = {}) {
  const kubelet = kubeletOf(pod);
  await kubelet.bind();
  if (!isEarly) await kubelet.run();
  return kubelet;
}

async function running(rig: Rig, name: string, spec = {}, play: Partial<Play> = {}) {
  await rig.create("SparkApplication", application(name, spec));
  const driver = await rig.driver(name);
  const kubelet = await start(driver, play);
  if (!play.isEarly) await rig.appIn(name, "RUNNING");
  return { driver, kubelet };
}

const startAll = (rig: Rig, some = plays) => Promise.all(some.map((play) => running(rig, play.name, {}, play)));

async function reasons(rig: Rig, some = plays) {
  const isOver = (app) => ["COMPLETED", "FAILED"].includes(stateOf(app));
  const ended = some.map(async ({ title, name }) => [title, reasonOf(await rig.appWhen(name, isOver))]);
  return Object.fromEntries(await Promise.all(ended));
}

const expected = (some = plays) => Object.fromEntries(some.map(({ title, reason }) => [title, reason]));

// One at a time: Kubernetes collects the pods of a node that does not exist after 40 s.
describe("a driver's outcome is true", () => {
  it("for an operator that follows each step", async (test) => {
    const { rig } = await Rig.withOperator(test);
    const started = await startAll(rig);
    for (const [index, { play }] of plays.entries()) await play(started[index]!.kubelet);
    expect(await reasons(rig)).toEqual(expected());
  });

  it("for one that is frozen, and gets all the steps at once", async (test) => {
    const { rig, operator } = await Rig.withOperator(test);
    const started = await startAll(rig);
    operator.signal("SIGSTOP");
    await Promise.all(plays.map(({ play }, index) => play(started[index]!.kubelet)));
    operator.signal("SIGCONT");
    expect(await reasons(rig)).toEqual(expected());
  });

  it("for one that was down, and finds only the last state, which a finalizer holds", async (test) => {
    // These look the same as a driver that was deleted first, and the safe reading is taken.
    const some = plays.filter(
      ({ title }) => !/then deleted|deleted and exits with 1$|as it stops|deleted by force/.test(title),
    );
    const { rig, operator } = await Rig.withOperator(test);
    const started = await startAll(rig, some);
    await operator.stop();
    for (const { name } of some)
      await admin.json({ method: "PATCH", path: rig.path("Pod", `${name}-driver`), body: HOLD });
    await Promise.all(some.map(({ play }, index) => play(started[index]!.kubelet)));
    await rig.startOperator();
    expect(await reasons(rig, some)).toEqual(expected(some));
  });

  it("for a job that had ended before its deletion, though the kubelet tells of that only afterwards", async (test) => {
    const { rig } = await Rig.withOperator(test);
    const { kubelet } = await running(rig, "job");
    await kubelet.delete();
    await kubelet.finishDeleting({ terminated: { exitCode: 0, finishedAt: new Date(Date.now() - 5000) } });
    await rig.appIn("job", "COMPLETED");
  });

  it("for an eviction whose reason comes only after the operator has seen the exit", async (test) => {
    const { rig } = await Rig.withOperator(test);
    const { kubelet } = await running(rig, "job");
    await kubelet.report({ phase: "Running" }, exited(0));
    await rig.edit("job", { timeToLiveSeconds: 3600 });
    await rig.appWhen("job", ({ status }) => status.observedGeneration === 2 && stateOf({ status }) === "RUNNING");
    await PLAYS["is evicted under pressure and exits with 0"]!.play(kubelet);
    await rig.appWithReason("job", "Evicted");
  });
});

it("has an executor fail only if neither it nor Spark meant its end, and leaves out one that was released unstarted", async (test) => {
  const { rig } = await Rig.withOperator(test);
  const { driver } = await running(rig, "job");
  const pods = await Promise.all(plays.map((_, index) => rig.addExecutor(driver, index)));
  const kubelets = await Promise.all(pods.map((pod, index) => start(pod, plays[index])));
  const statesOf = ({ status }) =>
    Object.fromEntries(plays.map(({ title }, index) => [title, status.executorState[pods[index].metadata.name]]));
  await rig.appWhen("job", (app) =>
    plays.every(({ title, isEarly }) => statesOf(app)[title] === (isEarly ? "PENDING" : "RUNNING")),
  );

  await Promise.all(plays.map(({ play }, index) => play(kubelets[index]!)));
  const app = await rig.appWhen(
    "job",
    ({ status }) => !/PENDING|RUNNING/.test(Object.values(status.executorState).join()),
  );
  const stateFor = ({ title, ending, isEarly }) =>
    ending === "deleted" && isEarly
      ? undefined
      : /^(deleted|completed)$/.test(ending) || title.endsWith("exits with 0")
        ? "COMPLETED"
        : "FAILED";
  expect(statesOf(app)).toEqual(Object.fromEntries(plays.map((play) => [play.title, stateFor(play)])));
});

it("blames a node for a pod that is not ready only if the node controller made it so", async (test) => {
  const { rig } = await Rig.withOperator(test);
  const { kubelet } = await running(rig, "job");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False" }] });
  await rig.appWithReason("job", "NodeUnreachable");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False", reason: "Evict" }] });
  await rig.appWithReason("job", "Running");
});

it("asks a cluster that cannot resize pods once, and tells each application once", async (test) => {
  const rig = await Rig.of(test);
  const { proxy, access } = await rig.startProxy();
  const isResize = ({ url }) => url.pathname.endsWith("/resize");
  proxy.inject = (call) => (isResize(call) ? 404 : undefined);
  await rig.startOperator([], access);
  for (const name of ["first", "second"]) {
    const { driver } = await running(rig, name, { executor: { memoryLimit: "4g" } });
    const annotations = { "firesteel/memory-limit": "4096Mi" };
    await Promise.all([1, 2, 3, 4, 5].map((number) => rig.addExecutor(driver, number, { annotations }, "1Gi")));
    await rig.appWhen(name, ({ status }) => Object.keys(status.executorState).length === 5);
    await until(async () => expect(await rig.events(name, "MemoryLimitNotApplied")).toHaveLength(1));
  }
  expect(proxy.calls.filter(isResize)).toHaveLength(1);
});
