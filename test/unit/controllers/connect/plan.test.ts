import { expect, it } from "vitest";
import { formatFinding } from "../../../../src/api/finding.ts";
import { planServer, renderServer } from "../../plan/planning.ts";

const container = (fields: object) => ({
  template: { spec: { containers: [{ name: "spark-kubernetes-driver", ...fields }] } },
});

it("sizes the server's pod by Spark's sum, except where its template speaks", () => {
  expect(renderServer({ server: { cores: 2, memory: "4Gi" } }).spark.resources).toEqual({
    requests: { cpu: "2", memory: "4505Mi" },
    limits: { memory: "4505Mi" },
  });
  const spec = { server: container({ resources: { limits: { memory: "1Gi" } } }) };
  expect(renderServer(spec).spark.resources).toEqual({ requests: { cpu: "1" }, limits: { memory: "1Gi" } });
  expect(planServer(spec).findings).toEqual([]);
});

it("lets a template's image and probes win, and prefixes Hadoop keys once", () => {
  const readinessProbe = { exec: { command: ["true"] } };
  const { spark, conf } = renderServer({
    server: container({ image: "own", readinessProbe }),
    hadoopConf: { a: "1", "spark.hadoop.b": "2" },
  });
  expect(spark).toMatchObject({ image: "own", readinessProbe, startupProbe: { tcpSocket: { port: 15002 } } });
  expect(conf).toMatchObject({ "spark.hadoop.a": "1", "spark.hadoop.b": "2", "spark.executor.instances": "2" });
});

it("keeps the ports of the user's Service, and adds Connect's own only if it is missing", () => {
  const ports = (own: object[]) =>
    renderServer({ server: { service: { metadata: { name: "sql" }, spec: { ports: own } } } })
      .named("sql")
      .spec.ports.map(({ port }) => port);
  expect(ports([{ port: 443, targetPort: 15002 }])).toEqual([443]);
  expect(ports([{ port: 80, targetPort: 4040 }])).toEqual([80, 15002]);
  expect(ports([])).toEqual([7078, 7079, 4040, 15002]);
});

it("selects its own server, whatever its version, and shares no label with an application of its name", () => {
  const { named, objects } = renderServer({}, { labels: { "sparkoperator.k8s.io/app-name": "job" } });
  const service = objects.find(({ kind, metadata }) => kind === "Service" && metadata.name === "job-server");
  expect(service.spec.selector).toEqual({ "sparkoperator.k8s.io/connect-name": "job", "spark-role": "connect-server" });
  expect(named("job-ui-svc")).toBeUndefined();
  expect(JSON.stringify(objects)).not.toContain("k8s.io/app-name");
});

it.for([
  [{ server: { memory: "lots" } }, "spec.server.memory"],
  [{ server: { cores: 0.5 } }, "spec.server.cores"],
  [{ image: null }, "spec.image"],
  [{ server: { service: { metadata: { name: "Bad_Name" } } } }, "spec.server.service.metadata.name"],
  [
    { sparkVersion: "3.5.3", server: container({ env: [{ name: "SPARK_CONNECT_AUTHENTICATE_TOKEN" }] }) },
    "spec.sparkVersion",
  ],
  [{ server: { service: { spec: { prots: [] } } } }, "spec.server.service.spec.prots"],
  [{ server: { service: { spec: { selector: { a: "b" } } } } }, "spec.server.service.spec.selector"],
  [{ server: container({ enw: [] }) }, "spec.server.template.spec.containers[0].enw"],
  [{ dynamicAllocation: { enabled: true, minExecutors: 3, maxExecutors: 2 } }, "spec.dynamicAllocation.minExecutors"],
] as const)("reports %j once, by its own path", ([spec, path]) => {
  expect(planServer(spec).findings.map((finding) => formatFinding(finding).split(" ")[0])).toEqual([path]);
});

it("has Kubernetes fill in a variable that a setting names, as under Kubeflow", () => {
  const env = [{ name: "LOGIN", valueFrom: { secretKeyRef: { name: "lake", key: "login" } } }];
  const spec = {
    sparkConf: { "spark.sql.catalog.lake.credential": "$(LOGIN)" },
    hadoopConf: { "fs.s3a.secret.key": "$(LOGIN)" },
    server: { template: { spec: { containers: [{ name: "spark-kubernetes-driver", env }] } } },
  };
  expect(renderServer(spec).spark.args.join(" ")).toContain(
    "--conf spark.sql.catalog.lake.credential=$(LOGIN) --conf spark.hadoop.fs.s3a.secret.key=$(LOGIN) --class",
  );
  expect(planServer(spec).findings).toEqual([]);
});

it("takes a server's account and CPU from its fields, and warns of a limit below its heap", () => {
  const resources = { requests: { cpu: "2" }, limits: { memory: "1Gi" } };
  const server = {
    serviceAccount: "lake",
    coreRequest: "750m",
    memory: "4g",
    template: { spec: { containers: [{ resources }] } },
  };
  const { driver, spark } = renderServer({ server });
  expect([driver.spec.serviceAccountName, spark.resources.requests.cpu]).toEqual(["lake", "750m"]);
  expect(planServer({ server }).findings.map(({ problem }) => problem)).toEqual([
    expect.stringContaining("no room beside the heap of 4096 MiB"),
  ]);
});

it("sends a server's author to no field that a SparkConnect lacks", () => {
  const keys =
    `driver.supervise yarn.appMasterEnv.A yarn.maxAppAttempts yarn.dist.files driverEnv.A pyFiles files hadoop.fs.s3a.secret.key
    kubernetes.executorEnv.A kubernetes.driver.env.A kubernetes.nodeSelector.a kubernetes.driver.limit.memory kubernetes.driverEnv.SPARK_CONF_DIR
    kubernetes.driver.podTemplateFile kubernetes.driver.pod.featureSteps kubernetes.scheduler.volcano.podGroupTemplateFile kerberos.keytab
    kubernetes.authenticate.serviceAccountName kubernetes.driver.volumes.csi.a.mount.path`.split(/\s+/);
  for (const key of keys) {
    const fixes = planServer({ sparkConf: { [`spark.${key}`]: "value" } }).findings.map(({ fix }) => fix);
    expect(fixes, key).not.toEqual([]);
    expect(fixes.join(), key).not.toMatch(
      /(?<![\w.])(driver\.|executor\.env|deps|restartPolicy|sparkConfigMap|envSecretKeyRefs|batchScheduler|spec\.volumes|nodeSelector|memoryLimit|firesteel submit)/,
    );
  }
});

it("shares the executors fairly, unless the manifest says otherwise", () => {
  const key = "spark.scheduler.mode";
  expect([{}, { sparkConf: { [key]: "FIFO" } }].map((spec) => renderServer(spec).conf[key])).toEqual(["FAIR", "FIFO"]);
});
