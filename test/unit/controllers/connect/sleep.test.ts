import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { hashSpec } from "../../../../src/api/spec-hash.ts";
import { decideSleep, type Use } from "../../../../src/controllers/connect/sleep.ts";
import { toWorkload } from "../../../../src/controllers/connect/workload.ts";
import { SEED } from "../../../support/arbitraries.ts";

const MINUTE = 60_000;
const START = Date.parse("2026-01-01T00:00:00Z");
const at = (minutes: number) => new Date(START + minutes * MINUTE).toISOString().replace(".000", "");
const report = (sessions: number, quietMinutes: number, isWorking = false) => ({
  sessions,
  isWorking,
  quietMs: quietMinutes * MINUTE,
});

/** A server that sleeps after 10 minutes, and was last used and became ready at minute 0. */
function server({ sleep = {}, spec = {}, metadata = {}, ready = "True", readyAt = 0, state = "RUNNING" } = {}): any {
  return {
    metadata: { name: "sql", generation: 1, ...metadata },
    spec: { firesteel: { sleepAfter: "10m" }, ...spec },
    status: {
      observedGeneration: 1,
      conditions: [{ type: "Ready", status: ready, lastTransitionTime: at(readyAt) }],
      firesteel: { application: { applicationState: { state } }, sleep: { lastUseTime: at(0), ...sleep } },
    },
  };
}

const decide = (connect, minutes: number, use: Partial<Use> = {}) =>
  decideSleep(connect, { hasJobs: false, ...use }, START + minutes * MINUTE);

describe("a server that is awake", () => {
  it.for([undefined, { sleepAfter: "0s" }])("never sleeps with %j", (firesteel) => {
    expect(decide(server({ spec: { firesteel } }), 999, { report: report(0, 999) })).toEqual({});
  });

  it("asks for no report until the time has passed since its last use, and since it became ready", () => {
    expect(decide(server(), 9).requeueAt).toBe(START + 10 * MINUTE);
    expect(decide(server({ readyAt: 5 }), 10).requeueAt).toBe(START + 15 * MINUTE);
    expect(decide(server(), 10)).toEqual({ needsReport: true });
  });

  it.for([
    ["no session for long enough", report(0, 10), at(200), undefined],
    ["a session that ended a moment ago", report(0, 9), undefined, undefined],
    ["a session that is open and quiet", report(1, 190), undefined, "Session"],
    ["a query whose session has ended", report(0, 190, true), undefined, "Query"],
    ["a report that cannot be read", null, undefined, "Unknown"],
  ] as const)("with %s", ([, seen, since, keptAwakeBy]) => {
    const { record, requeueAt } = decide(server(), 200, { report: seen });
    expect(record).toEqual({ lastUseTime: at(0), since, keptAwakeBy });
    expect(requeueAt).toBe(since ? undefined : START + 201 * MINUTE);
  });

  it("counts a session of Spark 3 as ended an hour after the last request", () => {
    const old = server({ spec: { sparkVersion: "3.5.10" } });
    const records = [59, 69, 70].map((quiet) => decide(old, 200, { report: report(1, quiet) }).record);
    expect(records.map((record) => record?.keptAwakeBy ?? record?.since)).toEqual(["Session", undefined, at(200)]);
  });

  it("stays up while it is not ready", () => {
    expect(decide(server({ ready: "False" }), 200, { report: report(0, 200) })).toEqual({
      record: { lastUseTime: at(0) },
    });
  });

  it("counts from the end of its last job, even one that ended while no operator ran, or that no decision saw", () => {
    const { record } = decide(server(), 20, { hasJobs: true });
    expect(decide(server({ sleep: record }), 90, { hasJobs: true })).toEqual({ record });
    expect(decide(server({ sleep: record }), 90).record).toEqual({ lastUseTime: at(90) });
    expect(decide(server(), 20, { jobSeenAt: START + 19 * MINUTE })).toEqual({
      record: { lastUseTime: at(19) },
      requeueAt: START + 29 * MINUTE,
    });
  });
});

describe("a server that sleeps", () => {
  const asleep = (more = {}, sleep = {}) => server({ state: "SUSPENDED", sleep: { since: at(10), ...sleep }, ...more });
  const asked = (value: string) => ({ metadata: { annotations: { "firesteel/wake": value } } });

  it("wakes for a job, an edit or a new request, and for nothing else", () => {
    const { wakeRequest } = decide(asleep(asked("first")), 20).record!;
    const decisions = [
      decide(asleep(), 20, { hasJobs: true }),
      decide(asleep({ metadata: { generation: 2 } }), 20),
      decide(asleep(asked("second"), { wakeRequest }), 20),
      decide(asleep(asked("first"), { wakeRequest }), 20),
      decide(asleep({}, { wakeRequest }), 20),
      decide(asleep(), 20, { jobSeenAt: START + 19 * MINUTE }),
    ];
    expect(decisions.map(({ record }) => !record?.since)).toEqual([true, true, true, false, false, false]);
  });

  it("keeps its pod until the state is stored and a second report agrees", () => {
    const first = decide(server(), 10, { report: report(0, 10) }).record;
    expect(toWorkload(server(), first).spec.suspend).toBe(false);
    const stored = server({ sleep: first });
    expect(decide(stored, 11)).toEqual({ needsReport: true });
    const uses = [{ report: report(0, 11) }, { report: report(1, 0) }, { report: report(0, 11), hasJobs: true }];
    const suspends = uses.map((use) => toWorkload(stored, decide(stored, 11, use).record).spec.suspend);
    expect(suspends).toEqual([true, false, false]);
  });
});

it("never has a server asleep with a job, nor stops one without a report of no use", async () => {
  const reports = fc.record({ sessions: fc.nat(2), isWorking: fc.boolean(), quietMs: fc.nat(200 * MINUTE) });
  const uses = fc.record({ hasJobs: fc.boolean(), report: fc.option(reports) });
  const sleeps = fc.record({
    since: fc.constantFrom(undefined, at(10)),
    keptAwakeBy: fc.constantFrom(undefined, "Job", "Session"),
  });
  await fc.assert(
    fc.property(uses, sleeps, fc.nat(200), (use, sleep, minutes) => {
      const { sessions, isWorking, quietMs = 0 } = use.report ?? {};
      const isUnused = !use.hasJobs && sessions === 0 && !isWorking && quietMs >= 10 * MINUTE;
      return isUnused || !decide(server({ sleep }), minutes, use).record?.since;
    }),
    { seed: SEED, numRuns: 300 },
  );
});

it("keeps the hash of a server that never sleeps, and takes only the sidecar for an edit", () => {
  const hash = (sleepAfter?: string) =>
    hashSpec(toWorkload(server({ spec: { image: "spark", firesteel: sleepAfter && { sleepAfter } } })).spec);
  // As the last release stored it.
  expect([hash(), hash("0s")]).toEqual(Array(2).fill("1cb1c005a59da5665038"));
  expect(hash("1m")).toBe(hash("2h"));
  expect(hash("1m")).not.toBe(hash());
});
