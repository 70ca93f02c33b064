import { expect, it } from "vitest";
import { viewCluster } from "../../../../src/controllers/application/server-views.ts";

const viewOf = (currentStateSummary: string, lastTransitionTime: string, firesteel?: object) => {
  const status = {
    currentState: { currentStateSummary, lastTransitionTime, message: "Why: No node fits." },
    firesteel,
  };
  return viewCluster({ kind: "SparkCluster", name: "warm" }, { status } as any);
};

it("tells a cluster that is starting from one that has a problem", () => {
  expect(["RunningHealthy", "Submitted", "SchedulingFailure"].map((state) => viewOf(state, "1").blocker)).toEqual([
    undefined,
    { reason: "ServerStarting", message: "The job waits for the standalone cluster warm, which is starting." },
    { reason: "ServerFailed", message: expect.stringMatching(/has a problem: No node fits\.$/) },
  ]);
});

it("knows a master by its start, or by the state where Apache's CRD has dropped that", () => {
  const ours = { masterStartTime: "0" };
  expect([viewOf("RunningHealthy", "1", ours).instance, viewOf("Failed", "2", ours).instance]).toEqual(["0", "0"]);
  const views = [viewOf("RunningHealthy", "1"), viewOf("Submitted", "2"), viewOf("RunningHealthy", "3")];
  expect(views.map(({ instance }) => instance)).toEqual(["1", undefined, "3"]);
});
