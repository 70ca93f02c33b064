// Every way in which a driver or executor pod ends, however late the operator observes it.
import { describe, expect, it } from "vitest";
import { exited, FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { ENDING_SCENARIOS, type EndingScenario } from "../../dev/harness/pod-endings.ts";
import { admin, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const HOLD = { metadata: { finalizers: ["example.test/hold"] } };
const scenarios = Object.entries(ENDING_SCENARIOS).map(([title, play], index) => ({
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

const startAll = (harness: Harness, subset = scenarios) =>
  Promise.all(subset.map((play) => running(harness, play.name, {}, play)));

async function reasons(harness: Harness, subset = scenarios) {
  const hasEnded = (app) => ["COMPLETED", "FAILED"].includes(stateOf(app));
  const ended = subset.map(async ({ title, name }) => [title, reasonOf(await harness.appWhen(name, hasEnded))]);
  return Object.fromEntries(await Promise.all(ended));
}

const expected = (subset = scenarios) => Object.fromEntries(subset.map(({ title, reason }) => [title, reason]));

// Not concurrent: Kubernetes deletes the pods of a node that does not exist after 40 s.
describe("a driver's outcome is reported correctly", () => {
  it("by an operator that observes each step", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const started = await startAll(harness);
    for (const [index, { play }] of scenarios.entries()) await play(started[index]!.kubelet);
    expect(await reasons(harness)).toEqual(expected());
  });

  it("by an operator that was frozen, and gets all the steps at once", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    const started = await startAll(harness);
    operator.signal("SIGSTOP");
    await Promise.all(scenarios.map(({ play }, index) => play(started[index]!.kubelet)));
    operator.signal("SIGCONT");
    expect(await reasons(harness)).toEqual(expected());
  });

  it("by an operator that was down, and finds only the last state, which a finalizer preserves", async (test) => {
    // The omitted endings look the same as a driver that was deleted first, and the operator takes that safer reading.
    const subset = scenarios.filter(
      ({ title }) => !/then deleted|deleted and exits with 1$|as it stops|deleted by force/.test(title),
    );
    const { harness, operator } = await Harness.withOperator(test);
    const started = await startAll(harness, subset);
    await operator.stop();
    for (const { name } of subset)
      await admin.json({ method: "PATCH", path: harness.path("Pod", `${name}-driver`), body: HOLD });
    await Promise.all(subset.map(({ play }, index) => play(started[index]!.kubelet)));
    await harness.startOperator();
    expect(await reasons(harness, subset)).toEqual(expected(subset));
  });

  it("for a job that ended before its deletion, though the kubelet reports the exit only afterwards", async (test) => {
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

it("an executor is FAILED only if neither it nor Spark intended its end, and one deleted before it started is omitted", async (test) => {
  const { harness } = await Harness.withOperator(test);
  const { driver } = await running(harness, "job");
  const pods = await Promise.all(scenarios.map((_, index) => harness.addExecutor(driver, index)));
  const kubelets = await Promise.all(pods.map((pod, index) => start(pod, scenarios[index])));
  const statesOf = ({ status }) =>
    Object.fromEntries(scenarios.map(({ title }, index) => [title, status.executorState[pods[index].metadata.name]]));
  await harness.appWhen("job", (app) =>
    scenarios.every(({ title, isEarly }) => statesOf(app)[title] === (isEarly ? "PENDING" : "RUNNING")),
  );

  await Promise.all(scenarios.map(({ play }, index) => play(kubelets[index]!)));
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
  expect(statesOf(app)).toEqual(Object.fromEntries(scenarios.map((play) => [play.title, stateFor(play)])));
});

it("a pod that is not ready is blamed on its node only if the node controller set that condition", async (test) => {
  const { harness } = await Harness.withOperator(test);
  const { kubelet } = await running(harness, "job");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False" }] });
  await harness.appWithReason("job", "NodeUnreachable");
  await kubelet.patch({ conditions: [{ type: "Ready", status: "False", reason: "Evict" }] });
  await harness.appWithReason("job", "Running");
});

it("where pods cannot be resized, the operator tries once and warns each application once", async (test) => {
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
