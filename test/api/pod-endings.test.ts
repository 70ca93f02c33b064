// Every ending of a pod, for a driver and for an executor, whenever the operator comes to see it.
import { describe, expect, it } from "vitest";
import { exited, FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { ENDING_SCENARIOS, type EndingScenario } from "../../dev/harness/pod-endings.ts";
import { admin, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const HOLD = { metadata: { finalizers: ["example.test/hold"] } };
const plays = Object.entries(ENDING_SCENARIOS).map(([title, play], index) => ({
  title,
  name: `job-${index}`,
  ...play,
}));
const kubeletOf = (pod) => new FakeKubelet((request) => admin.text(request), pod);

async function start(pod, { isEarly }: Partial<EndingScenario> = {}) {
  const kubelet = kubeletOf(pod);
  await kubelet.bind();
  if (!isEarly) await kubelet.run();
  return kubelet;
}

async function running(harness: Harness, name: string, spec = {}, play: Partial<EndingScenario> = {}) {
  await harness.create("SparkApplication", application(name, spec));
  const driver = await harness.driver(name);
  const kubelet = await start(driver, play);
  if (!play.isEarly) await harness.appIn(name, "RUNNING");
  return { driver, kubelet };
}

const startAll = (harness: Harness, some = plays) =>
  Promise.all(some.map((play) => running(harness, play.name, {}, play)));

async function reasons(harness: Harness, some = plays) {
  const isOver = (app) => ["COMPLETED", "FAILED"].includes(stateOf(app));
  const ended = some.map(async ({ title, name }) => [title, reasonOf(await harness.appWhen(name, isOver))]);
  return Object.fromEntries(await Promise.all(ended));
}

const expected = (some = plays) => Object.fromEntries(some.map(({ title, reason }) => [title, reason]));

// One at a time: Kubernetes collects the pods of a node that does not exist after 40 s.
describe("a driver's outcome is true", () => {
  it("for an operator that follows each step", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const started = await startAll(harness);
    for (const [index, { play }] of plays.entries()) await play(started[index]!.kubelet);
    expect(await reasons(harness)).toEqual(expected());
  });

  it("for one that is frozen, and gets all the steps at once", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    const started = await startAll(harness);
    operator.signal("SIGSTOP");
    await Promise.all(plays.map(({ play }, index) => play(started[index]!.kubelet)));
    operator.signal("SIGCONT");
    expect(await reasons(harness)).toEqual(expected());
  });

  it("for one that was down, and finds only the last state, which a finalizer holds", async (test) => {
    // These look the same as a driver that was deleted first, and the safe reading is taken.
    const some = plays.filter(
      ({ title }) => !/then deleted|deleted and exits with 1$|as it stops|deleted by force/.test(title),
    );
    const { harness, operator } = await Harness.withOperator(test);
    const started = await startAll(harness, some);
    await operator.stop();
    for (const { name } of some)
      await admin.json({ method: "PATCH", path: harness.path("Pod", `${name}-driver`), body: HOLD });
    await Promise.all(some.map(({ play }, index) => play(started[index]!.kubelet)));
    await harness.startOperator();
    expect(await reasons(harness, some)).toEqual(expected(some));
  });

  it("for a job that had ended before its deletion, though the kubelet tells of that only afterwards", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const { kubelet } = await running(harness, "job");
    await kubelet.delete();
    await kubelet.finishDeleting({ terminated: { exitCode: 0, finishedAt: new Date(Date.now() - 5000) } });
    await harness.appIn("job", "COMPLETED");
  });

  it("for an eviction whose reason comes only after the operator has seen the exit", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const { kubelet } = await running(harness, "job");
    await kubelet.report({ phase: "Running" }, exited(0));
    await harness.edit("job", { timeToLiveSeconds: 3600 });
    await harness.appWhen("job", ({ status }) => status.observedGeneration === 2 && stateOf({ status }) === "RUNNING");
    await ENDING_SCENARIOS["is evicted under pressure and exits with 0"]!.play(kubelet);
    await harness.appWithReason("job", "Evicted");
  });
});

it("has an executor fail only if neither it nor Spark meant its end, and leaves out one that was released unstarted", async (test) => {
  const { harness } = await Harness.withOperator(test);
  const { driver } = await running(harness, "job");
  const pods = await Promise.all(plays.map((_, index) => harness.addExecutor(driver, index)));
  const kubelets = await Promise.all(pods.map((pod, index) => start(pod, plays[index])));
  const statesOf = ({ status }) =>
    Object.fromEntries(plays.map(({ title }, index) => [title, status.executorState[pods[index].metadata.name]]));
  await harness.appWhen("job", (app) =>
    plays.every(({ title, isEarly }) => statesOf(app)[title] === (isEarly ? "PENDING" : "RUNNING")),
  );

  await Promise.all(plays.map(({ play }, index) => play(kubelets[index]!)));
  const app = await harness.appWhen(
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
  const { harness } = await Harness.withOperator(test);
  const { kubelet } = await running(harness, "job");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False" }] });
  await harness.appWithReason("job", "NodeUnreachable");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False", reason: "Evict" }] });
  await harness.appWithReason("job", "Running");
});

it("asks a cluster that cannot resize pods once, and tells each application once", async (test) => {
  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  const isResize = ({ url }) => url.pathname.endsWith("/resize");
  proxy.inject = (call) => (isResize(call) ? 404 : undefined);
  await harness.startOperator([], access);
  for (const name of ["first", "second"]) {
    const { driver } = await running(harness, name, { executor: { memoryLimit: "4g" } });
    const annotations = { "firesteel/memory-limit": "4096Mi" };
    await Promise.all([1, 2, 3, 4, 5].map((number) => harness.addExecutor(driver, number, { annotations }, "1Gi")));
    await harness.appWhen(name, ({ status }) => Object.keys(status.executorState).length === 5);
    await until(async () => expect(await harness.events(name, "MemoryLimitNotApplied")).toHaveLength(1));
  }
  expect(proxy.calls.filter(isResize)).toHaveLength(1);
});
