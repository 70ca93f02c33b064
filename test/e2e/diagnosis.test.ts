import { describe, expect, it } from "vitest";
import { admin, stateOf, until } from "../support/cluster.ts";
import { EXAMPLES, JAVA_JOB } from "../support/manifests.ts";
import { job, jobNamespace, report } from "./jobs.ts";

const trouble = (...args: string[]) => ({ script: "trouble.py", arguments: args });
const mounted = (source: object) => ({
  volumes: [{ name: "v", ...source }],
  driver: { volumeMounts: [{ name: "v", mountPath: "/v" }] },
});

/** The reason and its message must be in the conditions, in an event and in `kubectl get`. */
async function expectDiagnosis(ns, reason: string, state: string, expected: RegExp) {
  const app = await ns.appWhen(
    "job",
    (current) => stateOf(current) === state && current.status.conditions[0].reason === reason,
  );
  expect(app.status.conditions[0].message).toMatch(expected);
  await until(async () => expect((await ns.events("job", reason))[0]?.message).toMatch(expected));
  const table = await ns.kubectl("get", "sparkapp", "job");
  expect(table).toContain(reason);
  expect(table).toMatch(expected);
  return app;
}

async function namespaceWithPodQuota(test, pods: string) {
  const ns = await jobNamespace(test);
  await ns.create("ResourceQuota", { metadata: { name: "tight" }, spec: { hard: { pods } } });
  await until(async () => expect((await ns.get("ResourceQuota", "tight")).status.hard).toBeDefined());
  return ns;
}

const CASES: [title: string, spec: object, reason: string, state: string, expected: RegExp][] = [
  [
    "a driver too large for any node",
    { driver: { coreRequest: "500" } },
    "Unschedulable",
    "SUBMITTED",
    /Insufficient cpu/,
  ],
  [
    "an image that cannot be pulled",
    { image: "127.0.0.1:1/none:1" },
    "ImagePullFailed",
    "SUBMITTED",
    /127\.0\.0\.1:1\/none:1: .*refused/,
  ],
  [
    "a mounted Secret that is missing",
    mounted({ secret: { secretName: "absent" } }),
    "SecretMissing",
    "SUBMITTED",
    /secret "absent" not found/,
  ],
  [
    "a variable's Secret that is missing",
    { driver: { envSecretKeyRefs: { A: { name: "absent", key: "k" } } } },
    "SecretMissing",
    "SUBMITTED",
    /"absent" not found/,
  ],
  [
    "a missing ConfigMap",
    { hadoopConfigMap: "absent" },
    "ConfigMapMissing",
    "SUBMITTED",
    /configmap "absent" not found/,
  ],
  [
    "a missing claim",
    mounted({ persistentVolumeClaim: { claimName: "absent" } }),
    "VolumeClaimMissing",
    "SUBMITTED",
    /"absent" not found/,
  ],
  [
    "a volume that cannot be mounted",
    mounted({ hostPath: { path: "/run/absent", type: "Directory" } }),
    "VolumeMountFailed",
    "SUBMITTED",
    /not a directory/,
  ],
  [
    "a missing service account",
    { driver: { serviceAccount: "absent" } },
    "ServiceAccountMissing",
    "SUBMITTED",
    /"absent" not found/,
  ],
  [
    "an init container that fails",
    {
      driver: { initContainers: [{ name: "fetch", image: "firesteel-spark:4.3.0", command: ["sh", "-c", "exit 3"] }] },
    },
    "InitContainerFailed",
    "FAILED",
    /fetch exited with code 3/,
  ],
  [
    "a command that is not in the image",
    { driver: { template: { spec: { containers: [{ name: "spark-kubernetes-driver", command: ["/absent"] }] } } } },
    "ContainerStartFailed",
    "FAILED",
    /\/absent/,
  ],
  [
    "a driver that may not create executors",
    { driver: { serviceAccount: "default" } },
    "DriverForbidden",
    "FAILED",
    /account default may not get pods/,
  ],
  [
    "executors that never get a node",
    { executor: { nodeSelector: { pool: "none" } } },
    "ExecutorsUnschedulable",
    "RUNNING",
    /didn't match Pod's node affinity/,
  ],
  ["a driver that outgrows its memory", trouble("hog"), "DriverOOMKilled", "FAILED", /more than its 896Mi/],
  [
    "executors that outgrow their memory",
    {
      executor: { memoryOverhead: "0m", javaOptions: "-XX:+AlwaysPreTouch" },
      sparkConf: { "spark.executor.maxNumFailures": "1" },
    },
    "ExecutorOOMKilled",
    "FAILED",
    /-exec-\d was killed for using more than its 512Mi/,
  ],
  ["a missing main class", { ...JAVA_JOB, mainClass: "absent.Main" }, "MainClassNotFound", "FAILED", /absent\.Main/],
  [
    "a missing jar",
    { ...JAVA_JOB, mainApplicationFile: `${EXAMPLES}/absent.jar` },
    "MainFileNotFound",
    "FAILED",
    /absent\.jar/,
  ],
  ["a missing script", { script: "absent.py" }, "MainFileNotFound", "FAILED", /\/jobs\/absent\.py/],
  ["code that sets a local master", trouble("local"), "LocalMaster", "RUNNING", /asks for no executors/],
];

describe.concurrent("a real job's status names the cause", () => {
  it.for(CASES)("for %s", async ([, spec, reason, state, expected], test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("job", spec));
    await expectDiagnosis(ns, reason, state, expected);
  });

  it("for a quota that stops its driver, and then for one that stops its executors", async (test) => {
    const ns = await namespaceWithPodQuota(test, "0");
    // Spark counts each refusal as a failure, and by default ends the job within seconds.
    await ns.apply(job("job", { sparkConf: { "spark.executor.maxNumFailures": "1000" } }));
    await expectDiagnosis(ns, "QuotaExceeded", "SUBMITTED", /exceeded quota: tight/);
    await ns.kubectl("patch", "quota", "tight", "--patch", '{"spec":{"hard":{"pods":"1"}}}');
    const app = await ns.appWhen(
      "job",
      (current) => stateOf(current) === "RUNNING" && current.status.conditions[0].reason === "QuotaExceeded",
    );
    expect(app.status.applicationState.errorMessage).toMatch(/cannot create executors.*exceeded quota: tight/);
  });

  it("for a quota that makes Spark give up, without blaming the main thread that dies as a result", async (test) => {
    const ns = await namespaceWithPodQuota(test, "1");
    await ns.apply(job("job"));
    await expectDiagnosis(ns, "QuotaExceeded", "FAILED", /exceeded quota: tight/);
    expect(await ns.events("job", "MainThreadFailed")).toEqual([]);
  });

  it("for a Python worker that outgrows its executor, whether the kernel kills it alone or the whole pod", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("job", { ...trouble("executor-hog"), sparkConf: { "spark.task.maxFailures": "1" } }));
    const { reason, message } = (await ns.appIn("job", "FAILED")).status.conditions[0];
    expect(["PythonWorkerCrashed", "ExecutorOOMKilled"]).toContain(reason);
    expect(message).toContain("raise executor.memoryOverhead");
  });

  it("for Pod Security", async (test) => {
    const ns = await jobNamespace(test, { "pod-security.kubernetes.io/enforce": "restricted" });
    await ns.apply(job("job"));
    await expectDiagnosis(ns, "PodSecurityViolation", "FAILED", /runAsNonRoot/);
  });

  it("for an eviction", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("job", trouble("wait")));
    await report(ns, "job", "waiting");
    const body = { apiVersion: "policy/v1", kind: "Eviction", metadata: { name: "job-driver" } };
    await admin.json({ method: "POST", path: ns.path("Pod", "job-driver", "eviction"), body });
    await expectDiagnosis(ns, "Evicted", "FAILED", /Eviction API/);
  });

  it("for its own exception, without repeating a secret of its conf", async (test) => {
    const ns = await jobNamespace(test);
    const secret = "zx81-made-up-value";
    await ns.apply(job("job", { ...trouble("leak", secret), hadoopConf: { "fs.s3a.secret.key": secret } }));
    const { status } = await expectDiagnosis(
      ns,
      "JobFailed",
      "FAILED",
      /PermissionError: the store refused the key \*+\(redacted\)/,
    );
    expect(await ns.log("job-driver")).toContain(secret);
    expect(status.firesteel.attempts[0].logTail).toContain("PermissionError");
    expect(JSON.stringify([status, await ns.events("job")])).not.toContain(secret);
  });
});
