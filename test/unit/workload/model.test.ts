import * as fc from "fast-check";
import { expect, it } from "vitest";
import { hashSpec } from "../../../src/api/spec-hash.ts";
import { SEED } from "../../support/arbitraries.ts";
import { SimulatedCluster } from "./simulated-cluster.ts";

const lag = fc.oneof({ weight: 3, arbitrary: fc.constant(0) }, fc.nat(12));
const operator = fc.nat(1);
const move = (weight: number, kind: string, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
});

const MOVES = fc.array(
  fc.oneof(
    move(30, "work", { operator, steps: fc.integer({ min: 1, max: 5 }), appLag: lag, podLag: lag }),
    move(2, "crash", { operator }),
    move(3, "start"),
    move(4, "exit", { code: fc.constantFrom(0, 1, 1) }),
    move(1, "deleteDriver"),
    move(2, "executor"),
    move(3, "finishDeleting"),
    move(1, "edit", { value: fc.nat(1) }),
    move(1, "harmlessEdit"),
    move(2, "suspend", { value: fc.constantFrom(true, false, false) }),
    move(2, "refusal", { code: fc.constantFrom(0, 0, 0, 403, 500) }),
    move(3, "wait", { seconds: fc.constantFrom(1, 20, 400) }),
  ),
  { maxLength: 250, size: "max" },
);

const POLICIES = fc.record({
  type: fc.constantFrom("Never", "OnFailure", "OnFailure", "Always"),
  onFailureRetries: fc.nat(2),
  onSubmissionFailureRetries: fc.nat(2),
});

const isFinished = (cluster) => ["COMPLETED", "FAILED"].includes(cluster.state);

function play(cluster: SimulatedCluster, reconciles: (Generator | undefined)[], next: any) {
  const driver = cluster.driver?.gates || cluster.driver?.exit ? undefined : cluster.driver;
  const moves = {
    work() {
      const reconcile = (reconciles[next.operator] ??= cluster.reconcile(next.appLag, next.podLag));
      for (let step = 0; step < next.steps; step++) if (reconcile.next().done) reconciles[next.operator] = undefined;
    },
    crash: () => (reconciles[next.operator] = undefined),
    start: () => driver && cluster.changePod(driver, { started: true, phase: "Running" }),
    exit: () => driver && cluster.exit(driver, next.code),
    deleteDriver: () => cluster.driver && cluster.changePod(cluster.driver),
    executor: () => driver?.started && cluster.addExecutor({ started: true }),
    finishDeleting: () =>
      cluster.pods
        .filter(({ deletionDeadline }) => deletionDeadline)
        .slice(0, 1)
        .map((pod) => cluster.changePod(pod)),
    edit: () => cluster.edit({ arguments: [next.value] }),
    harmlessEdit: () => cluster.edit({ sparkUIOptions: { servicePort: cluster.history.length } }),
    suspend: () => cluster.edit({ suspend: next.value }),
    refusal: () => (cluster.refusal = next.code ? { code: next.code, message: "no" } : undefined),
    wait: () => (cluster.now += next.seconds * 1000),
  };
  moves[next.kind]();
}

function checkSafety(cluster: SimulatedCluster) {
  const free = cluster.pods.filter(({ gates }) => !gates);
  if (new Set(free.map(({ run }) => run)).size > 1) throw new Error("pods of two attempts exist at once");
  const runs = cluster.released.map(({ pod }) => pod.run);
  if (new Set(runs).size < runs.length) throw new Error("an attempt has had two drivers");
}

/** Goes through every status that was stored, and counts for itself what the policy allows. */
function checkHistory(cluster: SimulatedCluster, policy) {
  let [failed, refused, over] = [0, 0, false];
  let before: any = {};
  const recorded = new Set();
  for (const { spec, status } of new Set(cluster.history.map(({ app }) => app))) {
    if (!status || status === before) continue;
    const { driverUID, specHash, attempts = [] } = status.firesteel;
    expect(specHash, "no edit is missed").toBe(hashSpec(spec));
    const last = attempts.at(-1);
    const outcome = last?.run !== before.firesteel?.attempts?.at(-1)?.run && last.outcome;
    failed += Number(outcome === "Failed");
    over ||= policy.type !== "Always" && outcome === "Completed";
    // A driver that ends as an edit is seen ran the old spec, while a refusal is always of the new one.
    if (specHash !== before.firesteel?.specHash) [failed, refused, over] = [0, 0, false];
    refused += Number(outcome === "Refused");
    const [runs, submissions] =
      policy.type === "OnFailure" ? [policy.onFailureRetries, policy.onSubmissionFailureRetries] : [0, 0];
    const isSpent = policy.type !== "Always" && (failed > runs || refused > submissions);
    if (driverUID && !recorded.has(driverUID))
      expect(over || isSpent, "a finished run starts again only after an edit").toBe(false);
    expect(status.applicationState.state === "FAILED", "it fails just when its retries are spent").toBe(isSpent);
    recorded.add(driverUID);
    before = status;
  }
  for (const { pod } of cluster.released) expect(recorded, "only a recorded driver runs").toContain(pod.uid);
}

/** With no more faults or edits, and drivers that succeed, it must end or be held. */
function comeToRest(cluster: SimulatedCluster) {
  cluster.refusal = undefined;
  cluster.edit({
    restartPolicy: {
      ...cluster.app.spec.restartPolicy,
      ...(cluster.app.spec.restartPolicy.type === "Always" && { type: "Never" }),
    },
  });
  for (let round = 0; round < 20; round++) {
    cluster.settle();
    const pending = cluster.pods.find(
      (pod) => pod.deletionDeadline || (pod.role === "driver" && !pod.exit && !pod.gates),
    );
    if (pending?.deletionDeadline) cluster.changePod(pending);
    else if (pending) cluster.exit(pending, 0);
    else if (cluster.requeueAt) cluster.now = cluster.requeueAt;
    else return;
  }
  throw new Error(`it never comes to rest: ${JSON.stringify(cluster.app.status)}`);
}

it("keeps its promises under any order of edits, pod events, stale reads and crashes of two operators", async () => {
  const reached = new Set<string>();
  await fc.assert(
    fc.property(POLICIES, MOVES, (restartPolicy, moves) => {
      const cluster = new SimulatedCluster({ restartPolicy });
      const reconciles: (Generator | undefined)[] = [];
      for (const next of moves) {
        play(cluster, reconciles, next);
        checkSafety(cluster);
        reached.add(cluster.state);
      }
      checkHistory(cluster, restartPolicy);
      comeToRest(cluster);
      checkSafety(cluster);
      expect(isFinished(cluster) || (cluster.state === "SUSPENDED" && cluster.app.spec.suspend), cluster.state).toBe(
        true,
      );
      expect(
        cluster.pods.filter(({ exit, run }) => !exit || run !== cluster.app.status.firesteel.run),
        "no pod is left over",
      ).toEqual([]);
    }),
    { seed: SEED, numRuns: 1500 },
  );
  expect(reached, "the moves reach every state").toEqual(
    new Set([
      undefined,
      ..."SUBMITTED RUNNING COMPLETED FAILED FAILING SUBMISSION_FAILED PENDING_RERUN INVALIDATING SUSPENDING SUSPENDED RESUMING".split(
        " ",
      ),
    ]),
  );
});
