import { describe, expect, it } from "vitest";
import { inProject } from "../../dev/machine/paths.ts";
import { kubectl, until } from "../support/cluster.ts";
import { JAVA_JOB, schedule } from "../support/manifests.ts";
import { executorsOf, hostsIn, job, jobNamespace, proceed, report, WAIT_FOR_ALL_EXECUTORS } from "./jobs.ts";

describe.concurrent("real Spark", () => {
  it("runs a PySpark job on two executors, with their environment and the resources that the manifest means", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(
      job("python", {
        script: "environment.py",
        sparkConf: {
          ...WAIT_FOR_ALL_EXECUTORS,
          "spark.executorEnv.FROM_CONF": "conf",
          "spark.executor.pyspark.memory": "500m",
        },
        driver: { memory: "1Gi", coreRequest: 0.15, coreLimit: "2" },
        executor: { instances: 2, memory: "1g", coreLimit: "1500m", env: [{ name: "FROM_FIELD", value: "field" }] },
      }),
    );
    const tasks = await report(ns, "python", "tasks");
    const executors = await executorsOf(ns);
    const names = executors.map((pod) => pod.metadata.name);
    expect(names).toHaveLength(2);
    expect(new Set(tasks.map((task) => task.host))).toEqual(new Set(names));
    expect(tasks.reduce((sum, task) => sum + task.sum, 0)).toBe(500_500);
    for (const task of tasks) expect(task.env).toEqual({ FROM_CONF: "conf", FROM_FIELD: "field" });

    // 1024 + 40% for Python, and on executors PySpark's 500 on top.
    expect((await ns.get("Pod", "python-driver")).spec.containers[0].resources).toEqual({
      requests: { cpu: "150m", memory: "1433Mi" },
      limits: { cpu: "2", memory: "1433Mi" },
    });
    for (const { spec } of executors) {
      expect(spec.containers[0].resources).toEqual({
        requests: { cpu: "100m", memory: "1933Mi" },
        limits: { cpu: "1500m", memory: "1933Mi" },
      });
    }
    const running = await ns.appWhen("python", ({ status }) =>
      names.every((name) => status.executorState?.[name] === "RUNNING"),
    );
    expect(running.status.applicationState).toEqual({ state: "RUNNING" });

    for (const pod of ["python-driver", ...names])
      expect(await ns.kubectl("exec", pod, "--", "sh", "-c", "cat /proc/$(pgrep -x java)/maps"), pod).toContain(
        "spark.jsa",
      );

    await proceed(ns, "python");
    await ns.kubectl("wait", "--for=condition=Complete", "sparkapp/python", "--timeout=200s");
    await ns.appWhen("python", ({ status }) => names.every((name) => status.executorState[name] === "COMPLETED"), {
      mayEnd: true,
    });
    expect(await ns.log("python-driver")).not.toMatch(/forbidden/i);
  });

  it("runs a Java job on two executors", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("java", { ...JAVA_JOB, sparkConf: WAIT_FOR_ALL_EXECUTORS, executor: { instances: 2 } }));
    const { status } = await ns.appIn("java", "COMPLETED");
    const log = await ns.log("java-driver");
    expect(log).toContain("There are 78498 primes below 1000000");
    expect(hostsIn(log)).toHaveLength(2);
    expect(hostsIn(log)).toEqual(Object.keys(status.executorState).sort());
    expect((await ns.get("Pod", "java-driver")).spec.containers[0].resources.requests.memory).toBe("896Mi");
  });

  it("adds executors under a backlog, and releases them when idle", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(
      job("dynamic", {
        script: "backlog.py",
        dynamicAllocation: { enabled: true, minExecutors: 0, maxExecutors: 2 },
        sparkConf: { "spark.dynamicAllocation.executorIdleTimeout": "3s" },
      }),
    );
    await report(ns, "dynamic", "idle");
    expect(await executorsOf(ns)).toEqual([]);

    await proceed(ns, "dynamic");
    const states = ({ status }) => Object.values(status.executorState ?? {}).join();
    const busy = await ns.appWhen("dynamic", (app) => states(app) === "RUNNING,RUNNING");
    for (const pod of Object.keys(busy.status.executorState)) await ns.kubectl("exec", pod, "--", "touch", "/tmp/free");
    expect(await report(ns, "dynamic", "sum")).toBe(6);

    await until(async () => expect(await executorsOf(ns)).toEqual([]));
    const idle = await ns.appWhen("dynamic", (app) => states(app) === "COMPLETED,COMPLETED");
    expect(idle.status.applicationState).toEqual({ state: "RUNNING" });
    await proceed(ns, "dynamic");
    await ns.appIn("dynamic", "COMPLETED");
  });

  it("gets no FAILED state for an executor that it gave up on while pending and rejected when it registered", async (test) => {
    const ns = await jobNamespace(test);
    const command = ["sh", "-c", "until [ -e /tmp/free ]; do sleep 0.1; done; exec /opt/entrypoint.sh executor"];
    await ns.apply(
      job("late", {
        script: "backlog.py",
        // Both executors are requested at the start, since Spark requests no more pods until it has seen the earlier
        // ones.
        dynamicAllocation: { enabled: true, minExecutors: 0, initialExecutors: 2, maxExecutors: 2 },
        executor: { template: { spec: { containers: [{ name: "spark-kubernetes-executor", command }] } } },
        sparkConf: {
          "spark.dynamicAllocation.executorIdleTimeout": "3s",
          "spark.log.level": "WARN",
          "spark.scheduler.minRegisteredResourcesRatio": "0",
          // This keeps the driver's view of its pods stale, as it briefly is whenever an executor starts.
          "spark.kubernetes.executor.enableApiWatcher": "false",
          "spark.kubernetes.executor.enableApiPolling": "false",
        },
      }),
    );
    await report(ns, "late", "idle");
    await proceed(ns, "late");
    const statesAre = (pattern: RegExp) =>
      ns.appWhen("late", ({ status }) => pattern.test(Object.values(status.executorState ?? {}).join()));
    const [first, second] = Object.keys((await statesAre(/RUNNING,RUNNING/)).status.executorState);
    await ns.kubectl("exec", first, "--", "touch", "/tmp/free");
    await statesAre(/COMPLETED,RUNNING/);
    await ns.kubectl("exec", second, "--", "touch", "/tmp/free");

    const { status } = await statesAre(/,(COMPLETED|FAILED)/);
    expect((await ns.get("Pod", second)).status.containerStatuses[0].state.terminated.exitCode).toBe(1);
    expect([status.executorState[second], status.applicationState]).toEqual(["COMPLETED", { state: "RUNNING" }]);
  });

  it("fails a job that raises, with its exit code and its exception", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(
      job("raises", { script: "trouble.py", arguments: ["raise"], sparkConf: { "spark.task.maxFailures": "1" } }),
    );
    await ns.apply(job("exits", { script: "trouble.py", arguments: ["exit"] }));
    const raised = await ns.appIn("raises", "FAILED");
    expect(raised.status.applicationState.errorMessage).toMatch(
      /^The driver exited with code 1: .*ValueError: row 7 has no price/,
    );
    const { status } = await ns.appIn("exits", "FAILED");
    expect(status.applicationState.errorMessage).toBe("The driver exited with code 42.");
    expect(status.firesteel.attempts).toMatchObject([{ outcome: "Failed", reason: "JobFailed", exitCode: 42 }]);
  });

  it("runs a schedule's jobs one after another, each knowing its time, and keeps only the last", async (test) => {
    const ns = await jobNamespace(test);
    const template = job("", { script: "scheduled.py" }).spec;
    await ns.apply(schedule("job", { schedule: "@every 5s", concurrencyPolicy: "Forbid", template }));
    const runs = async () =>
      (await ns.get("ScheduledSparkApplication", "job")).status.firesteel.history.filter(({ name }) => name);
    await until(async () => expect(await runs()).toHaveLength(2));
    await ns.kubectl("patch", "scheduledsparkapp", "job", "--type=merge", '--patch={"spec":{"suspend":true}}');
    const [, { name, scheduledTime }] = await runs();
    expect(await report(ns, name, "time")).toEqual([scheduledTime, scheduledTime]);
    await until(async () => expect((await runs()).map(({ outcome }) => outcome)).toEqual(["Completed", "Completed"]));
    await until(async () =>
      expect((await ns.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual([name]),
    );
  });

  it("runs the restricted example at that Pod Security level, with a read-only root", async (test) => {
    const ns = await jobNamespace(test, { "pod-security.kubernetes.io/enforce": "restricted" });
    await ns.kubectl("apply", "--filename", inProject("examples/restricted.yaml"));
    await ns.appIn("restricted", "COMPLETED");
    expect(await ns.log("restricted-driver")).toMatch(/^Tasks ran on .*-exec-1\nPi is roughly 3\.14/m);
    expect((await ns.get("Pod", "restricted-driver")).spec.containers[0].securityContext.readOnlyRootFilesystem).toBe(
      true,
    );
  });

  it("leaves nothing behind when a running application is deleted", async (test) => {
    const ns = await jobNamespace(test);
    const before = await ns.contents();
    await ns.apply(job("deleted", { script: "trouble.py", arguments: ["idle"], driverPodDisruptionBudget: true }));
    await ns.appWhen("deleted", ({ status }) => Object.values(status.executorState ?? {}).includes("RUNNING"));
    const kinds = (await ns.contents()).map((name) => name.split("/")[0]);
    expect(kinds.join(" ")).toBe("Pod Pod ConfigMap ConfigMap ConfigMap Service Service PodDisruptionBudget");
    await ns.kubectl("delete", "sparkapp", "deleted");
    await until(async () => expect(await ns.contents()).toEqual(before));
  });
});

it("the operator ran the real jobs under its own service account, with no request refused", async () => {
  const inOperatorNamespace = (...args: string[]) => kubectl(["--namespace=spark-operator", ...args]);
  const [pod] = JSON.parse(await inOperatorNamespace("get", "pods", "--output=json")).items;
  expect(pod.spec.serviceAccountName).toBe("spark-operator-controller");
  const metrics = await kubectl([
    "get",
    "--raw",
    `/api/v1/namespaces/spark-operator/pods/${pod.metadata.name}:8080/proxy/metrics`,
  ]);
  expect(metrics).toMatch(/^firesteel_leader 1$/m);
  expect(await inOperatorNamespace("logs", pod.metadata.name)).not.toMatch(/cannot \w+ resource/);
});
