import { expect, it } from "vitest";
import { parseQuantity } from "../../src/api/quantity.ts";
import { unreadableInGo } from "../../src/api/unreadable-by-go.ts";
import { countedByKueue } from "../../src/plan/kueue-quota.ts";
import { kubectl, until } from "../support/cluster.ts";
import { application, merged } from "../support/manifests.ts";
import { planOf } from "../unit/plan/planning.ts";
import { queued, withQueue } from "./queue.ts";

const prefixed = (prefix: string, map: object) =>
  Object.fromEntries(Object.entries(map).map(([key, value]) => [`kueue.x-k8s.io/${prefix}${key}`, value]));

const usageOf = ({ status }) =>
  status.admission.podSetAssignments.map(({ resourceUsage: { cpu = "0", memory = "0" } = {} }) => ({
    cpu: Math.round(parseQuantity(cpu)! * 1000),
    memory: parseQuantity(memory),
  }));

it("Kueue counts everything that the pods of `submit --kueue-queue` request", async (test) => {
  const { harness, workspace, workload } = await withQueue(test, 8);
  workspace.save("job.py", "print(1)");
  const sizes = "--driver-memory 2G --executor-memory 3g --executor-cores 2 --num-executors 3";
  const { code, err } = await workspace.run(
    `submit -n ${harness.name} --no-wait --kueue-queue batch --image spark ${sizes} job.py`,
  );
  expect({ code, err }).toEqual({ code: 0, err: expect.not.stringContaining("warning") });
  const driver = await harness.driver("job");
  expect(driver.spec.initContainers.map(({ name }) => name)).toEqual(["join-uploads"]);
  expect(driver.spec.containers[0].resources.requests).toEqual({ cpu: "1", memory: "2867Mi" });
  expect(usageOf(await workload("job"))).toEqual([
    { cpu: 1000, memory: 2867 * 2 ** 20 },
    { cpu: 6000, memory: 3 * 4300 * 2 ** 20 },
  ]);
});

it("Kueue counts the resources that lint says it counts", async (test) => {
  const { harness, workload, workloadHas } = await withQueue(test, 100);
  const container = (name: string, cpu: string, more = {}) => ({
    name,
    image: "side",
    resources: { requests: { cpu, memory: "1Gi" } },
    ...more,
  });
  const drivers = [
    { cores: 2, memoryOverhead: "1g" },
    { coreLimit: "1500m", memoryLimit: "4g" },
    { coreRequest: "0.25", memory: "2048" },
    { memory: "4Gi", sidecars: [container("a", "1")], initContainers: [container("b", "3")] },
    { memory: "900mb", initContainers: [container("a", "1", { restartPolicy: "Always" }), container("b", "2")] },
    { template: { spec: { containers: [{ name: "spark-kubernetes-driver" }, container("a", "1")] } } },
  ];
  for (const [at, driver] of drivers.entries()) {
    await harness.apply(application(`job-${at}`, { driver }, queued(`job-${at}`).metadata));
    await workloadHas(`job-${at}`, "Admitted");
    expect(usageOf(await workload(`job-${at}`))[0]).toEqual({ cpu: 0, memory: 0, ...countedByKueue(driver) });
  }
});

it("Kueue refuses exactly the jobs that lint says it refuses", async () => {
  const sizes = [
    "2g",
    "2G",
    "2gb",
    "2GB",
    "2Gi",
    "2gi",
    "512m",
    "512M",
    "1.5g",
    "2048",
    "1t",
    "1tb",
    "900000k",
    "2147483648b",
  ];
  const specs = [
    ...sizes.map((memory) => ({ driver: { memory } })),
    { executor: { memoryLimit: "4G" } },
    { mode: "client" },
    { dynamicAllocation: { enabled: true } },
    { sparkConf: { "spark.dynamicAllocation.enabled": "true" } },
  ];
  const topologies = [
    { "required-topology": "a.test/rack" },
    { "required-topology": "a rack" },
    { "required-topology": "rack", "preferred-topology": "zone" },
    { "preferred-topology": "rack", "unconstrained-topology": "true" },
    { "unconstrained-topology": "True" },
    { "unconstrained-topology": "yes" },
    { "slice-required-topology": "rack" },
    { "slice-size": "1" },
    ...["0", "2", "3", "two"].map((size) => ({ "slice-required-topology": "rack", "slice-size": size })),
    { "group-name": "all" },
    { "group-name": "all", "required-topology": "rack" },
    { "group-name": "7", "required-topology": "rack" },
    { "group-name": "all", "required-topology": "rack", "slice-required-topology": "rack", "slice-size": "1" },
  ].map((each) => prefixed("podset-", each));
  const labels = [
    { "queue-name": "My_Queue" },
    { "prebuilt-workload-name": "mine" },
    ...["60", "0", "1h"].map((seconds) => ({ "max-exec-time-seconds": seconds })),
  ].map((each) => prefixed("", each));
  const jobs = [
    ...specs.map((spec) => queued("job", spec)),
    ...topologies.map((annotations) => queued("job", { executor: { instances: 2, annotations } })),
    queued("job", { driver: { template: { metadata: { annotations: topologies[2] } } } }),
    ...labels.map((each) => merged(queued("job"), { metadata: { labels: each } })),
  ];
  for (const job of jobs) {
    const answer = await kubectl(["create", "--dry-run=server", "--filename=-"], JSON.stringify(job)).catch(String);
    const { findings } = planOf(job.spec, { metadata: job.metadata });
    expect
      .soft(
        findings.some(({ code }) => code === "kueue-refuses"),
        `${JSON.stringify(job)}: ${answer}`,
      )
      .toBe(answer.includes("denied the request"));
  }
});

it("Kueue can decode exactly the applications that doctor calls readable", async () => {
  const sidecar = (fields: object) => ({ driver: { sidecars: [{ name: "a", image: "a", ...fields }] } });
  const specs = [
    {},
    { sparkVersion: 3.5 },
    { pythonVersion: 3 },
    { memoryOverheadFactor: 0.1 },
    { arguments: ["a", null] },
    { hadoopConf: { a: false } },
    { sparkConf: { "spark.a": { b: "c" } } },
    { sparkConf: { "spark.a": ["b"] } },
    { driver: { cores: 0.5 } },
    { driver: { cores: "2" } },
    { executor: { cores: 2 ** 31 } },
    { executor: { instances: 2 ** 31 } },
    { executor: { instances: 2 ** 31 - 1 } },
    { restartPolicy: { onFailureRetries: -(2 ** 32) } },
    { timeToLiveSeconds: 2 ** 32 },
    { driver: { podSecurityContext: { runAsUser: 2 ** 32 } } },
    { driver: { template: { metadata: { creationTimestamp: "yesterday" } } } },
    { driver: { template: { metadata: { creationTimestamp: "2026-01-01" } } } },
    { driver: { template: { metadata: { creationTimestamp: "2026-01-01T00:00:00+01:00" } } } },
    sidecar({ ports: [{ containerPort: 2 ** 31 }] }),
    sidecar({ readinessProbe: { tcpSocket: { port: 2 ** 31 } } }),
    { driver: { coreRequest: 1 } },
    { executor: { coreLimit: 0.5 } },
    { executor: { memory: 2048 } },
    { executor: { memoryOverhead: 512 } },
    { driver: { labels: { version: 3.5 } } },
    { driver: { podSecurityContext: { runAsUser: "185" } } },
    { driver: { tolerations: [{ key: "a", value: true }] } },
    { driver: { template: { spec: { containers: { name: "a" } } } } },
    { driver: { template: { metadata: { labels: { a: 1 } } } } },
    { driver: { template: { metadata: { creationTimestamp: null }, spec: { unheardOf: 1 } } } },
    { dynamicAllocation: { shuffleTrackingTimeout: "60s" } },
    { dynamicAllocation: { shuffleTrackingTimeout: 60_000 } },
    { batchSchedulerOptions: { resources: { cpu: 2, memory: "2Gi" } } },
    { batchSchedulerOptions: { resources: { memory: "2g" } } },
    { volumes: [{ name: "a", emptyDir: { sizeLimit: "10GB" } }] },
    { volumes: [{ name: "a", emptyDir: { sizeLimit: 1024 } }] },
    sidecar({ resources: { limits: { memory: "1g" } } }),
    sidecar({ ports: [{ containerPort: "80" }] }),
    sidecar({ args: [1] }),
    sidecar({ command: "sleep" }),
  ];
  for (const spec of specs) {
    const job = application("job", spec);
    const create = ["create", "--dry-run=server", "--validate=false", "--filename=-"];
    const answer = await kubectl(create, JSON.stringify(job)).catch(String);
    expect
      .soft(unreadableInGo(job).length > 0, `${JSON.stringify(spec)}: ${answer}`)
      .toBe(answer.includes("denied the request"));
  }
});

it("doctor's check fails while a stored application is unreadable to Go clients", async (test) => {
  const { harness, workspace } = await withQueue(test);
  await harness.apply(application("job", { suspend: true }));
  const goClients = async () =>
    JSON.parse((await workspace.run(`doctor -n ${harness.name} -o json`)).out).checks.find(
      ({ check }) => check === "Go clients",
    );
  expect((await goClients()).outcome).toBe("ok");
  // Kueue's webhook refuses such an object, so the webhook is removed while it is stored, as if Kueue came later.
  const hooks = await kubectl(["get", "validatingwebhookconfigurations", "--output=json"]);
  await kubectl(["delete", "validatingwebhookconfigurations", "--all"]);
  await until(() => harness.edit("job", { sparkConf: { "spark.sql.shuffle.partitions": 8 } }));
  await kubectl(["create", "--filename=-"], hooks);
  expect(await goClients()).toMatchObject({
    outcome: "failed",
    message: expect.stringContaining(`${harness.name}/job`),
  });
  await harness.kubectl("delete", "sparkapp", "job");
});
