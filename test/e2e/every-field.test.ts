import { expect, it } from "vitest";
import { admin, until } from "../support/cluster.ts";
import { executorsOf, job, jobNamespace, proceed, report, SCRIPTS } from "./jobs.ts";

const IMAGE = "firesteel-spark:4.3.0";
const ODD_TEXT = "a=b:c #d !e \\f ü 日本\nsecond line";

const role = {
  coreRequest: "100m",
  coreLimit: "2",
  memory: "600m",
  memoryLimit: "2g",
  javaOptions: "-Dexample=1\n",
  labels: { tier: "batch" },
  annotations: { "example.test/owner": "data" },
  env: [
    { name: "PLAIN", value: "one" },
    { name: "NODE", valueFrom: { fieldRef: { fieldPath: "spec.nodeName" } } },
    { name: "REFERS", value: "$(LEGACY) $$(LEGACY)" },
  ],
  envVars: { LEGACY: "two" },
  envFrom: [{ configMapRef: { name: "settings" } }],
  envSecretKeyRefs: { PASSWORD: { name: "credentials", key: "password" } },
  secrets: [{ name: "credentials", path: "/mnt/credentials", secretType: "Generic" }],
  configMaps: [SCRIPTS, { name: "settings", path: "/mnt/settings" }],
  volumeMounts: [
    { name: "shared", mountPath: "/shared" },
    { name: "spark-local-dir-fast", mountPath: "/scratch" },
  ],
  initContainers: [
    {
      name: "prepare",
      image: IMAGE,
      command: ["sh", "-c", "echo ready > /shared/prepared"],
      volumeMounts: [{ name: "shared", mountPath: "/shared" }],
    },
  ],
  sidecars: [{ name: "native", image: IMAGE, command: ["tini", "-s", "sleep", "infinity"], restartPolicy: "Always" }],
  ports: [{ name: "extra", containerPort: 9000 }],
  nodeSelector: { "kubernetes.io/os": "linux" },
  tolerations: [{ key: "dedicated", operator: "Equal", value: "spark", effect: "NoSchedule" }],
  affinity: {
    nodeAffinity: {
      requiredDuringSchedulingIgnoredDuringExecution: {
        nodeSelectorTerms: [{ matchExpressions: [{ key: "kubernetes.io/arch", operator: "Exists" }] }],
      },
    },
  },
  priorityClassName: "every-field",
  podSecurityContext: { fsGroup: 185 },
  securityContext: { runAsNonRoot: true, allowPrivilegeEscalation: true, capabilities: { drop: ["ALL"] } },
  lifecycle: { preStop: { exec: { command: ["true"] } } },
  terminationGracePeriodSeconds: 7,
  shareProcessNamespace: true,
  dnsConfig: { options: [{ name: "ndots", value: "3" }] },
  hostAliases: [{ ip: "127.0.0.9", hostnames: ["alias.test"] }],
  template: { metadata: { labels: { from: "template" } }, spec: { containers: [], subdomain: "templated" } },
};

const CONF_FILES = {
  "spark-defaults.conf": "spark.test.defaults  from the file\nspark.test.both lost\nspark.scheduler.mode FAIR\n",
  "spark-env.sh": "FROM_SPARK_ENV=sourced\n",
  "fairscheduler.xml": '<allocations><pool name="urgent"><weight>7</weight></pool></allocations>',
  "metrics.properties": "*.sink.console.class=org.apache.spark.metrics.sink.ConsoleSink\n*.sink.console.period=5\n",
  "log4j2.properties": [
    "rootLogger.level = info",
    "rootLogger.appenderRef.out.ref = out",
    "appender.out.type = Console",
    "appender.out.name = out",
    "appender.out.layout.type = PatternLayout",
    "appender.out.layout.pattern = OWN-LAYOUT %p %m%n",
  ].join("\n"),
};

async function prepare(ns) {
  const site = "<configuration><property><name>from.site</name><value>site</value></property></configuration>";
  await admin.json({
    method: "POST",
    path: "/apis/scheduling.k8s.io/v1/priorityclasses",
    body: { metadata: { name: "every-field" }, value: 0 },
  });
  await ns.create("ConfigMap", { metadata: { name: "settings" }, data: { REGION: "north" } });
  await ns.create("ConfigMap", { metadata: { name: "hadoop" }, data: { "core-site.xml": site } });
  await ns.create("ConfigMap", { metadata: { name: "conf" }, data: CONF_FILES });
  await ns.create("Secret", { metadata: { name: "credentials" }, stringData: { password: "made-up" } });
  const server = {
    name: "server",
    image: IMAGE,
    command: ["tini", "python3", "/jobs/repository.py"],
    volumeMounts: [{ name: "jobs", mountPath: "/jobs" }],
    readinessProbe: { tcpSocket: { port: 8000 }, periodSeconds: 1 },
  };
  await ns.create("Pod", {
    metadata: { name: "repository" },
    spec: { containers: [server], volumes: [{ name: "jobs", configMap: { name: "jobs" } }] },
  });
  await ns.kubectl("wait", "--for=condition=Ready", "pod/repository", "--timeout=200s");
  return `http://${(await ns.get("Pod", "repository")).status.podIP}:8000`;
}

function expectPodFields({ metadata, spec }) {
  const {
    nodeSelector,
    affinity,
    priorityClassName,
    terminationGracePeriodSeconds,
    shareProcessNamespace,
    dnsConfig,
    hostAliases,
  } = role;
  expect(metadata).toMatchObject({
    labels: { tier: "batch", team: "data", from: "template" },
    annotations: role.annotations,
  });
  expect(spec).toMatchObject({
    nodeSelector,
    affinity,
    priorityClassName,
    terminationGracePeriodSeconds,
    shareProcessNamespace,
    dnsConfig,
    hostAliases,
  });
  expect(spec).toMatchObject({
    securityContext: role.podSecurityContext,
    subdomain: "templated",
    enableServiceLinks: false,
  });
  expect(spec.tolerations).toContainEqual(role.tolerations[0]);
  expect(spec.initContainers).toContainEqual(expect.objectContaining({ name: "native", restartPolicy: "Always" }));
  const spark = spec.containers.find(({ name }) => name.startsWith("spark-kubernetes-"));
  expect(spark).toMatchObject({
    securityContext: role.securityContext,
    lifecycle: role.lifecycle,
    resources: { limits: { memory: "2Gi" } },
  });
  expect(spark.ports).toContainEqual({ name: "extra", containerPort: 9000, protocol: "TCP" });
}

it("every pod field and setting of a manifest reaches a real driver and a real executor", async (test) => {
  const ns = await jobNamespace(test);
  const served = await prepare(ns);
  const manifest = job("fields", {
    script: "settings.py",
    sparkConfigMap: "conf",
    hadoopConfigMap: "hadoop",
    hadoopConf: { "from.field": 65536 },
    sparkConf: {
      "spark.test.both": "won",
      "spark.test.odd": ODD_TEXT,
      "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
      "spark.authenticate": true,
    },
    deps: {
      pyFiles: [`${served}/greetings.zip`],
      packages: ["test.example:widget:1.0"],
      repositories: [`${served}/maven`],
    },
    volumes: [
      { name: "shared", emptyDir: {} },
      { name: "spark-local-dir-fast", emptyDir: { sizeLimit: "1Gi" } },
    ],
    driver: {
      ...role,
      // In place of the public repositories, which Spark would ask first.
      envVars: { ...role.envVars, DEFAULT_ARTIFACT_REPOSITORY: `${served}/empty` },
      sidecars: [...role.sidecars, { name: "endless", image: IMAGE, command: ["tini", "-s", "sleep", "infinity"] }],
    },
    // With request and limit equal, the pod would be Guaranteed, and could not be resized.
    executor: { ...role, coreRequest: "1", coreLimit: "1", deleteOnTermination: false },
  });
  await ns.apply({ ...manifest, metadata: { name: "fields", labels: { team: "data" } } });

  const driver = await report(ns, "fields", "driver");
  const [executor] = await executorsOf(ns);
  const inBoth = {
    greeting: "hello from the zip",
    env: {
      FROM_SPARK_ENV: "sourced",
      REGION: "north",
      PASSWORD: "made-up",
      PLAIN: "one",
      LEGACY: "two",
      NODE: executor.spec.nodeName,
      REFERS: "two $(LEGACY)",
      HADOOP_CONF_DIR: "/etc/hadoop/conf",
    },
    files: ["made-up", "north", "ready"],
    alias: "127.0.0.9",
    scratch: true,
  };
  expect(await report(ns, "fields", "task")).toMatchObject({
    ...inBoth,
    hasAuthSecret: true,
    jars: ["test.example_widget-1.0.jar"],
  });
  expect(driver).toMatchObject({
    ...inBoth,
    serializer: "KryoSerializer",
    scheduling: "FAIR",
    poolWeight: 7,
    authenticates: true,
    hasPackage: true,
    hadoop: ["site", "65536"],
    conf: ["from the file", "won", ODD_TEXT],
    property: "1",
  });

  for (const pod of [await ns.get("Pod", "fields-driver"), executor]) {
    expectPodFields(pod);
    const container = `spark-kubernetes-${pod.metadata.labels["spark-role"]}`;
    const inPod = (verb: string, ...args: string[]) =>
      ns.kubectl(verb, pod.metadata.name, "--container", container, ...args);
    const limit = "cat /sys/fs/cgroup/memory.max 2>/dev/null || cat /sys/fs/cgroup/memory/memory.limit_in_bytes";
    await until(async () => expect(Number(await inPod("exec", "--", "sh", "-c", limit))).toBe(2 * 1024 ** 3));
    await until(async () => expect(await inPod("logs")).toMatch(/OWN-LAYOUT INFO[\s\S]*-- Gauges --/));
  }

  await proceed(ns, "fields");
  await ns.appIn("fields", "COMPLETED");
  expect((await ns.get("Pod", "fields-driver")).status.phase, "the sidecar still runs").toBe("Running");
  await until(async () => expect((await executorsOf(ns)).map((pod) => pod.status.phase)).toEqual(["Succeeded"]));
});
