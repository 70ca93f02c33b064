import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { unreadableInGo } from "../../../src/api/unreadable-by-go.ts";
import { fieldsForKueue } from "../../../src/plan/kueue-quota.ts";
import { SEED } from "../../support/arbitraries.ts";
import { application, merged } from "../../support/manifests.ts";
import { planOf, render } from "../plan/planning.ts";
import { SimulatedCluster, START } from "./simulated-cluster.ts";

const labels = { "kueue.x-k8s.io/queue-name": "batch" };
const QUEUED = { metadata: { labels } };
const ONE_RETRY = { type: "OnFailure", onFailureRetries: 1, onSubmissionFailureRetries: 1 };

/** Kueue's writes, as the tier of its own has seen them. */
function admit(cluster: SimulatedCluster) {
  const placed = (name: string) => ({ nodeSelector: { pool: "spot" }, template: { spec: { containers: [{ name }] } } });
  cluster.workload = "admitted";
  cluster.edit({
    suspend: false,
    driver: placed("spark-kubernetes-driver"),
    executor: placed("spark-kubernetes-executor"),
  });
  return cluster.settle();
}

function evict(cluster: SimulatedCluster) {
  cluster.workload = "waiting";
  cluster.edit(
    merged(cluster.app.spec, {
      suspend: true,
      driver: { nodeSelector: undefined },
      executor: { nodeSelector: undefined, instances: 0 },
    }),
  );
  return cluster.settle();
}

function admitted(spec = {}) {
  const cluster = new SimulatedCluster({ ...spec, suspend: true }, labels);
  cluster.workload = "waiting";
  expect(cluster.settle().reason).toBe("WaitingForKueue");
  return admit(cluster);
}

describe("a queued job", () => {
  it("keeps its first run number and its count of failures through admission and eviction", () => {
    const cluster = admitted({ restartPolicy: ONE_RETRY });
    expect(cluster.driver!.run).toBe(1);
    cluster.exit(cluster.driver!, 1);
    cluster.settle().wake();
    admit(evict(cluster));
    cluster.exit(cluster.driver!, 1);
    expect(cluster.settle().state).toBe("FAILED");
    expect(cluster.app.status.firesteel.attempts.map(({ reason }) => reason)).toEqual([
      "JobFailed",
      "EvictedByKueue",
      "JobFailed",
    ]);
  });

  it("stays completed through an eviction that it ended just before, and through an edit", () => {
    const cluster = admitted();
    cluster.exit(cluster.driver!, 0);
    admit(evict(cluster));
    cluster.edit({ arguments: ["again"] });
    expect([cluster.settle().state, cluster.released.length]).toEqual(["COMPLETED", 1]);
    expect(cluster.app.status.conditions.at(-1)).toMatchObject({ type: "EditRefused", reason: "WorkloadFinished" });
  });

  it("gets no driver while its Workload is not admitted, whatever its spec says", () => {
    for (const admissionState of ["waiting", "deactivated", "finished"] as const) {
      const cluster = new SimulatedCluster({}, labels);
      cluster.workload = admissionState;
      expect(cluster.settle().pods).toEqual([]);
    }
  });

  it("starts afresh after an eviction and an admission that pass unseen", () => {
    const cluster = admitted();
    cluster.admission = "second";
    cluster.edit(merged(cluster.app.spec, { driver: { nodeSelector: { pool: "reserved" } } }));
    const { admission, attempts } = cluster.settle().app.status.firesteel;
    expect([attempts[0].reason, admission.placement.driver.nodeSelector]).toEqual(["Resuming", { pool: "reserved" }]);
  });

  it("is not edited by an admission during its upload", () => {
    const cluster = new SimulatedCluster({ suspend: true }, { ...labels, "firesteel/uploading": "true" });
    Object.assign(cluster.app.metadata, { creationTimestamp: new Date(START).toISOString() });
    expect(admit(cluster.settle()).reason).toBe("Uploading");
    cluster.app.metadata.labels = labels;
    expect([cluster.settle().driver!.run, cluster.events]).toEqual([1, ["SparkApplicationSubmitted"]]);
  });

  it("says so when Kueue makes no Workload for it", () => {
    const cluster = new SimulatedCluster({ suspend: true }, labels).settle();
    const message = () => cluster.app.status.conditions[0].message;
    expect(message()).toBe("It waits for Kueue in the queue batch.");
    while (cluster.now < START + 10_000) cluster.wake();
    expect(message()).toContain("SparkApplication integration");
  });

  it("runs again after an edit, on a cluster that has no Kueue", () => {
    const cluster = new SimulatedCluster({}, labels);
    cluster.hasKueue = false;
    cluster.exit(cluster.settle().driver!, 0);
    cluster.settle().edit({ arguments: ["again"] });
    expect([cluster.settle().state, cluster.released.length]).toEqual(["SUBMITTED", 2]);
  });

  it("never shows SUBMISSION_FAILED, which Kueue takes for the end, while a retry is left", () => {
    const cluster = new SimulatedCluster({ restartPolicy: ONE_RETRY }, labels);
    cluster.workload = "admitted";
    cluster.refusal = { code: 403, message: "refused" };
    expect(cluster.settle().state).toBe("FAILING");
    cluster.wake();
    expect(cluster.state).toBe("FAILED");
  });
});

it("with the fields that submit writes, Kueue counts all that the pods ask for, and no pod changes", async () => {
  const container = fc.record({
    cpu: fc.constantFrom("100m", "3"),
    restartPolicy: fc.constantFrom(undefined, "Always"),
  });
  const containers = (prefix: string) =>
    fc.array(container, { maxLength: 2 }).map((all) =>
      all.map(({ cpu, restartPolicy }, at) => ({
        name: prefix + at,
        image: "a",
        restartPolicy,
        resources: { requests: { cpu, memory: "1Gi" } },
      })),
    );
  const role = fc.record(
    {
      cores: fc.integer({ min: 1, max: 8 }),
      memory: fc.constantFrom("512m", "2G", "1.5g"),
      memoryOverhead: fc.constant("1g"),
      memoryLimit: fc.constant("8G"),
      nodeSelector: fc.constant({ pool: "own", zone: "a" }),
      gpu: fc.constant({ name: "a.test/gpu", quantity: 1 }),
      sidecars: containers("side"),
      initContainers: containers("init"),
    },
    { requiredKeys: [] },
  );
  await fc.assert(
    fc.property(role, role, fc.constantFrom({}, { "spark.executor.instances": "5" }), (driver, executor, sparkConf) => {
      const spec = { driver, executor, sparkConf, nodeSelector: { pool: "shared", disk: "fast" } };
      const codesOf = (each: object) => planOf(each, QUEUED).findings.map(({ code }) => code);
      const counted = merged({ driver, executor, sparkConf }, fieldsForKueue(planOf(spec).resolved!));
      expect(codesOf(spec)).toContain("kueue-undercounts");
      expect(codesOf(counted).filter((code) => code !== "endless-sidecar")).toEqual([]);
      const [before, after] = [render(spec), render(counted)];
      expect([after.driver.spec, after.preview.spec]).toEqual([before.driver.spec, before.preview.spec]);
    }),
    { seed: SEED, numRuns: 60 },
  );
});

it("gives the whole quota container, where the one that is there lacks something", () => {
  const initContainers = [{ name: "kueue-quota", resources: { requests: { memory: "1433Mi" } } }];
  const sparkConf = { "spark.executor.resource.gpu.amount": "1", "spark.executor.resource.gpu.vendor": "a.test" };
  const { findings } = planOf({ sparkConf, executor: { instances: 1, coreRequest: "1", initContainers } }, QUEUED);
  const { fix } = findings.find(({ code, path }) => code === "kueue-undercounts" && path[1] === "executor")!;
  expect(fix).toMatch(/requests: \{(?=.*memory: 1433Mi)(?=.*a.test\/gpu: 1)/);
});

it.for(["spark.dynamicAllocation", "spark.streaming.dynamicAllocation"])(
  "warns of executors that %s adds beyond the count",
  (prefix) => {
    const isWarned = (most: string) =>
      planOf(
        { executor: { instances: 2 }, sparkConf: { [`${prefix}.enabled`]: "True", [`${prefix}.maxExecutors`]: most } },
        QUEUED,
      ).findings.some(({ problem }) => problem.includes("add executors that Kueue does not count"));
    expect([isWarned("50"), isWarned("2")]).toEqual([true, false]);
  },
);

it.for<[object, string]>([
  [{}, ""],
  [{ timeToLiveSeconds: 2 ** 32, driver: { podSecurityContext: { runAsUser: 2 ** 32 } } }, ""],
  [{ executor: { instances: 2 ** 31 } }, "spec.executor.instances"],
  [{ driver: { sidecars: [{ ports: [{ containerPort: 2 ** 31 }] }] } }, "spec.driver.sidecars.0.ports.0.containerPort"],
  [
    { driver: { template: { metadata: { creationTimestamp: "yesterday" } } } },
    "spec.driver.template.metadata.creationTimestamp",
  ],
  [{ sparkConf: { "spark.a": 1 } }, "spec.sparkConf.spark.a"],
  [{ arguments: [true] }, "spec.arguments.0"],
  [{ driver: { cores: "1" } }, "spec.driver.cores"],
  [{ batchSchedulerOptions: { resources: { cpu: 2, memory: "2g" } } }, "spec.batchSchedulerOptions.resources.memory"],
  [{ executor: { env: [{ name: "A", value: 1 }] } }, "spec.executor.env.0.value"],
])("finds what Go cannot read in %j", ([spec, path]) => {
  expect(unreadableInGo(application("job", spec))[0]?.join(".") ?? "").toBe(path);
});
