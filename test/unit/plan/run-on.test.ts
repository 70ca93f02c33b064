import { describe, expect, it } from "vitest";
import { attemptOf } from "../../../src/api/attempt-ids.ts";
import { tokenSourceOf } from "../../../src/api/connect-token.ts";
import { formatPath } from "../../../src/api/finding.ts";
import { explain } from "../../../src/plan/explain.ts";
import { fieldsForKueue } from "../../../src/plan/kueue-quota.ts";
import { JAVA_JOB, merged } from "../../support/manifests.ts";
import { planOf, render } from "./planning.ts";

const on = (kind: string, spec = {}) => merged({ firesteel: { runOn: { kind, name: "warm" } } }, spec);
const onConnect = (spec = {}) => on("SparkConnect", spec);
const onCluster = (spec = {}) => on("SparkCluster", spec);
const findingsOf = (spec, options?) =>
  planOf(spec, options).findings.map(({ severity, code, path }) => `${severity} ${code} ${formatPath(path)}`);
const sessionOf = (spec, options?) => JSON.parse(render(spec, options).objects[0].data["runner.job.json"]).connect;

const TOKEN = { valueFrom: { secretKeyRef: { name: "secret", key: "token" } } };
const server = { address: "front.team.svc:443", image: "servers:1", pullSecrets: ["pull"], token: TOKEN };

describe("a job on a Connect server", () => {
  it("is one small pod that runs Python, with no Service", () => {
    const { objects, spark } = render(onConnect({ arguments: ["8"] }));
    expect(objects.map(({ kind }) => kind)).toEqual(["ConfigMap", "Pod"]);
    expect([...spark.command, ...spark.args]).toEqual([
      "python3",
      "/opt/spark/firesteel/run.py",
      "local:///opt/spark/examples/firesteel/src/pi.py",
      "8",
    ]);
    expect([spark.ports, spark.resources.requests]).toEqual([undefined, { cpu: "100m", memory: "896Mi" }]);
    expect(render(onConnect({ driver: { cores: 2 } })).spark.resources.requests.cpu).toBe("2");
  });

  it("gets the server's address and a reference to its token, and its image unless it names one", () => {
    const settings = { defaultConf: { "spark.kubernetes.container.image": "default:1" } };
    const { spark, driver } = render(onConnect({ image: undefined }), { server, settings });
    expect(spark.env).toContainEqual({ name: "FIRESTEEL_CONNECT_TOKEN", ...TOKEN });
    expect([spark.image, driver.spec.imagePullSecrets]).toEqual(["servers:1", [{ name: "pull" }]]);
    expect(render(onConnect({ image: "own:1" }), { server }).spark.image).toBe("own:1");
    const template = { spec: { containers: [{ name: "spark", image: "template:1" }] } };
    expect(render(onConnect({ image: undefined, driver: { template } }), { server }).spark.image).toBe("template:1");
    expect(sessionOf(onConnect(), { server }).address).toBe("front.team.svc:443");
  });

  it("has a session for each attempt, and knows the earlier ones even after an edit", () => {
    const sessions = [1, 2, 3].map((run) => sessionOf(onConnect(), { attempt: attemptOf("uid", run, `hash-${run}`) }));
    const ids = sessions.map(({ sessionID }) => sessionID);
    expect(new Set(ids).size).toBe(3);
    expect(sessions.map(({ earlierSessionIDs }) => earlierSessionIDs)).toEqual([[], [ids[0]], [ids[1], ids[0]]]);
    expect(sessionOf(onConnect(), { attempt: attemptOf("uid", 5000, "") }).earlierSessionIDs).toHaveLength(10);
  });

  it("gives its session its own settings, and not the operator's", () => {
    const sparkConf = { "spark.sql.shuffle.partitions": "3", "spark.myteam.day": "x", "spark.driver.memory": "1g" };
    const settings = { defaultConf: { "spark.sql.ansi.enabled": "false" } };
    expect(sessionOf(onConnect({ sparkConf, deps: { pyFiles: ["local:///a.zip"] } }), { settings })).toMatchObject({
      pyFiles: ["local:///a.zip"],
    });
    expect(sessionOf(onConnect({ sparkConf }), { settings }).conf).toEqual({
      "spark.sql.shuffle.partitions": "3",
      "spark.myteam.day": "x",
    });
  });

  it("mounts small uploads as they are, and joins large ones", () => {
    const initContainersOf = (configMaps) =>
      render(onConnect({ firesteel: { uploads: [{ name: "job.py", configMaps }] } })).driver.spec.initContainers;
    expect([initContainersOf(["a"]), initContainersOf(["a", "b"])?.length]).toEqual([undefined, 1]);
  });

  it("is explained without the settings of a JVM", () => {
    const keys = explain(planOf(onConnect()).resolved!).settings.map(({ key }) => key);
    expect(keys).toContain("spark.remote");
    expect(keys).not.toContain("spark.driver.port");
  });

  it.for([
    ["spec.executor.instances", { executor: { instances: 3 } }],
    ["spec.executor.env", { executor: { env: [{ name: "A", value: "b" }] } }],
    ["spec.executor.labels.team", { executor: { labels: { team: "b" } } }],
    ["spec.dynamicAllocation", { dynamicAllocation: { enabled: true, maxExecutors: 3 } }],
    ["spec.driver.javaOptions", { driver: { javaOptions: "-Da=b" } }],
    ["spec.deps.packages", { deps: { packages: ["a:b:1"] } }],
    ['spec.hadoopConf["fs.s3a.endpoint"]', { hadoopConf: { "fs.s3a.endpoint": "s3.test" } }],
    ['spec.sparkConf["spark.sql.extensions"]', { sparkConf: { "spark.sql.extensions": "A" } }],
    ['spec.sparkConf["spark.speculation"]', { sparkConf: { "spark.speculation": "true" } }],
    ["spec.sparkUIOptions", { sparkUIOptions: { servicePort: 80 } }],
    ["spec.proxyUser", { proxyUser: "etl" }],
    ["spec.firesteel.timeouts.executorStart", { firesteel: { timeouts: { executorStart: "1m" } } }],
  ] as const)("is told that %s does nothing", ([path, spec]) => {
    expect(findingsOf(onConnect(spec))).toEqual([`warning no-effect ${path}`]);
  });

  it.for([
    ["spec.firesteel.runOn.kind", JAVA_JOB],
    ["spec.firesteel.runOn.kind", { mainApplicationFile: "local:///a.R" }],
    ["spec.mainApplicationFile", { mainApplicationFile: "s3a://bucket/a.py" }],
    ["spec.deps.pyFiles", { deps: { pyFiles: ["local:///a.py", "hdfs:///b.py"] } }],
    [
      "spec.firesteel.notebook.outputURL",
      { mainApplicationFile: "local:///a.ipynb", firesteel: { notebook: { outputURL: "s3a://bucket/out" } } },
    ],
  ] as const)("is refused for its %s", ([path, spec]) => {
    expect(findingsOf(onConnect(spec))).toEqual([`error conflict ${path}`]);
  });
});

describe("a job on a standalone cluster", () => {
  it("is a driver in client mode, which takes only the cores of its executors", () => {
    const { conf, objects, template } = render(onCluster({ ...JAVA_JOB, executor: { instances: 3, cores: 2 } }));
    expect(conf).toMatchObject({
      "spark.master": "spark://warm-master-svc.default.svc:7077",
      "spark.submit.deployMode": "client",
      "spark.cores.max": "6",
    });
    expect([conf["spark.kubernetes.submitInDriver"], template]).toEqual([undefined, null]);
    expect(objects.map(({ kind }) => kind)).toEqual(["ConfigMap", "Service", "Service", "Pod"]);
    expect(render(onCluster({ dynamicAllocation: { enabled: true } })).conf["spark.cores.max"]).toBeUndefined();
  });

  it("may set a standalone cluster's own keys, and has the exporter only in its driver", () => {
    const sparkConf = { "spark.cores.max": "4", "spark.shuffle.service.enabled": "true" };
    expect(findingsOf(onCluster({ sparkConf }))).toEqual([]);
    const prometheus = { jmxExporterJar: "/jmx.jar" };
    const spec = onCluster({ monitoring: { exposeDriverMetrics: true, exposeExecutorMetrics: true, prometheus } });
    expect(findingsOf(spec)).toEqual(["warning no-effect spec.monitoring.exposeExecutorMetrics"]);
    expect(Object.keys(render(spec).conf).filter((key) => key.endsWith("JavaOptions"))).toEqual([
      "spark.driver.extraJavaOptions",
    ]);
  });

  it("gives its executors its parameters, as they are written", () => {
    const parameters = { day: "monday", none: "", padded: " $(HOME)\t", own: " lost" };
    const { conf, spark } = render(onCluster({ executor: { envVars: { own: "kept" } }, firesteel: { parameters } }));
    expect(["day", "none", "own"].map((name) => conf[`spark.executorEnv.${name}`])).toEqual(["monday", "", "kept"]);
    expect(spark.args.filter((_, at) => spark.args[at - 1] === "--conf")).toEqual([
      "spark.executorEnv.padded= $$(HOME)\t",
    ]);
    const secret = { firesteel: { parameters: { password: "hunter2!", text: "$(HOME) ${x} é\n" } } };
    expect(findingsOf(onCluster(secret))).toEqual(findingsOf(secret));
    expect(JSON.stringify(explain(planOf(onCluster(secret)).resolved!))).not.toContain("hunter2");
  });

  it("lets the workers through its NetworkPolicy", () => {
    const options = { settings: { networkPeers: [] }, server: { address: "m:7077", workerLabels: { of: "warm" } } };
    const policy = render(onCluster(), options).objects.find(({ kind }) => kind === "NetworkPolicy");
    expect(policy.spec.ingress[0].from).toContainEqual({ podSelector: { matchLabels: { of: "warm" } } });
  });

  it("has only its driver counted by Kueue, and keeps its cores", () => {
    const { executor, sparkConf } = fieldsForKueue(planOf(onCluster({ executor: { instances: 3 } })).resolved!);
    expect([executor?.instances, sparkConf]).toEqual([0, { "spark.cores.max": "3" }]);
  });

  it.for([
    ["spec.executor.coreRequest", { coreRequest: "100m" }],
    ["spec.executor.memoryOverhead", { memoryOverhead: "1g" }],
    ["spec.executor.serviceAccount", { serviceAccount: "other" }],
    ["spec.executor.tolerations", { tolerations: [{ key: "a" }] }],
  ] as const)("is told that %s does nothing", ([path, executor]) => {
    expect(findingsOf(onCluster({ executor }))).toEqual([`warning no-effect ${path}`]);
  });
});

it.for(["SparkConnect", "SparkCluster"])("has no finding for a right job on a %s", (kind) => {
  const spec = {
    image: undefined,
    nodeSelector: { pool: "a" },
    batchScheduler: "volcano",
    sparkConf: { "spark.sql.shuffle.partitions": "4" },
    deps: { pyFiles: ["https://files.test/lib.zip"], files: ["local:///a.txt"] },
    driver: { memory: "2g", memoryOverhead: "1g", coreLimit: "1", envVars: { A: "b" }, labels: { a: "b" } },
    ...(kind === "SparkCluster" && { executor: { instances: 2, cores: 1, memory: "1g", envVars: { A: "b" } } }),
    firesteel: { appName: "Job", parameters: { day: "1" }, python: { requirements: ["pandas"] } },
  };
  expect(findingsOf(on(kind, spec), { metadata: { labels: { team: "a" } } })).toEqual([]);
});

it("names the fields of a runOn that is written as a name", () => {
  expect(planOf({ firesteel: { runOn: "warm" } }).findings[0].fix).toBe("write a map with kind and name");
});

it("explains a Connect client's memory without a heap", () => {
  expect(JSON.stringify(explain(planOf(onConnect()).resolved!).memory.driver)).toMatch(/^(?!.*heap).*"Python"/);
});

it("finds a server's token where Spark does", () => {
  const container: any = {
    env: [
      { name: "SPARK_CONNECT_AUTHENTICATE_TOKEN", value: "plain" },
      { name: "OTHER", ...TOKEN },
    ],
  };
  const withKey = (token: string) => tokenSourceOf({ "spark.connect.authenticate.token": token }, container);
  expect([tokenSourceOf({}, container), withKey("$(OTHER)"), withKey("a$b"), tokenSourceOf({}, undefined)]).toEqual([
    { value: "plain" },
    TOKEN,
    { value: "a$$b" },
    undefined,
  ]);
});
