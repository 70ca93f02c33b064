import { expect } from "vitest";
import { DriverTracker } from "../../dev/harness/driver-tracker.ts";
import { Harness } from "../api/harness.ts";
import { admin, conditionOf, until } from "../support/cluster.ts";
import { application, merged } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";

const apiVersion = "kueue.x-k8s.io/v1beta2";

/** A job of 3 CPUs in the queue `batch`. */
export function queued(name: string, spec = {}, labels = {}) {
  const role = { coreRequest: "1", memory: "1g" };
  return application(name, merged({ driver: role, executor: { ...role, instances: 2 } }, spec), {
    labels: { "kueue.x-k8s.io/queue-name": "batch", ...labels },
  });
}

export const URGENT = { "kueue.x-k8s.io/priority-class": "urgent" };

/** A namespace with an operator and its own queue, which by default has quota for one `queued()` job. */
export async function withQueue(test, cpu = 3) {
  const { harness, operator } = await Harness.withOperator(test);
  const resources = [
    { name: "cpu", nominalQuota: cpu },
    { name: "memory", nominalQuota: "100Gi" },
  ];
  await harness.apply({
    apiVersion,
    kind: "ClusterQueue",
    metadata: { name: harness.name },
    spec: {
      namespaceSelector: {},
      preemption: { withinClusterQueue: "LowerPriority" },
      resourceGroups: [{ coveredResources: ["cpu", "memory"], flavors: [{ name: "spot", resources }] }],
    },
  });
  await harness.apply({
    apiVersion,
    kind: "LocalQueue",
    metadata: { name: "batch" },
    spec: { clusterQueue: harness.name },
  });
  const tracker = new DriverTracker(admin, [harness.name]);
  await tracker.start();
  test.onTestFinished(() => {
    tracker.stop();
    expect(tracker.duplicates).toEqual([]);
  });
  const workspace = new Workspace(test);
  const workload = (name: string) =>
    until(async () => {
      const all = await admin.list<any>(`/apis/${apiVersion}/namespaces/${harness.name}/workloads`, {});
      const own = all.filter(({ metadata }) => metadata.ownerReferences?.[0]?.name === name);
      expect(own).toHaveLength(1);
      return own[0];
    });
  return {
    harness,
    operator,
    workspace,
    workload,
    workloadHas: (name: string, type: string) =>
      until(async () => expect(conditionOf(await workload(name), type)?.status).toBe("True")),
    /** How many of the application's drivers were ever ungated. */
    runs: (name: string) => tracker.released.get(name)?.length ?? 0,
    inNamespace: (line: string) => `${line} -n ${harness.name}`,
    start: async (name: string, earlier?) => {
      const driver = await harness.driver(name, earlier);
      await harness.report(driver, "running");
      await harness.appIn(name, "RUNNING");
      return driver;
    },
  };
}
