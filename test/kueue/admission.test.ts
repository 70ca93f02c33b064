import { describe, expect, it } from "vitest";
import { conditionOf, reasonOf, stateOf, until } from "../support/cluster.ts";
import { merged, schedule } from "../support/manifests.ts";
import { queued, URGENT, withQueue } from "./queue.ts";

const ONE_RETRY = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 };

describe.concurrent("under Kueue", () => {
  it("a job waits for quota and names its queue, with no warning, and then runs on its flavor", async (test) => {
    const { harness, start, runs } = await withQueue(test);
    await harness.apply(queued("first"));
    const first = await start("first");
    expect(first.spec).toMatchObject({
      nodeSelector: { pool: "spot" },
      tolerations: expect.arrayContaining([{ key: "spot", operator: "Exists" }]),
    });
    await harness.apply(queued("second"));
    const waiting = await harness.appWhen("second", (app) =>
      /insufficient unused quota/.test(conditionOf(app, "Ready").message),
    );
    expect(conditionOf(waiting, "Ready")).toMatchObject({
      reason: "WaitingForKueue",
      message: expect.stringContaining("queue batch"),
    });
    expect((await harness.events("second")).filter(({ type }) => type === "Warning")).toEqual([]);
    expect(runs("second")).toBe(0);
    await harness.report(first, 0);
    await harness.report(await harness.driver("second"), 0);
    const { status } = await harness.appIn("second", "COMPLETED");
    expect(status.firesteel.attempts).toMatchObject([{ run: 1, outcome: "Completed" }]);
  });

  it("a job whose queue does not exist says so", async (test) => {
    const { harness } = await withQueue(test);
    await harness.apply(queued("job", {}, { "kueue.x-k8s.io/queue-name": "nightly" }));
    await harness.appWhen("job", (app) => /LocalQueue nightly doesn't exist/.test(conditionOf(app, "Ready").message));
  });

  it.for([
    ["a count", {}],
    ["no count", { executor: { instances: undefined }, driver: { coreRequest: "3" } }],
    [
      "secrets, ports and a template",
      {
        driver: {
          secrets: [{ name: "s", path: "/s" }],
          ports: [{ name: "p", containerPort: 9000 }],
          nodeSelector: { zone: "a" },
        },
        executor: {
          template: {
            spec: {
              containers: [{ name: "spark-kubernetes-executor" }],
              hostAliases: [{ ip: "10.0.0.1", hostnames: ["a"] }],
            },
          },
        },
      },
    ],
  ])("a preempted job with %s runs again, and its count of used retries is unchanged", async ([, spec], test) => {
    const { harness, start, runs } = await withQueue(test);
    await harness.apply(queued("job", { ...(spec as object), restartPolicy: ONE_RETRY }));
    const first = await start("job");
    await harness.report(first, 1);
    const second = await start("job", first);
    await harness.apply(queued("urgent", {}, URGENT));
    const urgent = await start("urgent");
    expect(await harness.get("Pod", "job-driver")).toBeUndefined();
    await harness.appWithReason("job", "WaitingForKueue");
    await harness.report(urgent, 0);
    await harness.report(await start("job", second), 1);
    const { status } = await harness.appIn("job", "FAILED");
    expect(status.firesteel.attempts.map(({ reason }) => reason)).toEqual(["JobFailed", "EvictedByKueue", "JobFailed"]);
    expect(runs("job")).toBe(3);
  });

  it("a job that succeeded just before its eviction does not run again", async (test) => {
    const { harness, operator, start, runs, workloadHas } = await withQueue(test);
    await harness.apply(queued("job"));
    const driver = await start("job");
    await operator.stop();
    await harness.report(driver, 0);
    await harness.apply(queued("urgent", {}, URGENT));
    await until(async () => expect((await harness.app("job")).spec.suspend).toBe(true));
    await harness.startOperator();
    await harness.report(await start("urgent"), 0);
    await workloadHas("job", "Finished");
    await harness.appIn("urgent", "COMPLETED");
    expect([stateOf(await harness.app("job")), runs("job")]).toEqual(["COMPLETED", 1]);
  });

  it("a job that has ended is not run outside its quota by rerun or by an edit", async (test) => {
    const { harness, workspace, inNamespace, start, runs, workloadHas } = await withQueue(test);
    await harness.apply(queued("job"));
    await harness.report(await start("job"), 0);
    await workloadHas("job", "Finished");
    expect(await workspace.refusal(inNamespace("rerun job"))).toContain("delete it, and apply or submit it anew");
    await harness.edit("job", { arguments: ["again"] });
    const edited = await harness.appWhen("job", (app) => conditionOf(app, "EditRefused"));
    expect([stateOf(edited), runs("job")]).toEqual(["COMPLETED", 1]);
  });

  it("a running job that is edited or rerun starts again within its quota", async (test) => {
    const { harness, workspace, inNamespace, start, runs, workload } = await withQueue(test);
    await harness.apply(queued("job"));
    const first = await start("job");
    await harness.apply(queued("next"));
    await harness.edit("job", { arguments: ["again"] });
    const second = await start("job", first);
    await workspace.ok(inNamespace("rerun --force --no-wait job"));
    await start("job", second);
    expect(conditionOf(await workload("job"), "Admitted").status).toBe("True");
    expect([runs("job"), runs("next")]).toEqual([3, 0]);
  });

  it("a manifest that is applied again restarts nothing, and each attempt stays on its flavor", async (test) => {
    const { harness, start, runs, workloadHas } = await withQueue(test);
    const role = { tolerations: [{ key: "mine", operator: "Exists" }] };
    const job = queued("job", { driver: role, executor: role, restartPolicy: ONE_RETRY });
    const apply = async (manifest: object) => {
      await harness.apply(manifest);
      return harness.appWhen("job", ({ metadata, status }) => status.observedGeneration === metadata.generation);
    };
    await harness.apply(job);
    const first = await start("job");
    expect((await apply(job)).spec.driver.tolerations).toEqual(role.tolerations);
    await apply(merged(job, { spec: { driver: { nodeSelector: { pool: "reserved" } } } }));
    await until(async () => expect(await harness.events("job", "EditUndone")).toHaveLength(1));
    expect([(await harness.driver("job")).metadata.uid, runs("job")]).toEqual([first.metadata.uid, 1]);

    await harness.report(first, 1);
    const second = await start("job", first);
    expect([second.spec.nodeSelector, second.spec.tolerations]).toEqual([{ pool: "spot" }, first.spec.tolerations]);
    await harness.report(second, 0);
    await workloadHas("job", "Finished");
    expect(conditionOf(await apply(job), "EditRefused")).toBeUndefined();
  });

  it("a mistake in an edit loses neither a running job nor a waiting one", async (test) => {
    const { harness, start, runs } = await withQueue(test);
    const overhead = (name: string, size: string) =>
      harness.edit(name, { sparkConf: { "spark.executor.memoryOverhead": size } });
    await harness.apply(queued("job"));
    const first = await start("job");
    await harness.apply(queued("next"));
    await harness.appWithReason("next", "WaitingForKueue");
    for (const name of ["job", "next"]) await overhead(name, "lots");
    const refused = await harness.appWhen("job", (app) => conditionOf(app, "EditRefused"));
    expect([stateOf(refused), stateOf(await harness.appWithReason("next", "InvalidSpec")), runs("job")]).toEqual([
      "RUNNING",
      "SUSPENDED",
      1,
    ]);
    for (const name of ["job", "next"]) await overhead(name, "1g");
    await harness.report(await start("job", first), 0);
    await start("next");
  });

  it("an evicted job can be killed by its driver's name", async (test) => {
    const { harness, workspace, start } = await withQueue(test);
    await harness.apply(queued("job"));
    await start("job");
    await harness.apply(queued("urgent", {}, URGENT));
    await harness.appWithReason("job", "WaitingForKueue");
    await workspace.ok(`submit --kill ${harness.name}:job-driver`);
    expect((await harness.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual(["urgent"]);
  });

  it("a running job that is edited past its quota waits", async (test) => {
    const { harness, start, runs } = await withQueue(test);
    await harness.apply(queued("job"));
    await start("job");
    await harness.edit("job", { executor: { coreRequest: "8" } });
    await harness.appWhen("job", (app) => /insufficient quota/.test(conditionOf(app, "Ready").message));
    expect([await harness.list("Pod"), runs("job")]).toEqual([[], 1]);
  });

  it("a retry after a refused submission keeps the job's quota", async (test) => {
    const { harness, start, runs, workload, workloadHas } = await withQueue(test);
    const restartPolicy = { type: "OnFailure", onSubmissionFailureRetries: 100, onSubmissionFailureRetryInterval: 1 };
    await harness.apply(queued("job", { restartPolicy, driver: { priorityClassName: harness.name } }, URGENT));
    await harness.appWhen("job", (app) => app.status.submissionAttempts >= 2);
    await harness.apply(queued("next"));
    await harness.appWithReason("next", "WaitingForKueue");
    await harness.kubectl("create", "priorityclass", harness.name, "--value=1");
    const driver = await start("job");
    expect([conditionOf(await workload("job"), "Finished"), runs("next")]).toEqual([undefined, 0]);
    await harness.report(driver, 0);
    await workloadHas("job", "Finished");
    await start("next");
  });

  it("suspend gives the quota up until resume, and a bare spec.suspend restarts nothing", async (test) => {
    const { harness, workspace, inNamespace, start, runs } = await withQueue(test);
    await harness.apply(queued("job"));
    const first = await start("job");
    await harness.edit("job", { suspend: true });
    await until(async () => expect((await harness.app("job")).spec.suspend).toBe(false));
    await harness.appIn("job", "RUNNING");
    expect((await harness.driver("job")).metadata.uid).toBe(first.metadata.uid);

    await harness.apply(queued("next"));
    await workspace.ok(inNamespace("suspend job"));
    await harness.appWithReason("job", "WorkloadDeactivated");
    const next = await start("next");
    expect(await workspace.refusal(inNamespace("rerun --force job"))).toContain("firesteel resume job");
    await workspace.ok(inNamespace("resume job"));
    await harness.appWithReason("job", "WaitingForKueue");
    await harness.edit("job", { suspend: false });
    await until(async () => expect((await harness.app("job")).spec.suspend).toBe(true));
    expect(runs("job")).toBe(1);
    await harness.report(next, 0);
    await start("job", first);
    expect(runs("job")).toBe(2);
  });

  it("a job that is evicted before it starts still says what blocked it", async (test) => {
    const { harness, workspace, inNamespace } = await withQueue(test);
    await harness.apply(queued("job"));
    const waiting = { reason: "ErrImagePull", message: "no such image" };
    const containerStatuses = [
      {
        name: "spark-kubernetes-driver",
        image: "absent",
        imageID: "",
        ready: false,
        restartCount: 0,
        state: { waiting },
      },
    ];
    await harness.driver("job");
    await harness.kubectl(
      "patch",
      "pod",
      "job-driver",
      "--subresource=status",
      "--patch",
      JSON.stringify({ status: { containerStatuses } }),
    );
    await harness.appWithReason("job", "ImagePullFailed");
    await workspace.ok(inNamespace("suspend job"));
    const app = await harness.appWithReason("job", "WorkloadDeactivated");
    expect(conditionOf(app, "Ready").message).toContain("cannot get the image absent");
  });

  it("a schedule's runs are queued", async (test) => {
    const { harness, workspace, inNamespace, start } = await withQueue(test);
    await harness.apply(queued("first"));
    await start("first");
    const { metadata, spec } = queued("nightly");
    await harness.apply(schedule("nightly", { template: spec }, metadata));
    await workspace.ok(inNamespace("run-now --no-wait nightly"));
    await until(async () =>
      expect((await harness.list("SparkApplication")).map(reasonOf)).toEqual(["Running", "WaitingForKueue"]),
    );
  });
});
