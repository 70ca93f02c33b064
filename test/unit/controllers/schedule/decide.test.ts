import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { isDnsLabel } from "../../../../src/api/names.ts";
import { runName } from "../../../../src/controllers/schedule/run-manifest.ts";
import { checkSchedule } from "../../../../src/controllers/schedule/validate.ts";
import { SEED } from "../../../support/arbitraries.ts";
import { START } from "../../workload/simulated-cluster.ts";
import { SimulatedSchedule } from "./simulated-schedule.ts";

const fresh = (spec = {}) => new SimulatedSchedule(spec).after(0);
/** Each run that started, as its minute. */
const minutes = ({ released }: SimulatedSchedule) =>
  released.map(({ name }) => (Number(name.slice(4)) - START / 1000) / 60);

describe("while a run is unfinished", () => {
  it("the next starts beside it if no policy is set", () => {
    const job = fresh();
    expect([job.requeueAt, job.status.scheduleState]).toEqual([START + 60_000, "Scheduled"]);
    expect(minutes(job.after(60).after(60))).toEqual([1, 2]);
  });

  it("Forbid waits, says so, skips what is overtaken, and starts when it ends", () => {
    const job = fresh({ concurrencyPolicy: "Forbid" }).after(60).after(60);
    expect(job.status.reason).toContain(job.runs[0]!.name);
    job.after(60).after(60).end(job.runs[0]!, "Completed").after(5);
    expect(minutes(job)).toEqual([1, 4]);
    expect(job.outcomes).toEqual(["Completed", "PreviousRunActive", "Running"]);
    expect(job.status.firesteel.history[1].message).toContain("from 2026-01-01T00:02:00Z to 2026-01-01T00:03:00Z");
  });

  it("Forbid also waits for the driver of one that was deleted", () => {
    const job = fresh({ concurrencyPolicy: "Forbid" }).after(60).after(60);
    job.hasLiveDriver = true;
    expect(minutes(job.changeRun(job.runs[0]!).after(1))).toEqual([1]);
    job.hasLiveDriver = false;
    expect([minutes(job.after(1)), job.outcomes]).toEqual([
      [1, 2],
      ["Deleted", "Running"],
    ]);
  });

  it("a request waits with the ticks, and their run stands for it", () => {
    const job = fresh({ concurrencyPolicy: "Forbid" }).after(60).ask("a").after(60).after(60);
    job.end(job.runs[0]!, "Completed").after(1).end(job.runs.at(-1)!, "Completed").after(1);
    expect([minutes(job), job.outcomes]).toEqual([
      [1, 3],
      ["Completed", "PreviousRunActive", "Completed"],
    ]);
  });

  it("Replace starts the next though the old one took until after the deadline to go", () => {
    const job = fresh({ concurrencyPolicy: "Replace", firesteel: { startingDeadlineSeconds: 3 } })
      .after(60)
      .after(60)
      .after(20);
    expect(minutes(job.changeRun(job.runs[0]!).after(1))).toEqual([1, 2]);
  });

  it("Replace deletes it, and starts the next once it is gone", () => {
    const job = fresh({ concurrencyPolicy: "Replace" }).after(60).after(60);
    expect([minutes(job), job.runs[0]!.isDeleting]).toEqual([[1], true]);
    job.changeRun(job.runs[0]!).after(1);
    expect([minutes(job), job.outcomes]).toEqual([
      [1, 2],
      ["Replaced", "Running"],
    ]);
  });
});

describe("one late run starts", () => {
  it("after downtime", () => {
    const job = fresh().after(3630);
    expect([minutes(job), job.outcomes, job.status.nextRun]).toEqual([
      [60],
      ["Missed", "Running"],
      "2026-01-01T01:01:00Z",
    ]);
  });

  it("after a suspension", () => {
    const job = fresh({ suspend: true }).after(600);
    expect([minutes(job), job.requeueAt]).toEqual([[], undefined]);
    expect(job.edit({ suspend: false }).after(0).outcomes).toEqual(["Suspended", "Running"]);
  });

  it("after a refusal, which is shown", () => {
    const job = fresh();
    job.refusal = "exceeded quota";
    expect(job.after(60).status.reason).toContain("exceeded quota");
    job.refusal = undefined;
    expect(minutes(job.after(5))).toEqual([1]);
  });

  it.for([
    [20, [], ["DeadlineMissed"]],
    [40, [1], ["Running"]],
  ] as const)("only within the deadline, here of %i s", ([startingDeadlineSeconds, ran, outcomes]) => {
    const job = fresh({ firesteel: { startingDeadlineSeconds } }).after(90);
    expect([minutes(job), job.outcomes]).toEqual([ran, outcomes]);
  });
});

it("recomputes the next run on an edit, and comes back from an invalid one", () => {
  const job = fresh({ schedule: "@daily" });
  expect(job.edit({ timeZone: "Etc/GMT+1" }).after(0).status.nextRun).toBe("2026-01-01T01:00:00Z");
  for (const mistake of [{ schedule: "x" }, { concurrencyPolicy: "forbid" }, { failedRunHistoryLimit: -1 }]) {
    const { spec } = job.schedule;
    expect(job.edit(mistake).after(0).status).toMatchObject({
      scheduleState: "FailedValidation",
      reason: expect.stringContaining(`spec.${Object.keys(mistake)[0]}`),
    });
    job.edit({ concurrencyPolicy: undefined, failedRunHistoryLimit: undefined, ...spec });
  }
  expect(job.edit({ schedule: "@every 10s" }).after(0).status).toMatchObject({
    scheduleState: "Scheduled",
    nextRun: "2026-01-01T00:00:10Z",
  });
});

it("runs once for each new value of the annotation, even while suspended, and leaves the next run alone", () => {
  const job = fresh({ suspend: true });
  job.ask("a").after(1).ask("a").after(1).ask("b").after(1);
  expect(job.released.map(({ name }) => name)).toEqual(["job-now-1", "job-now-2"]);
  expect(job.status.nextRun).toBe("2026-01-01T00:01:00Z");
});

it("passes over a name that something else has, when it runs on request", () => {
  const job = fresh();
  job.addRun({ name: "job-now-1", schedule: { name: "job", uid: "a namesake" } });
  expect(
    job
      .ask("a")
      .after(1)
      .released.map(({ name }) => name),
  ).toEqual(["job-now-2"]);
});

it.for([
  ["nanos", "job-1767225600000000000"],
  ["minutes", "job-29453760"],
] as const)("names runs in %s if asked to", ([precision, name]) => {
  expect(runName("job", { sequence: 1, time: START, isManual: false, precision })).toBe(name);
});

it("keeps the newest runs of each outcome, and a bounded history that outlives the rest", () => {
  const job = fresh({ successfulRunHistoryLimit: 2, failedRunHistoryLimit: 0 });
  for (let minute = 1; minute <= 30; minute++) {
    job.after(minute === 1 ? 60 : 53).now += 7000;
    job.end(job.runs.at(-1)!, minute % 2 ? "Completed" : "Failed").after(0);
  }
  expect(job.status.pastSuccessfulRunNames).toEqual([28, 26].map((index) => job.released[index]!.name));
  expect(job.runs).toHaveLength(2);
  expect(job.status.firesteel.history).toHaveLength(20);
  expect(job.status.firesteel.history.at(-1)).toMatchObject({
    scheduledTime: "2026-01-01T00:30:00Z",
    durationSeconds: 7,
    outcome: "Failed",
  });
});

describe("a schedule from Kubeflow", () => {
  const status = {
    scheduleState: "Scheduled",
    nextRun: "2026-01-01T00:02:13Z",
    pastSuccessfulRunNames: ["kept"],
    pastFailedRunNames: ["gone"],
  };

  it("keeps its history and its next run", () => {
    const job = new SimulatedSchedule({ schedule: "@every 5m" }, status);
    job.end(job.addRun({ name: "kept" }), "Completed").addRun({ name: "active" });
    expect(job.after(0).status).toMatchObject({ nextRun: status.nextRun, pastSuccessfulRunNames: ["kept"] });
    expect(job.outcomes.sort()).toEqual(["Completed", "Failed", "Running"]);
  });

  it("does not repeat a run that Kubeflow made and never recorded", () => {
    const job = new SimulatedSchedule({ schedule: "@every 5m" }, status);
    job.addRun({ name: "unrecorded", createdAt: Date.parse(status.nextRun) });
    expect([job.after(140).released, job.status.nextRun]).toEqual([[], "2026-01-01T00:07:13Z"]);
  });
});

it("warns of a template whose runs never end, or share a pod's name", () => {
  const template = { restartPolicy: { type: "Always" }, driver: { podName: "one" } };
  expect([...checkSchedule({ schedule: "@daily", template } as any)].map(({ path }) => path.at(-1))).toEqual([
    "type",
    "podName",
  ]);
});

it("gives runs of the longest names a name that fits a label", () => {
  const names = ["a", "b"].map((end) => runName("x".repeat(200) + end, { sequence: 1, time: START, isManual: false }));
  expect([names.every(isDnsLabel), new Set(names).size]).toEqual([true, 2]);
});

it("runs no tick twice and loses none, under any order of crashes, stale reads and deletions by two operators", async () => {
  const lag = fc.oneof({ weight: 3, arbitrary: fc.constant(0) }, fc.nat(8));
  const kind = fc.constantFrom(
    ...Array(10).fill("work"),
    "wait",
    "wait",
    "crash",
    "end",
    "delete",
    "suspend",
    "refuse",
    "ask",
  );
  const moves = fc.array(fc.record({ kind, who: fc.nat(1), amount: fc.nat(3), lags: fc.tuple(lag, lag) }), {
    maxLength: 120,
    size: "max",
  });
  let runs = 0;
  await fc.assert(
    fc.property(fc.constantFrom("Allow", "Forbid", "Replace"), moves, (concurrencyPolicy, list) => {
      const job = fresh({ concurrencyPolicy });
      const reconciles: (Generator | undefined)[] = [];
      for (const { kind, who, amount, lags } of list) {
        const run = job.runs[amount % job.runs.length];
        for (let step = 0; kind === "work" && step <= amount; step++)
          if ((reconciles[who] ??= job.reconcile(...lags)).next().done) reconciles[who] = undefined;
        if (kind === "crash") reconciles[who] = undefined;
        if (kind === "wait") job.now += amount * 31_000;
        if (kind === "end" && run && !run.heldSequence) job.end(run, "Completed");
        if (kind === "delete" && run) job.changeRun(run);
        if (kind === "suspend") job.edit({ suspend: amount === 0 });
        if (kind === "refuse") job.refusal = amount === 0 ? "no" : undefined;
        if (kind === "ask") job.ask(String(job.past.length));
      }
      job.refusal = undefined;
      job.edit({ suspend: false });
      for (let round = 0; round < 4; round++) for (const run of job.after(0).runs) if (!run.end) job.changeRun(run);

      const names = job.released.map(({ name }) => name);
      expect(new Set(names).size, "no tick runs twice").toBe(names.length);
      if (concurrencyPolicy !== "Allow")
        expect(
          job.released.filter(({ beside }) => beside),
          "no two run at once",
        ).toEqual([]);
      expect(
        job.runs.filter(({ heldSequence }) => heldSequence),
        "no held run is left",
      ).toEqual([]);
      const recorded = job.past.flatMap(({ schedule }) => schedule.status?.firesteel.history ?? []);
      for (let tick = START + 60_000; tick <= job.now; tick += 60_000) {
        const covers = ({ name, scheduledTime, message }) =>
          name
            ? name === `job-${tick / 1000}`
            : Date.parse(scheduledTime) <= tick && tick <= Date.parse(message.match(/\S+Z/g).at(-1));
        expect(recorded.some(covers), "each tick ran, or says why not").toBe(true);
      }
      runs += names.length;
    }),
    { seed: SEED, numRuns: 500 },
  );
  expect(runs).toBeGreaterThan(1000);
});
