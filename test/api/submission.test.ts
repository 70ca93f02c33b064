import { describe, expect, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { run } from "../../dev/machine/commands.ts";
import { admin, conditionOf, kubectl, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const firesteel = (args: string[], input?: string) => run(process.execPath, [BUNDLE, ...args], { input });

describe.concurrent("a submission", () => {
  it.for([
    [{ default: { cpu: "500m" } }, "driver.coreLimit"],
    [{ max: { memory: "1Gi" } }, "driver.memoryOverhead"],
    [{ min: { cpu: "2" } }, "driver.coreRequest"],
  ] as const)("that the LimitRange %j refuses names the LimitRange and %s", async ([limits, field], test) => {
    const { harness } = await Harness.withOperator(test);
    const spec = { limits: [{ type: "Container", ...limits }] };
    await harness.apply({ apiVersion: "v1", kind: "LimitRange", metadata: { name: "team" }, spec });
    const trial = ["run", "trial", "--image=spark", "--dry-run=server", "--output=yaml"];
    await until(async () => expect(await harness.kubectl(...trial)).toContain("LimitRanger"));
    await harness.apply(application("job"));
    const { status } = await harness.appWithReason("job", "SubmissionRefused");
    expect(status.applicationState.errorMessage).toMatch(new RegExp(`${field}.* LimitRange`));
  });

  it("accepts a timeout in days, and is refused with a plain sentence for a malformed one", async (test) => {
    const harness = await Harness.of(test);
    const timed = (run: string) => harness.apply(application("job", { firesteel: { timeouts: { run } } }));
    for (const time of ["1d", "1.5d", "2d12h"]) await timed(time);
    for (const time of ["1 day", "1w", "", "d"])
      await expect(timed(time)).rejects.toThrow(/timeouts\.run: [^^]*: write a time with its unit/);
  });

  it("creates the driver gated, records its uid, and only then lifts that gate and no other", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    await harness.startOperator([], access);
    proxy.inject = ({ method }) => (method === "PUT" ? 503 : undefined);
    await harness.apply(
      application("job", { driver: { template: { spec: { containers: [], schedulingGates: [{ name: "queue" }] } } } }),
    );
    await until(() => expect(proxy.calls.filter(({ method }) => method === "PUT").length).toBeGreaterThan(1));
    const gated = await harness.get("Pod", "job-driver");
    expect(gated.spec.schedulingGates).toEqual([{ name: "queue" }, { name: "firesteel/unrecorded" }]);

    proxy.inject = () => undefined;
    await until(async () =>
      expect((await harness.get("Pod", "job-driver")).spec.schedulingGates).toEqual([{ name: "queue" }]),
    );
    const { status } = await harness.appWithReason("job", "SchedulingGated");
    expect(status).toMatchObject({
      submissionAttempts: 1,
      executionAttempts: 1,
      firesteel: { driverUID: gated.metadata.uid },
      driverInfo: { podName: "job-driver" },
    });
  });

  it("gets its UI's Service once the driver has started, and names it in the first status that says RUNNING", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    const first = await harness.startOperator([], access);
    await harness.apply(application("job"));
    const driver = await harness.driver("job");
    await first.stop("SIGTERM");
    expect(await harness.get("Service", "job-ui-svc")).toBeUndefined();

    await harness.startOperator([], access);
    await harness.report(driver, "running");
    const { status } = await harness.appIn("job", "RUNNING");
    const { clusterIP } = (await harness.get("Service", "job-ui-svc")).spec;
    expect(status.driverInfo).toEqual({
      podName: "job-driver",
      webUIServiceName: "job-ui-svc",
      webUIPort: 4040,
      webUIAddress: `${clusterIP}:4040`,
    });
    expect(proxy.calls.filter(({ method }) => method === "PUT")).toHaveLength(2);
  });

  it.for([
    [{ sparkUIOptions: { serviceType: "LoadBalancer" } }, []],
    [{ driverPodDisruptionBudget: true }, []],
    [{}, ["--ingress-url-format={{$appName}}.spark.test"]],
  ] as const)("with %j and %j gets its UI's Service before the driver starts", async ([spec, flags], test) => {
    const { harness } = await Harness.withOperator(test, ...flags);
    await harness.apply(application("job", spec));
    await harness.driver("job");
    expect((await harness.app("job")).status.driverInfo.webUIServiceName).toBe("job-ui-svc");
  });

  it("leaves the API server no fields to track in its driver, or for each executor in status", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job"));
    const driver = await harness.driver("job");
    await harness.report(driver, "running");
    const executor = (await harness.addExecutor(driver, 1)).metadata.name;
    const { metadata } = await harness.appWhen("job", ({ status }) => status.executorState[executor]);
    expect(JSON.stringify(metadata.managedFields)).not.toContain(executor);
    expect((await harness.driver("job")).metadata.managedFields).toBeUndefined();
  });

  it("creates just what `firesteel render` prints, in seven writes until it runs, and none when the operator starts again", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    const first = await harness.startOperator([], access);
    await harness.apply(application("job"));
    await harness.report(await harness.driver("job"), "running");
    await harness.appIn("job", "RUNNING");
    const { items } = JSON.parse(
      await firesteel(["render", "-f", "-", "-o", "json"], JSON.stringify(await harness.app("job"))),
    );
    expect(await harness.contents()).toHaveLength(items.length);
    for (const { kind, metadata, data } of items)
      expect(await harness.get(kind, metadata.name)).toMatchObject({ metadata, ...(data && { data }) });

    expect(await first.stop("SIGTERM")).toBe(0);
    const second = await harness.startOperator([], access);
    await until(async () =>
      expect((await second.get("/metrics")).body).toMatch(
        /reconcile_duration_seconds_count\{controller="application",result="done"\} 1/,
      ),
    );
    expect(proxy.calls.filter(({ isWrite }) => isWrite)).toHaveLength(7);
  });

  it("leaves the fields of a server-side apply with their owner", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const apply = (labels) =>
      kubectl(
        ["apply", "--server-side", "-n", harness.name, "-f", "-"],
        JSON.stringify(application("job", {}, { labels })),
      );
    await apply({ a: "1", b: "2" });
    const driver = await harness.driver("job");
    await apply({ a: "1" });
    expect((await harness.app("job")).metadata).toMatchObject({ generation: 1 });
    expect((await harness.app("job")).metadata.labels).toEqual({ a: "1" });
    expect((await harness.driver("job")).metadata.uid).toBe(driver.metadata.uid);
  });

  it("fails a bad application alone, before any pod and without retries, and runs it once corrected", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("bad", { driver: { cores: 0.1 }, restartPolicy: { type: "Always" } }));
    await harness.apply(application("nested", { executor: { template: { template: { spec: {} } } } }));
    await harness.apply(
      application("huge", { sparkConf: { "spark.hadoop.a": "=".repeat(100_000) }, sparkConfigMap: "" }),
    );
    await harness.create(
      "SparkApplication",
      application("vast", { hadoopConf: Object.fromEntries(["a", "b", "c"].map((key) => [key, "=".repeat(240_000)])) }),
    );
    await harness.apply(application("good"));
    const bad = await harness.appIn("bad", "FAILED");
    expect(bad.status.applicationState.errorMessage).toMatch(/^spec\.driver\.cores .* coreRequest/);
    expect(conditionOf(bad, "Stalled")).toMatchObject({ status: "True", reason: "InvalidSpec" });
    expect((await harness.appIn("nested", "FAILED")).status.applicationState.errorMessage).toContain(
      "spec.executor.template.template",
    );
    expect((await harness.appIn("vast", "FAILED")).status.applicationState.errorMessage).toContain("a ConfigMap holds");
    await Promise.all([harness.driver("good"), harness.driver("huge")]);
    expect((await harness.contents()).filter((name) => !/good|huge/.test(name))).toEqual([]);

    await harness.edit("bad", { driver: { cores: 1 } });
    await harness.driver("bad");
  });

  it("has the API server validate an executor pod before any driver exists", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job", { executor: { hostAliases: [{ ip: "nowhere", hostnames: ["a"] }] } }));
    const { status } = await harness.appIn("job", "FAILED");
    expect(status.applicationState.errorMessage).toMatch(/^The executor pod was refused: spec\.hostAliases\[0\]\.ip/);
    expect(await harness.contents()).toEqual([]);
  });

  it("puts all warnings in one event, and repeats no credential anywhere", async (test) => {
    const { harness, operator } = await Harness.withOperator(test, "--log-level=debug");
    const secret = "zx81-made-up-value";
    await harness.apply(
      application("job", { sparkConf: { "spark.cores.max": "4" }, hadoopConf: { "fs.s3a.secret.key": secret } }),
    );
    await harness.apply(
      application("refused", {
        hadoopConf: { "fs.s3a.secret.key": secret },
        driver: { hostAliases: [{ ip: secret }] },
      }),
    );
    await harness.driver("job");
    const refused = await harness.appIn("refused", "FAILED");
    await until(async () =>
      expect(await harness.events("job", "SpecWarnings")).toMatchObject([
        { message: expect.stringMatching(/cores\.max.*credential/) },
      ]),
    );
    await until(async () => expect(await harness.events("refused", "SparkApplicationFailed")).toHaveLength(1));
    const shown = [
      refused.status,
      await harness.list("Event"),
      operator.log,
      await operator.get("/metrics"),
      await firesteel(["explain", "job", "-n", harness.name]),
    ];
    expect(JSON.stringify(shown)).not.toContain(secret);
    expect(await harness.conf("job")).toContain(secret);
  });

  it("waits for its sparkConfigMap, layers it, and explains the live result", async (test) => {
    const { harness } = await Harness.withOperator(
      test,
      "--default-spark-conf=spark.task.maxFailures=5",
      "--default-spark-conf=spark.speculation=true",
    );
    await harness.apply(application("job", { sparkConfigMap: "conf", sparkConf: { "spark.task.maxFailures": "7" } }));
    expect((await harness.appWithReason("job", "ConfigMapMissing")).status).toMatchObject({
      applicationState: { state: "SUBMITTED" },
      driverInfo: {},
    });
    await harness.create("ConfigMap", {
      metadata: { name: "conf" },
      data: { "spark-defaults.conf": "spark.task.maxFailures 6" },
    });
    await harness.driver("job");
    expect(await harness.conf("job")).toMatch(/^spark\.speculation=true$[\s\S]*^spark\.task\.maxFailures=7$/m);
    const [{ settings }] = JSON.parse(
      await firesteel(["explain", "job", "-n", harness.name, "-o", "json"]),
    ).applications;
    expect(settings.find(({ key }) => key === "spark.task.maxFailures")).toMatchObject({
      value: "7",
      layer: "sparkConf",
      overrode: [
        { value: "6", layer: "spark-defaults.conf" },
        { value: "5", layer: "operator defaults" },
      ],
    });
  });

  it.for(["a".repeat(63), `9.${"b".repeat(251)}`])("runs under the name %s", async (name, test) => {
    const { harness } = await Harness.withOperator(test, "--ingress-url-format=spark.test/{{$appId}}");
    const monitoring = { exposeDriverMetrics: true, prometheus: { jmxExporterJar: "/jmx.jar" } };
    await harness.apply(
      application(name, {
        monitoring,
        driverPodDisruptionBudget: true,
        driverIngressOptions: [{ servicePort: 10_000 }],
      }),
    );
    const { status } = await harness.appWhen(name, (app) => app.status.driverInfo?.podName);
    expect(await harness.contents()).toHaveLength(8);
    await harness.report(await harness.get("Pod", status.driverInfo.podName), 0);
    await harness.appIn(name, "COMPLETED");
  });

  it("creates the driver's PersistentVolumeClaim on demand", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const prefix = "spark.kubernetes.driver.volumes.persistentVolumeClaim.data";
    const keys = {
      "mount.path": "/data",
      "options.claimName": "OnDemand",
      "options.storageClass": "fast",
      "options.sizeLimit": "1Gi",
    };
    await harness.apply(
      application("job", {
        sparkConf: Object.fromEntries(Object.entries(keys).map(([key, value]) => [`${prefix}.${key}`, value])),
      }),
    );
    const { spec } = await harness.driver("job");
    const { claimName } = spec.volumes.find(({ name }) => name === "data").persistentVolumeClaim;
    expect((await harness.get("PersistentVolumeClaim", claimName)).spec).toMatchObject({
      storageClassName: "fast",
      accessModes: ["ReadWriteOncePod"],
    });
  });

  it("waits on a quota without using a retry, and adopts its own pod when that is what fills it", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    await harness.startOperator([], access);
    await harness.create("ResourceQuota", { metadata: { name: "tight" }, spec: { hard: { pods: "0" } } });
    await until(async () => expect((await harness.get("ResourceQuota", "tight")).status.hard).toBeDefined());
    await harness.apply(application("job"));
    const waiting = await harness.appWithReason("job", "QuotaExceeded");
    expect(waiting.status.applicationState.state).toBe("SUBMITTED");
    expect(waiting.status.driverInfo.podName).toBeUndefined();

    proxy.inject = ({ method }) => (method === "PUT" ? 503 : undefined);
    await harness.kubectl("patch", "quota", "tight", "--patch", '{"spec":{"hard":{"pods":"1"}}}');
    await until(async () => expect(await harness.get("Pod", "job-driver")).toBeDefined());
    proxy.inject = () => undefined;
    await harness.driver("job");
    expect((await harness.app("job")).status).toMatchObject({ submissionAttempts: 1, firesteel: { run: 1 } });
  });

  it("deletes its pod while a quota refuses its other objects, so that no two applications wait for each other", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.create("ResourceQuota", {
      metadata: { name: "tight" },
      spec: { hard: { pods: "1", services: "0" } },
    });
    await until(async () => expect((await harness.get("ResourceQuota", "tight")).status.hard).toBeDefined());
    await harness.apply(application("job"));
    await harness.appWithReason("job", "QuotaExceeded");
    await until(() =>
      harness.create("Pod", { metadata: { name: "other" }, spec: { containers: [{ name: "a", image: "a" }] } }),
    );
    await harness.kubectl("delete", "quota", "tight");
    await harness.driver("job");
    expect((await harness.app("job")).status.submissionAttempts).toBe(1);
  });

  it("touches no object that is owned by something else", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const foreign = [
      await harness.create("Pod", {
        metadata: { name: "job-driver" },
        spec: { containers: [{ name: "a", image: "a" }] },
      }),
      await harness.create("Service", { metadata: { name: "job-ui-svc" }, spec: { ports: [{ port: 1 }] } }),
    ];
    await harness.apply(
      application("job", {
        sparkConf: { "spark.kubernetes.namespace": "default" },
        driver: { template: { metadata: { namespace: "default" } } },
      }),
    );
    expect((await harness.appWithReason("job", "NameTaken")).status.applicationState.errorMessage).toContain(
      "job-driver",
    );
    for (const { kind, metadata } of foreign)
      expect((await harness.get(kind, metadata.name)).metadata).toEqual(metadata);

    await admin.delete(harness.path("Pod", "job-driver"), { uid: foreign[0].metadata.uid });
    await harness.report(await harness.driver("job"), "running");
    await until(async () =>
      expect((await harness.events("job", "EndpointFailed"))[0].message).toContain("belongs to something else"),
    );
    expect((await harness.app("job")).status.driverInfo).toEqual({ podName: "job-driver" });
  });

  it("warns when an executor's memory limit cannot be raised", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    proxy.inject = ({ url }) => (url.pathname.endsWith("/resize") ? 404 : undefined);
    await harness.startOperator([], access);
    await harness.apply(application("job", { executor: { memoryLimit: "4g" } }));
    const { labels } = (await harness.driver("job")).metadata;
    await harness.create("Pod", {
      metadata: {
        name: "job-exec-1",
        labels: { ...labels, "spark-role": "executor" },
        annotations: { "firesteel/memory-limit": "4096Mi" },
      },
      spec: {
        containers: [
          { name: "spark-kubernetes-executor", image: "spark", resources: { limits: { memory: "1433Mi" } } },
        ],
      },
    });
    await until(async () =>
      expect((await harness.events("job", "MemoryLimitNotApplied"))[0].message).toContain(
        "keep a memory limit of 1433Mi",
      ),
    );
  });
});
