import { describe, expect, it } from "vitest";
import { DriverTracker } from "../../dev/harness/driver-tracker.ts";
import { QUICK_ELECTION } from "../../dev/harness/operator-process.ts";
import { admin, until } from "../support/cluster.ts";
import { schedule } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const KIND = "ScheduledSparkApplication";
const runNow = (harness: Harness, token: string) =>
  harness.kubectl("annotate", "--overwrite", "scheduledsparkapp", "job", `firesteel/run-now=${token}`);
const outcomes = async (harness: Harness) =>
  (await harness.get(KIND, "job")).status.firesteel.history.map(({ outcome }) => outcome);

/** A yearly schedule as Kubeflow leaves it, whose next run is overdue. */
async function overdue(harness: Harness, name: string, spec = {}) {
  const created = await harness.create(KIND, schedule(name, { schedule: "@yearly", timeZone: "UTC", ...spec }));
  const status = { scheduleState: "Scheduled", nextRun: `${new Date().getUTCFullYear()}-01-01T00:00:00Z` };
  await admin.json({ method: "PUT", path: harness.path(KIND, name, "status"), body: { ...created, status } });
  return `${name}-${Date.parse(status.nextRun) / 1000}`;
}

describe.concurrent("a schedule", () => {
  it("passes each run its scheduled time, keeps the history of deleted runs, and deletes its runs when it is deleted", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(
      schedule(
        "job",
        { schedule: "@every 2s", concurrencyPolicy: "Forbid", template: { timeToLiveSeconds: 0 } },
        { labels: { team: "a" } },
      ),
    );
    const lastRun = async (other?: string) =>
      until(async () => {
        const { lastRunName } = (await harness.get(KIND, "job")).status;
        expect([undefined, other]).not.toContain(lastRunName);
        return lastRunName;
      });
    const name = await lastRun();
    const driver = await harness.driver(name);
    const time = new Date(Number(name.slice(4)) * 1000).toISOString().replace(".000", "");
    expect(driver.spec.containers[0].env).toContainEqual({ name: "FIRESTEEL_SCHEDULED_TIME", value: time });
    expect(driver.metadata.labels).toMatchObject({ team: "a", "sparkoperator.k8s.io/scheduled-app-name": "job" });
    await until(async () => expect(await harness.kubectl("get", "scheduledsparkapp")).toContain("PreviousRunActive"));
    await harness.report(driver, 3);
    await lastRun(name);
    await until(async () => expect(await harness.app(name)).toBeUndefined());
    expect((await harness.get(KIND, "job")).status.firesteel.history[0]).toMatchObject({
      name,
      scheduledTime: time,
      outcome: "Failed",
      reason: "JobFailed",
    });
    await harness.kubectl("delete", "scheduledsparkapp", "job");
    await until(async () =>
      expect([await harness.list("SparkApplication"), await harness.contents()]).toEqual([[], []]),
    );
  });

  it("runs on request, and under Replace only once the last run's driver is deleted", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const template = { driver: { template: { metadata: { finalizers: ["example.test/hold"] } } } };
    await harness.apply(schedule("job", { concurrencyPolicy: "Replace", template }));
    await runNow(harness, "1");
    await harness.driver("job-now-1");
    await runNow(harness, "2");
    await until(async () =>
      expect((await harness.get("Pod", "job-now-1-driver")).metadata.deletionTimestamp).toBeDefined(),
    );
    expect(await harness.app("job-now-2")).toBeUndefined();
    await harness.kubectl(
      "patch",
      "pod",
      "job-now-1-driver",
      "--type=merge",
      '--patch={"metadata":{"finalizers":null}}',
    );
    await harness.driver("job-now-2");
    expect(await outcomes(harness)).toEqual(["Replaced", "Running"]);
  });

  it("names a mistake in its template at once, and recovers on an edit", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(schedule("job", { template: { driver: { memory: "lots" } } }));
    await harness.kubectl("wait", "--for=condition=Stalled", "scheduledsparkapp/job", "--timeout=3m");
    expect((await harness.get(KIND, "job")).status).toMatchObject({
      scheduleState: "FailedValidation",
      reason: expect.stringContaining("spec.template.driver.memory"),
    });
    await harness.apply(schedule("job"));
    await harness.kubectl("wait", "--for=condition=Ready", "scheduledsparkapp/job", "--timeout=3m");
  });

  const WRITES = ["POST sparkapplications", "PUT scheduledsparkapplications", "PATCH sparkapplications"];
  const POINTS = WRITES.flatMap((write) =>
    ["before", "after"].flatMap((when) => [false, true].map((deletes) => ({ write, when, deletes }))),
  );

  it.for(POINTS)(
    "runs a tick once if the operator is killed $when $write (run deleted meanwhile: $deletes)",
    async ({ write, when, deletes }, test) => {
      const harness = await Harness.of(test);
      const name = await overdue(harness, "job");
      const { proxy, access } = await harness.startProxy();
      const operator = harness.spawnOperator([], access);
      proxy.inject = ({ method, url }) => {
        if (`${method} ${/namespaces\/[^/]+\/(\w+)/.exec(url.pathname)?.[1]}` !== write) return undefined;
        if (when === "after") return { afterwards: () => operator.signal("SIGKILL") };
        operator.signal("SIGKILL");
        return "hang";
      };
      await operator.exited;
      const wasRecorded = !!(await harness.get(KIND, "job")).status.lastRunName;
      if (deletes) await harness.kubectl("delete", "sparkapp", "--all");
      await harness.startOperator();
      const isDeleted = deletes && wasRecorded;
      if (!isDeleted) await harness.driver(name);
      await until(async () => expect(await outcomes(harness)).toEqual([isDeleted ? "Deleted" : "Running"]));
      expect(await harness.list("SparkApplication")).toHaveLength(isDeleted ? 0 : 1);
    },
  );
});

it("400 schedules that are due together each fire once, though the leader is killed in the middle", async (test) => {
  const harness = await Harness.of(test);
  const runs: string[] = [];
  for (let next = 0; next < 400; next += 20)
    runs.push(
      ...(await Promise.all(Array.from({ length: 20 }, (_, index) => overdue(harness, `job-${next + index}`)))),
    );
  const tracker = new DriverTracker(admin, [harness.name]);
  await tracker.start();
  test.onTestFinished(async () => {
    tracker.stop();
    for (const kind of ["Pod", "ConfigMap", "Service", "SparkApplication", KIND] as const)
      await admin.text({ method: "DELETE", path: harness.path(kind), deadlineMs: 120_000 });
  });

  const { proxy, access } = await harness.startProxy();
  const flags = [
    ...QUICK_ELECTION.map((flag) => flag.replace("=4s", "=12s").replace("=3s", "=10s")),
    "--enable-ui-service=false",
  ];
  const leader = harness.spawnOperator(flags, access);
  let created = 0;
  proxy.inject = ({ method, url }) =>
    method === "POST" && url.pathname.endsWith("/sparkapplications") && ++created === 200
      ? { afterwards: () => leader.signal("SIGKILL") }
      : undefined;
  await leader.logged("leading");
  await harness.startOperator(flags);
  await leader.exited;

  await until(() => expect(tracker.released.size).toBe(400));
  expect([...tracker.released].map(([name, drivers]) => `${name} ${drivers.length}`).sort()).toEqual(
    runs.map((name) => `${name} 1`).sort(),
  );
  const uids = new Map((await harness.list("SparkApplication")).map(({ metadata }) => [metadata.name, metadata.uid]));
  expect(uids.size).toBe(400);
  for (const { status } of await harness.list(KIND))
    expect(status.firesteel.history).toMatchObject([
      { name: status.lastRunName, uid: uids.get(status.lastRunName), outcome: "Running" },
    ]);
});
