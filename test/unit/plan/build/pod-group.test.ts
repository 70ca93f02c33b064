import { describe, expect, it } from "vitest";
import { podRequests } from "../../../../src/plan/build/pod/requests.ts";
import { planOf, render } from "../planning.ts";

/** 1,024 + 409 MiB and a sidecar for the driver; 2,048 + 819 + 256 MiB and a GPU for each of three executors. */
const JOB = {
  driver: {
    coreRequest: "500m",
    sidecars: [{ name: "proxy", image: "a", resources: { limits: { cpu: "100m", memory: "67Mi" } } }],
  },
  executor: {
    instances: 3,
    cores: 2,
    memory: "2g",
    gpu: { name: "example.test/gpu", quantity: 1 },
    nodeSelector: { pool: "big" },
    labels: { team: "a" },
  },
  sparkConf: { "spark.executor.pyspark.memory": "256m" },
};
const TOTAL = { cpu: "6600m", memory: `${1500 + 3 * 3123}Mi`, "example.test/gpu": "3" };
const groupOf = ({ objects }) => objects.find(({ kind }) => kind === "PodGroup");

it("reserves the pods' own requests with Volcano, and makes both roles join", () => {
  const job = render({
    ...JOB,
    batchScheduler: "volcano",
    batchSchedulerOptions: { queue: "q", priorityClassName: "high" },
  });
  expect(groupOf(job)).toMatchObject({
    apiVersion: "scheduling.volcano.sh/v1beta1",
    metadata: { name: "spark-job-pg" },
  });
  expect(groupOf(job).spec).toEqual({ minMember: 1, minResources: TOTAL, queue: "q", priorityClassName: "high" });
  for (const { metadata, spec } of [job.driver, job.preview])
    expect([metadata.annotations["scheduling.k8s.io/group-name"], spec.schedulerName]).toEqual([
      "spark-job-pg",
      "volcano",
    ]);
});

it("does the same with scheduler-plugins, as the operator's default", () => {
  const settings = { batch: { defaultScheduler: "gangs", pluginNames: ["gangs"] } };
  const job = render(JOB, { settings });
  expect(groupOf(job)).toMatchObject({ apiVersion: "scheduling.x-k8s.io/v1alpha1", spec: { minResources: TOTAL } });
  for (const { metadata, spec } of [job.driver, job.preview])
    expect([metadata.labels["scheduling.x-k8s.io/pod-group"], spec.schedulerName]).toEqual(["job-pg", "gangs"]);
  expect(groupOf(render({ driver: { schedulerName: "own" } }, { settings }))).toBeUndefined();
});

it("gives YuniKorn a task group for each role, with none of the operator's labels", () => {
  const { driver, preview } = render({
    ...JOB,
    batchScheduler: "yunikorn",
    batchSchedulerOptions: { queue: "root.a" },
  });
  expect(JSON.parse(driver.metadata.annotations["yunikorn.apache.org/task-groups"])).toEqual([
    { name: "spark-driver", minMember: 1, minResource: { cpu: "600m", memory: "1500Mi" }, labels: {} },
    {
      name: "spark-executor",
      minMember: 3,
      minResource: { cpu: "2", memory: "3123Mi", "example.test/gpu": "1" },
      nodeSelector: { pool: "big" },
      labels: { team: "a" },
    },
  ]);
  expect(preview.metadata).toMatchObject({
    labels: { queue: "root.a" },
    annotations: { "yunikorn.apache.org/task-group-name": "spark-executor" },
  });
});

it.for([
  ["annotations", (annotations) => ({ annotations })],
  ["a template", (annotations) => ({ template: { metadata: { annotations } } })],
] as const)("keeps YuniKorn's queue for task groups that the user names in %s", ([, naming]) => {
  const own = { "yunikorn.apache.org/task-group-name": "own" };
  const spec = { batchScheduler: "yunikorn", batchSchedulerOptions: { queue: "root.a" }, driver: naming(own) };
  const { driver, preview } = render(spec);
  expect([driver.metadata.labels.queue, preview.metadata.labels.queue]).toEqual(["root.a", "root.a"]);
  const forYuniKorn = ({ metadata }) =>
    Object.entries(metadata.annotations ?? {}).filter(([key]) => key.startsWith("yunikorn."));
  expect([forYuniKorn(driver), forYuniKorn(preview)]).toEqual([Object.entries(own), []]);
  expect(planOf(spec).findings).toEqual([]);
});

it.for([
  [{ dynamicAllocation: { enabled: true } }, "1"],
  [{ dynamicAllocation: { enabled: true, minExecutors: 2, initialExecutors: 4 }, executor: { instances: 3 } }, "5"],
  [{ sparkConf: { "spark.dynamicAllocation.enabled": "true", "spark.dynamicAllocation.minExecutors": "2" } }, "3"],
  [{ batchSchedulerOptions: { resources: { cpu: 9 } } }, "9"],
] as const)("counts the executors that Spark starts with for %j", ([spec, cpu]) => {
  expect(groupOf(render({ ...spec, batchScheduler: "volcano" })).spec.minResources.cpu).toBe(cpu);
});

describe("nothing is reserved, and options draw a warning,", () => {
  it.for([
    ["for a group of the user's own", { driver: { annotations: { "scheduling.k8s.io/group-name": "own" } } }, {}],
    ["for a scheduler that we do not know", { batchScheduler: "other" }, {}],
    ["where it is turned off", {}, { batch: undefined }],
  ] as const)("%s", ([, spec, settings]) => {
    const { rendered, findings } = planOf(
      { batchScheduler: "volcano", batchSchedulerOptions: { queue: "q" }, ...spec },
      { settings },
    );
    expect([rendered?.podGroup, findings.map(({ code }) => code)]).toEqual([undefined, ["no-effect"]]);
    expect(rendered?.driver.spec.schedulerName).toBeDefined();
  });
});

it("counts init containers and native sidecars as Kubernetes does", () => {
  const asking = (cpu: string, more = {}) => ({ name: "a", resources: { requests: { cpu } }, ...more });
  const sidecar = asking("1", { restartPolicy: "Always" });
  expect(podRequests({ containers: [asking("2")], initContainers: [asking("2.5"), sidecar] })).toEqual({ cpu: 3000 });
  expect(podRequests({ containers: [asking("2")], initContainers: [sidecar, asking("2.5")] })).toEqual({ cpu: 3500 });
  expect(podRequests({ containers: [asking("1.1")], overhead: { cpu: "0.07" } })).toEqual({ cpu: 1170 });
});

it("notices a misspelt scheduler", () => {
  expect(planOf({ batchScheduler: "Volcano" }).findings).toMatchObject([{ fix: "did you mean volcano" }]);
});
