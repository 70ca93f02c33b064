import { describe, expect, it } from "vitest";
import { admin, conditionOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const ONE_RETRY = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 };
const reasonsOf = ({ status }) => status.firesteel.attempts.map(({ reason }) => reason);

describe.concurrent("a run", () => {
  it("is retried as its policy says, and keeps its last pod and a record of each attempt", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job", { restartPolicy: ONE_RETRY }));
    const first = await harness.driver("job");
    await harness.report(first, 3);
    const second = await harness.driver("job", first);
    await harness.report(second, "running");
    await harness.appIn("job", "RUNNING");
    await harness.report(second, 4);
    await harness.kubectl("wait", "--for=condition=Failed", "sparkapp/job", "--timeout=200s");
    const { status } = await harness.app("job");
    expect(status).toMatchObject({ executionAttempts: 2, firesteel: { attempts: [{ exitCode: 3 }, { exitCode: 4 }] } });
    expect(await harness.contents()).toHaveLength(4);
    await until(async () =>
      expect((await harness.events("job")).map(({ reason }) => reason)).toEqual(
        expect.arrayContaining([
          "SparkApplicationSubmitted",
          "SparkDriverFailed",
          "SparkApplicationPendingRerun",
          "SparkApplicationFailed",
        ]),
      ),
    );
  });

  it("is suspended cleanly, and resumed without using a retry", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job", { suspend: true }));
    await harness.appIn("job", "SUSPENDED");
    for (const _ of [1, 2]) {
      expect(await harness.contents()).toEqual([]);
      await harness.edit("job", { suspend: false });
      await harness.addExecutor(await harness.driver("job"), 1);
      await harness.edit("job", { suspend: true });
      await harness.appIn("job", "SUSPENDED");
    }
    const app = await harness.app("job");
    expect(reasonsOf(app)).toEqual(["Suspended", "Suspended"]);
    expect(app.status.firesteel.failures).toBeUndefined();
  });

  it("restarts for an edit made while the operator was down, but not because its finished pod was deleted", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    for (const name of ["edited", "done"]) await harness.apply(application(name));
    const first = await harness.driver("edited");
    await harness.report(await harness.driver("done"), 0);
    const done = await harness.appIn("done", "COMPLETED");
    await operator.stop();
    await harness.edit("edited", { arguments: ["new"] });
    await harness.kubectl("delete", "pod", "done-driver");

    await harness.startOperator();
    expect((await harness.driver("edited", first)).spec.containers[0].args).toContain("new");
    expect((await harness.app("done")).status).toEqual(done.status);
    expect(await harness.get("Pod", "done-driver")).toBeUndefined();
  });

  it("takes edits of its Services, Ingresses, PodDisruptionBudget and time to live without a restart", async (test) => {
    const { harness } = await Harness.withOperator(test, "--ingress-url-format={{$appName}}.spark.test");
    await harness.apply(
      application("job", { driverIngressOptions: [{ servicePort: 9000, ingressURLFormat: "old.test" }] }),
    );
    const driver = await harness.driver("job");
    await harness.edit("job", {
      sparkUIOptions: { servicePort: 80, ingressAnnotations: { a: "b" } },
      driverIngressOptions: [{ servicePort: 9001, ingressURLFormat: "new.test/{{$appName}}" }],
      driverPodDisruptionBudget: true,
      timeToLiveSeconds: 1000,
    });
    const { status } = await harness.appWhen("job", (app) => app.status.driverInfo.webUIPort === 80);
    expect(status).toMatchObject({
      driverInfo: { webUIIngressAddress: "http://job.spark.test" },
      firesteel: { driverUID: driver.metadata.uid },
    });
    expect((await harness.get("Ingress", "job-ui-ingress")).metadata.annotations).toEqual({ a: "b" });
    expect((await harness.contents()).filter((name) => /900|Budget/.test(name))).toEqual([
      "Service/job-driver-9001",
      "Ingress/job-ing-9001",
      "PodDisruptionBudget/job-driver",
    ]);

    await harness.report(driver, 0);
    await harness.appIn("job", "COMPLETED");
    await until(async () => expect(await harness.list("PodDisruptionBudget")).toEqual([]));
    await harness.edit("job", { timeToLiveSeconds: 1 });
    await until(async () => expect(await harness.app("job")).toBeUndefined());
  });

  it("waits for every earlier pod, force-deletes none, and names the pod that blocks it", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job", { restartPolicy: ONE_RETRY }));
    const first = await harness.driver("job");
    const { metadata } = await harness.addExecutor(first, 1, { finalizers: ["example.test/held"] });
    await harness.report(first, 1);
    expect((await harness.appWithReason("job", "EarlierPodsRemain")).status.applicationState.errorMessage).toContain(
      metadata.name,
    );
    expect(await harness.get("Pod", "job-driver")).toBeUndefined();
    await harness.kubectl("patch", "pod", metadata.name, "--patch", '{"metadata":{"finalizers":null}}');
    await harness.driver("job", first);
  });

  it("waits for the pods of an earlier application of the same name, and does not delete them", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job"));
    const { metadata } = await harness.addExecutor(await harness.driver("job"), 1);
    await harness.kubectl("delete", "sparkapp", "job");
    await harness.apply(application("job"));
    await harness.appWhen("job", (app) => conditionOf(app, "Blocked")?.message.includes(metadata.name));
    await harness.kubectl("delete", "pod", metadata.name);
    await harness.appWhen("job", (app) => app.status.driverInfo.podName);
  });

  it("reports an unreachable node, keeps waiting, and fails once Kubernetes gives up on the node", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job"));
    const driver = await harness.driver("job");
    const setConditions = (...conditions: object[]) =>
      admin.json({
        method: "PATCH",
        path: harness.path("Pod", "job-driver", "status"),
        body: { status: { conditions } },
      });
    await admin.json({
      method: "POST",
      path: harness.path("Pod", "job-driver", "binding"),
      body: { metadata: { name: "job-driver" }, target: { name: "far" } },
    });
    await harness.report(driver, "running");
    await setConditions({ type: "ContainersReady", status: "True" }, { type: "Ready", status: "False" });
    expect((await harness.appWithReason("job", "NodeUnreachable")).status.applicationState).toMatchObject({
      state: "RUNNING",
      errorMessage: expect.stringContaining("far"),
    });

    await setConditions({
      type: "DisruptionTarget",
      status: "True",
      reason: "DeletionByPodGC",
      message: "node no longer exists",
      lastTransitionTime: new Date().toISOString(),
    });
    await harness.kubectl("delete", "pod", "job-driver", "--force", "--grace-period=0");
    expect(reasonsOf(await harness.appIn("job", "FAILED"))).toEqual(["NodeLost"]);
  });

  it("does not mistake a driver whose label was removed for a deleted driver", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job"));
    const driver = await harness.driver("job");
    await harness.kubectl("label", "pod", "job-driver", "sparkoperator.k8s.io/app-name-");
    await harness.report(driver, 0);
    await harness.kubectl("annotate", "sparkapp", "job", "nudge=1");
    await harness.appIn("job", "COMPLETED");
  });
});

it("the error names the default pod template when the API server finds a mistake in it", async (test) => {
  const { harness } = await Harness.withOperator(
    test,
    '--default-driver-pod-template={"spec":{"activeDeadlineSeconds":-1}}',
  );
  await harness.apply(application("job"));
  const { status } = await harness.appIn("job", "FAILED");
  expect(status.applicationState.errorMessage).toMatch(/activeDeadlineSeconds.*the operator's default pod template/);
});

it("a changed default pod template restarts nothing and applies to the next attempt, and explain shows the one in use", async (test) => {
  const flagFor = (pool: string) => `--default-driver-pod-template={"spec":{"nodeSelector":{"pool":"${pool}"}}}`;
  const { harness, operator } = await Harness.withOperator(test, flagFor("old"));
  await harness.apply(
    application("job", { restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 } }),
  );
  const first = await harness.driver("job");
  await operator.stop();
  await harness.startOperator([flagFor("new")]);
  await harness.report(first, "running");
  expect((await harness.appIn("job", "RUNNING")).status.firesteel.driverUID).toBe(first.metadata.uid);
  expect(await new Workspace(test).ok(`explain job -n ${harness.name}`)).toContain(
    "driver: spec.nodeSelector.pool = old  [default pod template]",
  );
  await harness.report(first, 1);
  expect((await harness.driver("job", first)).spec.nodeSelector).toEqual({ pool: "new" });
});
