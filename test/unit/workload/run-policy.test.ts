// Timeouts, retries by cause and alerts, on the real state machine.
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { asSlack } from "../../../src/alerts/formats.ts";
import { hashSpec } from "../../../src/api/spec-hash.ts";
import { increaseMemory } from "../../../src/plan/memory-increase.ts";
import { MAX_TRIES } from "../../../src/workload/pending-alerts.ts";
import { SEED } from "../../support/arbitraries.ts";
import { application } from "../../support/manifests.ts";
import { SimulatedSchedule } from "../controllers/schedule/simulated-schedule.ts";
import { planOf } from "../plan/planning.ts";
import { SimulatedCluster, START } from "./simulated-cluster.ts";

const retries = (onFailureRetries: number) => ({ type: "OnFailure", onFailureRetries });

function created(firesteel: object, spec = {}, policyDefaults = {}) {
  const cluster = new SimulatedCluster(application("job", { firesteel, ...spec }).spec);
  cluster.policyDefaults = policyDefaults;
  return cluster;
}

function started(cluster: SimulatedCluster) {
  cluster.changePod(cluster.settle().driver!, { started: true, phase: "Running", node: "a" });
  return cluster.settle();
}

/** Lets time pass up to this many seconds from the start, with a reconcile whenever the operator asks for one. */
function until(cluster: SimulatedCluster, seconds: number) {
  const end = START + seconds * 1000;
  while (Number(cluster.requeueAt) <= end) cluster.wake();
  cluster.now = end;
  return cluster;
}

const attemptsOf = ({ app }: SimulatedCluster) => app.status.firesteel.attempts;

describe("a timeout", () => {
  it("stops a hanging driver, keeps its last lines, and is FAILED only once the pods are gone", () => {
    const cluster = started(created({ timeouts: { run: "10m" } }));
    cluster.log = "26/01/01 00:00:00 INFO Reading the first table\n";
    expect(until(cluster, 600).state).toBe("RUNNING");
    expect([until(cluster, 601).state, cluster.reason, !!cluster.driver?.deletionDeadline]).toEqual([
      "FAILING",
      "RunTimeout",
      true,
    ]);
    cluster.changePod(cluster.driver!);
    expect(cluster.settle().state).toBe("FAILED");
    expect(attemptsOf(cluster)).toMatchObject([{ outcome: "Failed", logTail: cluster.log.trim() }]);
  });

  it("fails a job on a lost node all the same", () => {
    expect(until(started(created({ timeouts: { run: "1m" } })), 200).state).toBe("FAILED");
  });

  it("follows the restart policy, with a new clock for each attempt", () => {
    const cluster = created({ timeouts: { driverStart: "1m" } }, { restartPolicy: retries(1) }).settle();
    expect([until(cluster, 120).state, cluster.released.length]).toEqual(["SUBMITTED", 2]);
    expect(until(cluster, 130).state).toBe("FAILED");
    expect(attemptsOf(cluster).map(({ run, reason }) => `${run} ${reason}`)).toEqual([
      "1 DriverStartTimeout",
      "2 DriverStartTimeout",
    ]);
  });

  it("counts the wait for a quota, and names it", () => {
    const cluster = created({}, {}, { timeouts: { driverStart: "1m" } });
    cluster.refusal = { code: 403, message: "exceeded quota: tight" };
    expect(until(cluster.settle(), 61).app.status.applicationState).toEqual({
      state: "FAILED",
      errorMessage: expect.stringMatching(/^The driver did not start within 1m\. .*quota: tight/),
    });
    expect(cluster.support).toEqual([]);
  });

  it("does not count a suspension, and can be turned off or changed in place", () => {
    const cluster = created({ timeouts: { driverStart: "0s" } }, {}, { timeouts: { driverStart: "1s", run: "1m" } });
    until(cluster.settle(), 50).edit({ suspend: true });
    until(cluster.settle(), 1000).edit({ suspend: false });
    until(started(cluster), 1059).edit({ firesteel: { timeouts: { run: "1h" } } });
    expect([until(cluster.settle(), 4000).state, cluster.released.length]).toEqual(["RUNNING", 2]);
    expect(hashSpec({ a: 1, firesteel: { alerts: [{ receiver: "a" }], onOutOfMemory: { factor: 2 } } })).toBe(
      hashSpec({ a: 1 }),
    );
  });

  it("spares a job that ended while the operator was down", () => {
    const cluster = started(created({ timeouts: { run: "1m" } }));
    cluster.now += 3_600_000;
    cluster.exit(cluster.driver!, 0);
    Array.from(cluster.reconcile(0, 1));
    expect(cluster.settle().state).toBe("COMPLETED");
  });

  it("for the first executor is over once one has started, and under scaling begins when one is asked for", () => {
    const timeouts = { executorStart: "1m" };
    expect(until(started(created({ timeouts })), 61).reason).toBe("ExecutorStartTimeout");
    const served = started(created({ timeouts }));
    const executor = served.addExecutor({ started: true });
    served.settle().changePod(executor);
    expect(until(served.settle(), 600).state).toBe("RUNNING");

    const scaling = until(started(created({ timeouts }, { dynamicAllocation: { enabled: true } })), 600);
    scaling.addExecutor();
    expect(until(scaling.settle(), 660).state).toBe("RUNNING");
    expect(until(scaling, 661).reason).toBe("ExecutorStartTimeout");
  });

  it("for the first executor does not count what held the driver up", () => {
    const cluster = created({ timeouts: { executorStart: "1m" } }, { dynamicAllocation: { enabled: true } });
    cluster.refusal = { code: 403, message: "exceeded quota: tight" };
    until(cluster.settle(), 400).refusal = undefined;
    cluster.changePod(until(cluster, 420).driver!, { unschedulable: "0/1 nodes are available" });
    expect(until(cluster.settle(), 800).reason).toBe("Unschedulable");
    expect(until(started(cluster), 2000).state).toBe("RUNNING");
  });

  it.for([{ suspend: true }, { arguments: ["new"] }])("that is the last failure stands through %j", (edit) => {
    const cluster = until(started(created({ timeouts: { run: "1m" }, alerts: [{ receiver: "a" }] })), 61);
    cluster.edit(edit);
    cluster.changePod(cluster.settle().driver!);
    cluster.settle().edit({ suspend: false });
    expect(cluster.settle().sent).toMatchObject([{ event: "failure", reason: "RunTimeout" }]);
    expect(cluster.released).toHaveLength("suspend" in edit ? 1 : 2);
  });

  it("lets no next run of a schedule start beside a driver that is still stopping", () => {
    const job = new SimulatedSchedule({ concurrencyPolicy: "Forbid" }).after(0).after(60);
    job.hasLiveDriver = true;
    job.changeRun(job.runs[0], { end: { outcome: "Failed", reason: "RunTimeout", at: job.now } });
    expect(job.after(60).released).toHaveLength(1);
    job.hasLiveDriver = false;
    expect(job.after(1).outcomes).toEqual(["Failed", "Running"]);
  });
});

describe("a retry by cause", () => {
  const EVICTED = { disruption: { reason: "EvictionByEvictionAPI", message: "drained" } };
  /** How many attempts it has, if they end in these ways and then in the last of them for ever. */
  function attemptsUnder(cluster: SimulatedCluster, ...ends: object[]) {
    for (let at = 0; cluster.settle().state !== "FAILED"; at++) {
      cluster.exit(cluster.driver!, 1, ends[at] ?? ends.at(-1));
      if (cluster.settle().state === "FAILING") cluster.wake();
    }
    return attemptsOf(cluster).length;
  }

  it("gives disruptions a budget that the job's own failures do not share", () => {
    const onDisruption = { retries: 2 };
    expect(attemptsUnder(created({ onDisruption }), EVICTED)).toBe(3);
    expect(attemptsUnder(created({ onDisruption }), EVICTED, {})).toBe(2);
    expect(attemptsUnder(created({ onDisruption }, { restartPolicy: retries(1) }), {}, EVICTED)).toBe(4);
    expect(attemptsUnder(created({}, { restartPolicy: retries(0) }, { onDisruption }), EVICTED)).toBe(3);
    expect(
      attemptsUnder(created({}, {}, { onDisruption }), EVICTED),
      "a default reruns no job that never restarts",
    ).toBe(1);
  });

  it.for([
    ["WARN Lost task 0.0: ExecutorLostFailure\nTraceback (most recent call last):\nValueError: no", "JobFailed"],
    ['WARN ExecutorLostFailure\nException in thread "main" java.lang.OutOfMemoryError: heap', "DriverOutOfHeap"],
    ['Exception in thread "main" SparkException: Job aborted: Lost task 0.3: ExecutorLostFailure', "Evicted"],
  ])("blames a lost executor only if that ended the job: %s", ([log, reason]) => {
    const cluster = started(created({}));
    cluster.exit(cluster.addExecutor(), 143, EVICTED);
    cluster.settle().log = log;
    cluster.exit(cluster.driver!, 1);
    expect(cluster.settle().reason).toBe(reason);
  });

  const KILLED = { exit: { container: "spark", code: 137, reason: "OOMKilled" } };

  it("counts sidecars toward the ceiling", () => {
    const sidecars = [{ name: "proxy", image: "proxy", resources: { limits: { memory: "1Gi" } } }];
    const cluster = created(
      { onOutOfMemory: { factor: 9, maxMemory: "3g" } },
      { restartPolicy: retries(1), driver: { sidecars } },
    );
    attemptsUnder(cluster, KILLED);
    expect(cluster.app.status.firesteel.raisedMemory).toEqual({ driver: { memoryOverhead: "1024m" } });
  });

  it.for<[object, boolean]>([
    [{ maxMemory: "2g" }, false],
    [{ factor: 1 }, false],
    [{ maxMemory: "9g" }, true],
  ])("after the edit %j of a waiting retry, keeps what was raised: %s", ([onOutOfMemory, keeps]) => {
    const cluster = created({ onOutOfMemory: { factor: 8, maxMemory: "8g" } }, { restartPolicy: retries(1) });
    cluster.exit(cluster.settle().driver!, 1, KILLED);
    cluster.settle().edit({ firesteel: { onOutOfMemory } });
    until(cluster.settle(), 10);
    expect([cluster.released.length, !!cluster.app.status.firesteel.raisedMemory]).toEqual([2, keeps]);
  });

  it("raises the overhead after a kernel kill, up to the ceiling, and forgets that on an edit", () => {
    const cluster = created({ onOutOfMemory: { factor: 2, maxMemory: "2g" } }, { restartPolicy: retries(3) });
    const spec = structuredClone(cluster.app.spec);
    attemptsUnder(cluster, KILLED);
    expect(attemptsOf(cluster).map(({ raisedMemory }) => raisedMemory?.replace("driver.memoryOverhead: ", ""))).toEqual(
      [undefined, "818m", "1024m", "1024m"],
    );
    expect([cluster.events.includes("MemoryCeilingReached"), cluster.app.spec]).toEqual([true, spec]);
    cluster.edit({ arguments: ["again"] });
    expect(cluster.settle().app.status.firesteel.raisedMemory).toBeUndefined();
  });

  it.for([
    ['Exception in thread "main" java.lang.OutOfMemoryError: Java heap space', { driver: { memory: "1536m" } }],
    [
      'Exception in thread "main" SparkException: Lost task 0.3: java.lang.OutOfMemoryError: Java heap space',
      { executor: { memory: "1536m" } },
    ],
    [
      'Exception in thread "main" SparkException: Python worker exited unexpectedly',
      { executor: { memoryOverhead: "614m" } },
    ],
    ['Exception in thread "main" java.lang.IllegalStateException', undefined],
  ] as const)("after %s gives %j", ([log, raised]) => {
    const cluster = created({}, { restartPolicy: retries(1) }, { onOutOfMemory: {} });
    cluster.log = log;
    attemptsUnder(cluster, {});
    expect(cluster.app.status.firesteel.raisedMemory).toEqual(raised);
  });

  it("never shrinks a pod or takes it past the ceiling, and the next attempt has just what was said", async () => {
    const cases = fc.record({
      role: fc.constantFrom("driver", "executor"),
      field: fc.constantFrom("memory", "memoryOverhead"),
      factor: fc.integer({ min: 11, max: 40 }).map((tenths) => tenths / 10),
      heap: fc.integer({ min: 512, max: 8000 }),
      ceiling: fc.integer({ min: 1, max: 30_000 }),
      more: fc.constantFrom({}, { memoryOverhead: "0m" }, { memoryLimit: "12g" }),
    });
    await fc.assert(
      fc.property(cases, ({ role, field, factor, heap, ceiling, more }) => {
        const spec = { [role]: { memory: `${heap}m`, ...more } };
        const { fields, fromMiB, toMiB } = increaseMemory(planOf(spec).resolved!, {
          role,
          field,
          factor,
          maxMemory: `${ceiling}m`,
        });
        expect(toMiB).toBeLessThanOrEqual(Math.max(ceiling, fromMiB));
        expect(toMiB).toBeGreaterThanOrEqual(fromMiB + Number(ceiling > fromMiB + 2));
        const { rendered } = planOf(spec, { raisedMemory: { [role]: fields } });
        expect(
          rendered?.[role === "driver" ? "driver" : "executorPreview"].spec.containers[0]?.resources?.limits?.memory,
        ).toBe(`${toMiB}Mi`);
      }),
      { seed: SEED },
    );
  });

  it("is warned of where it cannot work", () => {
    const pathsFor = (firesteel, settings = {}) =>
      planOf({ firesteel }, { settings }).findings.map(({ code, path }) => `${code} ${path.at(-1)}`);
    expect(pathsFor({ onOutOfMemory: { factor: 2 } })).toEqual(["no-effect onOutOfMemory", "missing-field maxMemory"]);
    expect(pathsFor({ onOutOfMemory: { maxMemory: "lots" } })).toContain("invalid-size maxMemory");
    expect(pathsFor({ onOutOfMemory: { maxMemory: "1g" } })).toContain("no-effect maxMemory");
    for (const run of ["10", 10]) expect(pathsFor({ timeouts: { run } })).toEqual(["invalid-value run"]);
    expect(pathsFor({ alerts: [{ receiver: "pagr" }] }, { receivers: () => ["pager"] })).toEqual([
      "invalid-value receiver",
    ]);
  });
});

describe("alerts", () => {
  const ALL = [{ receiver: "a", events: ["start", "success", "failure", "retry"] }];

  it("go out once for each event, in order, and by default only for a failure", () => {
    const cluster = created({ alerts: [...ALL, { receiver: "b" }] }, { restartPolicy: retries(1) });
    for (const _ of [1, 2]) {
      cluster.exit(started(cluster).driver!, 1);
      if (cluster.settle().state === "FAILING") cluster.wake();
    }
    cluster.edit({ arguments: ["mended"] });
    cluster.exit(cluster.settle().driver!, 0);
    const sent = cluster.settle().sent.map(({ receiver, event, run }) => `${receiver} ${event} ${run}`);
    expect(sent).toEqual([
      "a start 1",
      "a retry 1",
      "a start 2",
      "a failure 2",
      "b failure 2",
      "a start 3",
      "a success 3",
    ]);
    expect(new Set(cluster.sent.map(({ id }) => id)).size).toBe(7);
  });

  it("to a dead receiver hold a time to live back, keep their id, and are given up", () => {
    const cluster = created({}, { timeToLiveSeconds: 0 }, { alerts: [{ receiver: "dead" }] });
    cluster.exit(started(cluster).driver!, 1);
    expect([until(cluster.settle(), 1800).state, cluster.isDeleted]).toEqual(["FAILED", false]);
    expect(until(cluster, 3600).settle().isDeleted).toBe(true);
    expect(cluster.sent.map(({ id }) => id)).toEqual(Array(MAX_TRIES).fill(cluster.sent[0].id));
    expect(cluster.events).toContain("AlertNotDelivered");
  });

  it("that pile up delay no run, and leave status bounded", () => {
    const cluster = created(
      { alerts: [{ ...ALL[0], receiver: "dead" }, ...ALL] },
      { restartPolicy: { type: "Always" } },
    );
    for (let run = 0; run < 40; run++) cluster.exit(cluster.settle().driver!, 0);
    expect([cluster.settle().now, cluster.released.length]).toEqual([START, 41]);
    expect(cluster.app.status.firesteel.alerts.length).toBeLessThanOrEqual(30);
    expect(cluster.sent.filter(({ receiver }) => receiver === "a")).toHaveLength(80);
  });

  it("tell of a missed run, but not of one that a suspension left out", () => {
    const waiting = (spec: object) => {
      const job = new SimulatedSchedule({
        schedule: "@hourly",
        template: { firesteel: { alerts: [{ receiver: "a" }] } },
        ...spec,
      }).after(0);
      job.now += 3 * 3_600_000;
      job.edit({ suspend: false });
      return job.after(0).schedule.status.firesteel.alerts;
    };
    expect(waiting({})).toMatchObject([{ event: "missed", reason: "Missed", receiver: "a" }]);
    expect(waiting({ suspend: true })).toBeUndefined();
  });

  it("tell once of a run that an invalid schedule holds up", () => {
    const job = new SimulatedSchedule({ template: { firesteel: { alerts: [{ receiver: "a" }] } } }).after(0);
    expect(job.edit({ timeZone: "Nowhere" }).after(0).status.firesteel.alerts).toBeUndefined();
    expect(job.requeueAt).toBe(Date.parse(job.status.nextRun));
    expect(job.after(60).after(600).status.firesteel.alerts).toMatchObject([
      { event: "missed", reason: "InvalidSpec" },
    ]);
  });

  it("of a replaced run go on waiting in its schedule", () => {
    const job = new SimulatedSchedule({ concurrencyPolicy: "Replace" }).after(0).after(60);
    const [{ name, uid }] = job.runs;
    const alert = { id: "1", receiver: "a", event: "retry", time: "t", reason: "JobFailed", message: "m" };
    job.changeRun(job.runs[0], { alerts: [alert] }).after(60);
    expect([job.runs[0].isDeleting, job.status.firesteel.alerts]).toEqual([true, [{ ...alert, about: { name, uid } }]]);
  });

  it("let no job's words become a mention, a link or markup in Slack", () => {
    const alert = {
      id: "1",
      receiver: "a",
      event: "failure",
      time: "t",
      reason: "JobFailed",
      message: "``` <!channel> <http://a.test|b> &",
    };
    expect(asSlack(alert, { kind: "k", namespace: "n", name: "job", uid: "u" })).toMatchObject({
      text: "Spark job n/job has failed\n```\nJobFailed: ''' &lt;!channel&gt; &lt;http://a.test|b&gt; &amp;\nAt t. Alert 1.\n```",
    });
  });
});
