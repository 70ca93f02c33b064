import { describe, expect, it } from "vitest";
import { admin, until } from "../support/cluster.ts";
import { application, connect, schedule } from "../support/manifests.ts";
import { Rig } from "./rig.ts";

const CHILDREN = ["ConfigMap", "Pod", "Service", "PodDisruptionBudget"] as const;
const OWNERS = ["SparkApplication", "SparkConnect", "ScheduledSparkApplication"] as const;

/** Deletes all and makes it again as Velero does: with its labels, and with no uid, owner or status. */
async function restore(rig: Rig, kinds: readonly any[] = [...CHILDREN, ...OWNERS]) {
  const saved: [any, any][] = [];
  for (const kind of [...CHILDREN, ...OWNERS])
    for (const object of await rig.list(kind))
      if (object.metadata.name !== "kube-root-ca.crt") saved.push([kind, object]);
  for (const [kind, { metadata }] of saved) await admin.delete(rig.path(kind, metadata.name), { uid: metadata.uid });
  for (const [kind, { metadata, status: _, ...object }] of saved.filter(([kind]) => kinds.includes(kind))) {
    const { name, labels, annotations } = metadata;
    if (kind === "Service" && object.spec.clusterIP !== "None")
      Object.assign(object.spec, { clusterIP: undefined, clusterIPs: undefined });
    const body = { ...object, metadata: { name, labels, annotations } };
    await admin.json({ method: "POST", path: rig.path(kind), query: { fieldManager: "velero-server" }, body });
  }
}

async function ownerless(rig: Rig) {
  const objects = await Promise.all(CHILDREN.map((kind) => rig.list(kind)));
  const names = objects.flat().flatMap(({ metadata }) => (metadata.ownerReferences ? [] : [metadata.name]));
  return names.filter((name) => name !== "kube-root-ca.crt");
}

describe.concurrent("after a restore from a backup", () => {
  it("an application runs in pods of its own, and nothing that was restored is left without an owner", async (test) => {
    const { rig, operator } = await Rig.withOperator(test);
    await rig.apply(application("job", { driverPodDisruptionBudget: true }));
    await rig.addExecutor(await rig.driver("job"), 1);
    await operator.stop();
    await restore(rig);
    const restored = await rig.get("Pod", "job-driver");
    await rig.startOperator();
    await rig.report(await rig.driver("job", restored), 0);
    const { status } = await rig.appIn("job", "COMPLETED");
    expect([status.executionAttempts, status.driverInfo.webUIServiceName]).toEqual([1, "job-ui-svc"]);
    expect(await ownerless(rig)).toEqual([]);
  });

  it("an application that was running runs again though its status was restored too", async (test) => {
    const { rig, operator } = await Rig.withOperator(test);
    await rig.apply(application("job"));
    await rig.report(await rig.driver("job"), "running");
    const { status } = await rig.appIn("job", "RUNNING");
    await operator.stop();
    await restore(rig);
    await admin.json({ method: "PATCH", path: rig.path("SparkApplication", "job", "status"), body: { status } });
    const restored = await rig.get("Pod", "job-driver");
    await rig.startOperator();
    await rig.report(await rig.driver("job", restored), 0);
    const { attempts } = (await rig.appIn("job", "COMPLETED")).status.firesteel;
    expect(attempts.map(({ outcome }) => outcome)).toEqual(["Stopped", "Completed"]);
  });

  it.for([
    ["with its pod", undefined],
    ["without its pod", ["ConfigMap", "Service", "SparkConnect"]],
  ] as const)("a Connect server that was restored %s keeps its Service", async ([, kinds], test) => {
    const { rig, operator } = await Rig.withOperator(test);
    const whole = () =>
      until(async () => {
        const lake = await rig.get("SparkConnect", "lake");
        expect(lake.status.server).toMatchObject({ podName: "lake-server", serviceName: "lake-server" });
        return lake;
      });
    await rig.apply(connect("lake"));
    await whole();
    await operator.stop();
    await restore(rig, kinds);
    const { spec } = await rig.get("Service", "lake-server");
    await rig.startOperator();
    const { uid } = (await whole()).metadata;
    expect(await rig.get("Service", "lake-server")).toMatchObject({
      metadata: { ownerReferences: [{ uid }] },
      spec: { clusterIP: spec.clusterIP },
    });
    expect((await rig.get("Pod", "lake-server")).metadata.ownerReferences).toMatchObject([{ uid }]);
  });

  it("a schedule waits for its restored run, and goes on", async (test) => {
    const { rig, operator } = await Rig.withOperator(test);
    const lastRun = () =>
      until(async () => (await rig.get("ScheduledSparkApplication", "tick")).status.lastRunName.toString());
    await rig.apply(schedule("tick", { schedule: "@every 2s", concurrencyPolicy: "Forbid" }));
    const before = await lastRun();
    await rig.driver(before);
    await operator.stop();
    await restore(rig);
    await rig.startOperator();
    await until(async () =>
      expect((await rig.get("ScheduledSparkApplication", "tick")).status.reason).toContain(`waits for ${before}`),
    );
    await until(async () => {
      const driver = await rig.driver(before);
      expect(driver.metadata.ownerReferences).toBeDefined();
      await rig.report(driver, 0);
    });
    const after = await lastRun();
    expect(after).not.toBe(before);
    await rig.driver(after);
  });
});

it("leaves a driver running that its user has orphaned on purpose", async (test) => {
  const { rig } = await Rig.withOperator(test);
  await rig.apply(application("job"));
  const orphan = await rig.driver("job");
  await rig.kubectl("delete", "sparkapp", "job", "--cascade=orphan");
  await rig.apply(application("job"));
  await rig.appWithReason("job", "EarlierPodsRemain");
  expect((await rig.get("Pod", "job-driver")).metadata.uid).toBe(orphan.metadata.uid);
});
