import { describe, expect, it } from "vitest";
import { admin, until } from "../support/cluster.ts";
import { application, connect, schedule } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const CHILDREN = ["ConfigMap", "Pod", "Service", "PodDisruptionBudget"] as const;
const OWNERS = ["SparkApplication", "SparkConnect", "ScheduledSparkApplication"] as const;

/** Deletes every object and recreates it as Velero does: with its labels, and with no uid, owner or status. */
async function restore(harness: Harness, kinds: readonly any[] = [...CHILDREN, ...OWNERS]) {
  const saved: [any, any][] = [];
  for (const kind of [...CHILDREN, ...OWNERS])
    for (const object of await harness.list(kind))
      if (object.metadata.name !== "kube-root-ca.crt") saved.push([kind, object]);
  for (const [kind, { metadata }] of saved)
    await admin.delete(harness.path(kind, metadata.name), { uid: metadata.uid });
  for (const [kind, { metadata, status: _, ...object }] of saved.filter(([kind]) => kinds.includes(kind))) {
    const { name, labels, annotations } = metadata;
    if (kind === "Service" && object.spec.clusterIP !== "None")
      Object.assign(object.spec, { clusterIP: undefined, clusterIPs: undefined });
    const body = { ...object, metadata: { name, labels, annotations } };
    await admin.json({ method: "POST", path: harness.path(kind), query: { fieldManager: "velero-server" }, body });
  }
}

async function ownerless(harness: Harness) {
  const objects = await Promise.all(CHILDREN.map((kind) => harness.list(kind)));
  const names = objects.flat().flatMap(({ metadata }) => (metadata.ownerReferences ? [] : [metadata.name]));
  return names.filter((name) => name !== "kube-root-ca.crt");
}

describe.concurrent("after a restore from a backup", () => {
  it("an application runs in pods of its own, and nothing that was restored is left without an owner", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    await harness.apply(application("job", { driverPodDisruptionBudget: true }));
    await harness.addExecutor(await harness.driver("job"), 1);
    await operator.stop();
    await restore(harness);
    const restored = await harness.get("Pod", "job-driver");
    await harness.startOperator();
    await harness.report(await harness.driver("job", restored), 0);
    const { status } = await harness.appIn("job", "COMPLETED");
    expect([status.executionAttempts, status.driverInfo.webUIServiceName]).toEqual([1, "job-ui-svc"]);
    expect(await ownerless(harness)).toEqual([]);
  });

  it("an application that was running runs again though its status was restored too", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    await harness.apply(application("job"));
    await harness.report(await harness.driver("job"), "running");
    const { status } = await harness.appIn("job", "RUNNING");
    await operator.stop();
    await restore(harness);
    await admin.json({ method: "PATCH", path: harness.path("SparkApplication", "job", "status"), body: { status } });
    const restored = await harness.get("Pod", "job-driver");
    await harness.startOperator();
    await harness.report(await harness.driver("job", restored), 0);
    const { attempts } = (await harness.appIn("job", "COMPLETED")).status.firesteel;
    expect(attempts.map(({ outcome }) => outcome)).toEqual(["Stopped", "Completed"]);
  });

  it.for([
    ["with its pod", undefined],
    ["without its pod", ["ConfigMap", "Service", "SparkConnect"]],
  ] as const)("a Connect server that was restored %s keeps its Service", async ([, kinds], test) => {
    const { harness, operator } = await Harness.withOperator(test);
    const serverIsUp = () =>
      until(async () => {
        const lake = await harness.get("SparkConnect", "lake");
        expect(lake.status.server).toMatchObject({ podName: "lake-server", serviceName: "lake-server" });
        return lake;
      });
    await harness.apply(connect("lake"));
    await serverIsUp();
    await operator.stop();
    await restore(harness, kinds);
    const { spec } = await harness.get("Service", "lake-server");
    await harness.startOperator();
    const { uid } = (await serverIsUp()).metadata;
    expect(await harness.get("Service", "lake-server")).toMatchObject({
      metadata: { ownerReferences: [{ uid }] },
      spec: { clusterIP: spec.clusterIP },
    });
    expect((await harness.get("Pod", "lake-server")).metadata.ownerReferences).toMatchObject([{ uid }]);
  });

  it("a schedule waits for its restored run, and goes on", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    const lastRun = () =>
      until(async () => (await harness.get("ScheduledSparkApplication", "tick")).status.lastRunName.toString());
    await harness.apply(schedule("tick", { schedule: "@every 2s", concurrencyPolicy: "Forbid" }));
    const before = await lastRun();
    await harness.driver(before);
    await operator.stop();
    await restore(harness);
    await harness.startOperator();
    await until(async () =>
      expect((await harness.get("ScheduledSparkApplication", "tick")).status.reason).toContain(`waits for ${before}`),
    );
    await until(async () => {
      const driver = await harness.driver(before);
      expect(driver.metadata.ownerReferences).toBeDefined();
      await harness.report(driver, 0);
    });
    const after = await lastRun();
    expect(after).not.toBe(before);
    await harness.driver(after);
  });
});

it("the operator does not delete a driver that its user has orphaned on purpose", async (test) => {
  const { harness } = await Harness.withOperator(test);
  await harness.apply(application("job"));
  const orphan = await harness.driver("job");
  await harness.kubectl("delete", "sparkapp", "job", "--cascade=orphan");
  await harness.apply(application("job"));
  await harness.appWithReason("job", "EarlierPodsRemain");
  expect((await harness.get("Pod", "job-driver")).metadata.uid).toBe(orphan.metadata.uid);
});
