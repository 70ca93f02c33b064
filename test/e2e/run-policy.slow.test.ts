import { describe, expect, it } from "vitest";
import { kubectl, Namespace, until } from "../support/cluster.ts";
import { schedule } from "../support/manifests.ts";
import { RECEIVERS_NAMESPACE } from "./install-operator.ts";
import { addScripts, job, jobNamespace } from "./jobs.ts";

const restartPolicy = (onFailureRetries: number) => ({
  type: "OnFailure",
  onFailureRetries,
  onFailureRetryInterval: 1,
});
const outcomesOf = ({ status }) => status.firesteel.attempts.map(({ reason, raisedMemory }) => [reason, raisedMemory]);

describe.concurrent("a real job", () => {
  const hungry = (args: string, onOutOfMemory: object, more = {}) =>
    job("job", {
      script: "hungry.py",
      arguments: args.split(" "),
      restartPolicy: restartPolicy(2),
      firesteel: { onOutOfMemory },
      ...more,
    });

  it("that exhausts an executor's heap succeeds with more of it", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(
      hungry("executor 600", { factor: 4, maxMemory: "4g" }, { sparkConf: { "spark.task.maxFailures": "1" } }),
    );
    const app = await ns.appIn("job", "COMPLETED");
    expect(outcomesOf(app)).toEqual([
      ["ExecutorOutOfHeap", undefined],
      ["Completed", "executor.memory: 2048m"],
    ]);
    expect(await ns.log("job-driver")).toContain("HELD 600");
    expect([app.metadata.generation, app.spec.executor.memory]).toEqual([1, "512m"]);
  });

  it("that the kernel kills succeeds with more overhead", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(hungry("driver 1000", { factor: 3, maxMemory: "4g" }));
    expect(outcomesOf(await ns.appIn("job", "COMPLETED"))).toEqual([
      ["DriverOOMKilled", undefined],
      ["Completed", "driver.memoryOverhead: 1152m"],
    ]);
    expect((await ns.events("job", "MemoryRaised"))[0].message).toContain("from 896 to 1664 MiB");
  });

  it("that needs more than maxMemory does not get it", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(hungry("driver 1000", { factor: 3, maxMemory: "1g" }));
    const capped = ["DriverOOMKilled", "driver.memoryOverhead: 512m"];
    expect(outcomesOf(await ns.appIn("job", "FAILED"))).toEqual([["DriverOOMKilled", undefined], capped, capped]);
    expect((await ns.get("Pod", "job-driver")).spec.containers[0].resources.limits.memory).toBe("1Gi");
  });

  it.for<[string, string, object, RegExp]>([
    ["run", "RunTimeout", { script: "trouble.py", arguments: ["wait"] }, /REPORT waiting/],
    ["driverStart", "DriverStartTimeout", { driver: { coreRequest: "500" } }, /within 1s\. .*Insufficient cpu/],
    ["executorStart", "ExecutorStartTimeout", { executor: { coreRequest: "500" } }, /within 1s\. .*Insufficient cpu/],
  ])("is stopped by timeouts.%s", async ([timeout, reason, spec, expected], test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("job", { ...spec, firesteel: { timeouts: { [timeout]: "1h" } } }));
    // The timeout is shortened only once the job is stuck, so that the machine's speed does not decide where it stops.
    const reported = async () =>
      JSON.stringify((await ns.app("job")).status) + (await ns.log("job-driver").catch(() => ""));
    await until(async () => expect(await reported()).toMatch(/REPORT waiting|Insufficient cpu/));
    await ns.edit("job", { firesteel: { timeouts: { [timeout]: "1s" } } });
    const { attempts } = (await ns.appIn("job", "FAILED")).status.firesteel;
    expect(attempts).toMatchObject([{ reason }]);
    expect(JSON.stringify(attempts)).toMatch(expected);
    expect(await ns.list("Pod")).toEqual([]);
  });
});

it("every event is alerted by mail and webhook, though the operator is killed between a failure and its delivery", async (test) => {
  const ns = await jobNamespace(test);
  const inOperatorNamespace = (...args: string[]) => kubectl(["--namespace=spark-operator", ...args]);
  const alerts = ["hook", "mail"].map((receiver) => ({
    receiver,
    events: ["start", "success", "failure", "retry", "missed"],
  }));
  await ns.apply(
    job("fails", { script: "trouble.py", arguments: ["exit"], restartPolicy: restartPolicy(1), firesteel: { alerts } }),
  );
  const { status } = await ns.appIn("fails", "FAILED");
  const ids = status.firesteel.alerts.filter(({ receiver }) => receiver === "hook").map(({ id }) => id);
  expect(ids).toHaveLength(4);
  await inOperatorNamespace(
    "create",
    "secret",
    "generic",
    "hook",
    `--from-literal=url=http://receiver.${RECEIVERS_NAMESPACE}:8080`,
  );
  // A container's process 1 cannot be sent SIGKILL from inside the container, so a pod with hostPID sends it.
  const [operator] = JSON.parse(await inOperatorNamespace("get", "pods", "--output=json")).items;
  const kill = [
    "sh",
    "-c",
    'for pid in $(pgrep -f firesteel[.]mjs); do grep -q "$0" /proc/$pid/cgroup && kill -9 $pid; done; true',
    operator.metadata.uid,
  ];
  const killer = { name: "kill", image: "firesteel-spark:4.3.0", command: kill, securityContext: { runAsUser: 0 } };
  await ns.create("Pod", {
    metadata: { name: "kill" },
    spec: { hostPID: true, restartPolicy: "Never", containers: [killer] },
  });
  await until(async () =>
    expect(await inOperatorNamespace("get", "pods", "--output=jsonpath={..lastState.terminated.exitCode}")).toBe("137"),
  );
  // A new pod mounts the Secret at once, with no wait for the kubelet to refresh the volume.
  await inOperatorNamespace("delete", "pods", "--all");

  const receivers = new Namespace(RECEIVERS_NAMESPACE);
  await kubectl(["create", "namespace", receivers.name]);
  test.onTestFinished(() => kubectl(["delete", "namespace", receivers.name, "--wait=false"]).then(() => {}));
  await addScripts(receivers);
  const container = {
    name: "receiver",
    image: "firesteel-spark:4.3.0",
    args: ["tini", "python3", "/jobs/receiver.py"],
    volumeMounts: [{ name: "jobs", mountPath: "/jobs" }],
  };
  const spec = { containers: [container], volumes: [{ name: "jobs", configMap: { name: "jobs" } }] };
  await until(() => receivers.create("Pod", { metadata: { name: "receiver", labels: { app: "receiver" } }, spec }));
  await receivers.create("Service", {
    metadata: { name: "receiver" },
    spec: { selector: { app: "receiver" }, ports: [8080, 2525].map((port) => ({ name: `p${port}`, port })) },
  });

  await ns.apply(job("works", { script: "hungry.py", arguments: ["driver", "1"], firesteel: { alerts } }));
  const template = job("", { driver: { serviceAccount: "absent" }, firesteel: { alerts } }).spec;
  await ns.apply(schedule("late", { schedule: "@every 3s", concurrencyPolicy: "Forbid", template }));
  await until(async () => {
    const received = [...(await receivers.kubectl("logs", "receiver")).matchAll(/^GOT (.*)$/gm)].map(([, text]) =>
      JSON.parse(text),
    );
    expect([...new Set(received.filter(({ name }) => name === "fails").map(({ id }) => id))]).toEqual(ids);
    expect(
      new Set(received.map(({ name, event, subject }) => subject?.replace(/.*\//, "") ?? `${name} ${event}`)),
    ).toEqual(
      new Set([
        ..."fails start,fails retry,fails failure,works start,works success,late missed".split(","),
        ..."fails has started|fails has failed, and is retried|fails has failed|works has started|works has succeeded|late has missed a run".split(
          "|",
        ),
      ]),
    );
  });
});
