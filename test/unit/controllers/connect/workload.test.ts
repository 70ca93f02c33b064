import { expect, it } from "vitest";
import { toWorkload as fromApplication } from "../../../../src/controllers/application/workload.ts";
import { toWorkload as fromServer } from "../../../../src/controllers/connect/workload.ts";
import { decide } from "../../../../src/workload/decide.ts";
import { SimulatedCluster } from "../../workload/simulated-cluster.ts";

/** The decisions for one stored status, as an application's and as a Connect server's. */
function decisionsFor(cluster: SimulatedCluster, observed = {}): any[] {
  const { metadata, spec, status } = cluster.app;
  const server = fromServer({ metadata, spec, status: { firesteel: { application: status } } });
  // With the application's spec, so that the hash in status shows no edit.
  return [fromApplication(cluster.app), { ...server, spec }].map((workload) =>
    decide(workload, { pods: cluster.pods, podWarningOf: () => undefined, ...observed }, cluster.now + 3_600_000),
  );
}

it("fails an attempt whose server exits with 0, which completes an application", () => {
  const cluster = new SimulatedCluster().settle();
  cluster.exit(cluster.driver!, 0, { exitedByItself: true });
  const outcomes = decisionsFor(cluster, { log: "" }).map(({ status }) => status.firesteel.attempts[0].outcome);
  expect(outcomes).toEqual(["Completed", "Failed"]);
});

it("deletes no failed server after the default time to live", () => {
  const cluster = new SimulatedCluster().settle();
  cluster.exit(cluster.driver!, 1);
  const actions = decisionsFor(cluster.settle(), { defaultTimeToLiveSeconds: 1 }).map(({ actions }) => actions);
  expect(actions).toEqual([[{ kind: "deleteApplication" }], []]);
});

it("deletes no server that has the label of an abandoned upload", () => {
  const cluster = new SimulatedCluster({}, { "firesteel/uploading": "true" });
  cluster.app.metadata.creationTimestamp = new Date(cluster.now).toISOString();
  expect(decisionsFor(cluster).map(({ actions }) => actions)).toEqual([[{ kind: "deleteApplication" }], []]);
});
