import { describe, expect, it } from "vitest";
import { DriverCensus } from "../../dev/rig/driver-census.ts";
import { admin, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Rig } from "./rig.ts";

/** A submission, a failure with an executor left running, a teardown, a retry, and the teardown of a suspension. */
async function story(rig: Rig) {
  await rig.create(
    "SparkApplication",
    application("job", { restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 3600 } }),
  );
  const first = await rig.driver("job");
  await rig.addExecutor(first, 1);
  await rig.appWhen("job", ({ status }) => Object.keys(status.executorState).length);
  await rig.report(first, 1);
  // With a short wait, one pass on a busy machine could go from the failure to the retry, and save a write.
  await rig.appIn("job", "FAILING");
  await rig.edit("job", { restartPolicy: { onFailureRetryInterval: 1 } });
  await rig.driver("job", first);
  expect(await rig.contents()).toHaveLength(4);
  await rig.edit("job", { suspend: true });
  return rig.appIn("job", "SUSPENDED");
}

/** Every write of that story, by what it is and which of its kind. A write that is not listed fails the first test. */
const WRITES = {
  "POST configmaps": 2,
  "POST services": 4,
  "POST pods": 2,
  "PATCH pods": 2,
  "PUT sparkapplications": 7,
  "DELETE pods": 3,
  "DELETE configmaps": 2,
  "DELETE services": 4,
};

const kindOf = ({ method, url }) => `${method} ${/namespaces\/[^/]+\/(\w+)/.exec(url.pathname)?.[1]}`;

async function runStory(test, crashAt?: { kind: string; nth: number; when: string }) {
  const rig = await Rig.of(test);
  const { proxy, access } = await rig.startProxy();
  const census = new DriverCensus(admin, [rig.name]);
  test.onTestFinished(() => census.stop());
  await census.start();
  const operator = await rig.startOperator([], access);
  let successor: Promise<unknown> | undefined;
  const crash = () => {
    successor = operator.stop().then(() => rig.spawnOperator());
  };
  let seen = 0;
  proxy.inject = (call) => {
    if (!crashAt || kindOf(call) !== crashAt.kind || ++seen !== crashAt.nth) return undefined;
    if (crashAt.when === "after") return { afterwards: crash };
    crash();
    return "hang";
  };

  const { status } = await story(rig);
  expect(await rig.contents()).toEqual([]);
  await until(() => expect(census.released.get("job")).toHaveLength(2));
  expect(census.duplicates).toEqual([]);
  expect(status).toMatchObject({ executionAttempts: 2, submissionAttempts: 2, firesteel: { failures: 1 } });
  return { successor: await successor, writes: proxy.calls.filter(({ isWrite }) => isWrite).map(kindOf) };
}

it("knows every write of a submission, a retry and a teardown", async (test) => {
  const { writes } = await runStory(test);
  expect(new Set(writes)).toEqual(new Set(Object.keys(WRITES)));
  // A write that lost a race is made again, so a busy machine may add some.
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
    expect((await runStory(test, point)).successor, "the kill happened").toBeDefined();
  });
});
