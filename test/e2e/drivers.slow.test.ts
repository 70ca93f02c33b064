// Drivers that do not simply start executors, work and exit.
import { describe, expect, it } from "vitest";
import { conditionOf } from "../support/cluster.ts";
import { JAVA_JOB } from "../support/manifests.ts";
import { executorsOf, hostsIn, job, jobNamespace, report, streamJob } from "./jobs.ts";

describe.concurrent("a driver", () => {
  it("runs its tasks itself in driver-only mode, under a read-only root", async (test) => {
    const ns = await jobNamespace(test);
    const driver = { kubernetesMaster: "local[2]", securityContext: { readOnlyRootFilesystem: true } };
    await ns.apply(job("alone", { driver, executor: { instances: 0 } }));
    const { status } = await ns.appIn("alone", "COMPLETED");
    expect([hostsIn(await ns.log("alone-driver")), status.executorState]).toEqual([["alone-driver"], {}]);
    expect((await ns.events("alone")).filter(({ type }) => type === "Warning")).toEqual([]);
  });

  it("of a JVM job runs under a read-only root, and its executors mount a Secret whose name has a dot", async (test) => {
    const ns = await jobNamespace(test);
    await ns.kubectl("create", "secret", "generic", "my.tls", "--from-literal=a=b");
    const role = { securityContext: { readOnlyRootFilesystem: true }, secrets: [{ name: "my.tls", path: "/tls" }] };
    await ns.apply(job("locked", { ...JAVA_JOB, driver: role, executor: role }));
    const { status } = await ns.appIn("locked", "COMPLETED");
    expect(Object.keys(status.executorState)).not.toEqual([]);
  });

  it("keeps the executors of a stream that is restored from its checkpoint", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(streamJob(ns, "restored.py"));
    await report(ns, "stream", "fresh");
    await ns.kubectl("delete", "pod", "stream-driver");
    const [host] = await report(ns, "stream", "restored");
    const { status } = await ns.appWhen("stream", (app) => app.status.executorState?.[host] === "RUNNING");
    const [executor, ...others] = await executorsOf(ns);
    expect([executor.metadata.name, others, status.executionAttempts]).toEqual([host, [], 2]);
    expect(executor.metadata.labels["firesteel/run"], "it has the first attempt's labels").toBe("1");
  });

  it.for(["stop", "keep", "busy"])(
    "that outlives its main thread's exception is not ready, and says why (%s executors)",
    async (mode, test) => {
      const ns = await jobNamespace(test);
      await ns.apply(job("outlived", { script: "outlived.py", arguments: [mode] }));
      const app = await ns.appWithReason("outlived", "MainThreadFailed");
      expect(conditionOf(app, "Ready")).toMatchObject({
        status: "False",
        message: expect.stringContaining("no topic named orders"),
      });
    },
  );
});
