import { describe, expect, it } from "vitest";
import { DriverTracker } from "../../dev/harness/driver-tracker.ts";
import { admin, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

/** A submission, a failure with an executor left running, a teardown, a retry, and the teardown of a suspension. */
async function scenario(harness: Harness) {
  await harness.create(
    "SparkApplication",
    application("job", { restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 3600 } }),
  );
  const start = async (earlier?) => {
    const driver = await harness.driver("job", earlier);
    await harness.report(driver, "running");
    await harness.appWhen(
      "job",
      ({ status }) => status.applicationState.state === "RUNNING" && status.driverInfo.webUIAddress,
    );
    return driver;
  };
  const first = await start();
  await harness.addExecutor(first, 1);
  await harness.appWhen("job", ({ status }) => Object.keys(status.executorState).length);
  await harness.report(first, 1);
  // With a short retry interval, one reconcile on a busy machine could go from failure to retry, and skip a write.
  await harness.appIn("job", "FAILING");
  await harness.edit("job", { restartPolicy: { onFailureRetryInterval: 1 } });
  await start(first);
  expect(await harness.contents()).toHaveLength(4);
  await harness.edit("job", { suspend: true });
  return harness.appIn("job", "SUSPENDED");
}

/** How many writes of each kind the scenario makes. A write that is not listed fails the first test. */
const WRITES = {
  "POST configmaps": 2,
  "POST services": 4,
  "POST pods": 2,
  "PATCH pods": 2,
  "PUT sparkapplications": 9,
  "DELETE pods": 3,
  "DELETE configmaps": 2,
  "DELETE services": 4,
};

const kindOf = ({ method, url }) => `${method} ${/namespaces\/[^/]+\/(\w+)/.exec(url.pathname)?.[1]}`;

async function runScenario(test, crashAt?: { kind: string; nth: number; when: string }) {
  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  const tracker = new DriverTracker(admin, [harness.name]);
  test.onTestFinished(() => tracker.stop());
  await tracker.start();
  const operator = await harness.startOperator([], access);
  let successor: Promise<unknown> | undefined;
  const crash = () => {
    successor = operator.stop().then(() => harness.spawnOperator());
  };
  let matches = 0;
  proxy.inject = (call) => {
    if (!crashAt || kindOf(call) !== crashAt.kind || ++matches !== crashAt.nth) return undefined;
    if (crashAt.when === "after") return { afterwards: crash };
    crash();
    return "hang";
  };

  const { status } = await scenario(harness);
  expect(await harness.contents()).toEqual([]);
  await until(() => expect(tracker.released.get("job")).toHaveLength(2));
  expect(tracker.duplicates).toEqual([]);
  expect(status).toMatchObject({ executionAttempts: 2, submissionAttempts: 2, firesteel: { failures: 1 } });
  return { successor: await successor, writes: proxy.calls.filter(({ isWrite }) => isWrite).map(kindOf) };
}

it("the crash points cover every write of a submission, a retry and a teardown", async (test) => {
  const { writes } = await runScenario(test);
  expect(new Set(writes)).toEqual(new Set(Object.keys(WRITES)));
  // A write that loses a race is repeated, so a busy machine may add some.
  for (const [kind, count] of Object.entries(WRITES))
    expect(writes.filter((write) => write === kind).length, kind).toBeGreaterThanOrEqual(count);
});

const POINTS = Object.entries(WRITES).flatMap(([kind, count]) =>
  Array.from({ length: count }, (_, index) =>
    ["before", "after"].map((when) => ({ kind, nth: index + 1, when })),
  ).flat(),
);

describe.concurrent("one driver runs for each attempt and nothing is left, with the operator killed", () => {
  it.for(POINTS)("$when $kind number $nth", async (point, test) => {
    expect((await runScenario(test, point)).successor, "the kill happened").toBeDefined();
  });
});
