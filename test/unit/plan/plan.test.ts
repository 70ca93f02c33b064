import { describe, expect, it } from "vitest";
import { render } from "./planning.ts";

const envOf = ({ env }) => Object.fromEntries(env.map(({ name, value }) => [name, value]));

describe.for(["driver", "executor"])("the %s pod", (role) => {
  const podOf = (fields: object, spec = {}) => {
    const { driver, preview } = render({ ...spec, [role]: fields });
    return (role === "driver" ? driver : preview).spec;
  };

  it("runs a sidecar that always restarts as a native one", () => {
    const sidecars = [
      { name: "native", image: "a", restartPolicy: "Always" },
      { name: "plain", image: "a" },
    ];
    const spec = podOf({ sidecars, initContainers: [{ name: "first", image: "a" }] });
    expect([spec.initContainers, spec.containers].map((list) => list.map(({ name }) => name))).toEqual([
      ["first", "native"],
      [`spark-kubernetes-${role}`, "plain"],
    ]);
  });

  it("gets a volume that only an init container mounts, and lets one mount Spark's own scratch", () => {
    const volumeMounts = ["data", "spark-local-dir-1"].map((name) => ({ name, mountPath: `/${name}` }));
    const { volumes } = podOf(
      { initContainers: [{ name: "a", image: "a", volumeMounts }] },
      { volumes: [{ name: "data", emptyDir: {} }] },
    );
    expect(volumes.map(({ name }) => name)).toEqual(expect.arrayContaining(["data", "spark-local-dir-1"]));
  });

  it("points variables at typed Secrets", () => {
    const secrets = [{ name: "with.dots", path: "/gcp/", secretType: "GCPServiceAccount" }];
    expect(envOf(podOf({ secrets }).containers[0]).GOOGLE_APPLICATION_CREDENTIALS).toBe("/gcp/key.json");
  });

  it("adds the JMX exporter to the options that sparkConf gave", () => {
    const monitoring = {
      exposeDriverMetrics: true,
      exposeExecutorMetrics: true,
      prometheus: { jmxExporterJar: "/jmx.jar" },
    };
    const key = `spark.${role}.extraJavaOptions`;
    expect(render({ monitoring, sparkConf: { [key]: "-Da" } }).conf[key]).toBe(
      "-Da -javaagent:/jmx.jar=8090:/etc/metrics/conf/prometheus.yaml",
    );
    expect(podOf({}, { monitoring }).containers[0].ports).toContainEqual({
      name: "jmx-exporter",
      containerPort: 8090,
      protocol: "TCP",
    });
  });

  it("has no service links unless its template asks", () => {
    expect(podOf({}).enableServiceLinks).toBe(false);
    expect(podOf({ template: { spec: { enableServiceLinks: true } } }).enableServiceLinks).toBe(true);
  });
});

describe("by the job's own Spark", () => {
  it.for([
    ["4.0.1", 8192 + 4096 + 1024],
    ["3.2.1", 8192 + 3276 + 1024],
    ["3.0.1", 8192 + 3276],
  ] as const)("an executor of %s asks for %i MiB", ([sparkVersion, mebibytes]) => {
    const sparkConf = {
      "spark.executor.memoryOverheadFactor": "0.5",
      "spark.memory.offHeap.enabled": "true",
      "spark.memory.offHeap.size": "1g",
    };
    const { preview } = render({ sparkVersion, sparkConf, executor: { memory: "8g" } });
    expect(preview.spec.containers[0].resources.requests.memory).toBe(`${mebibytes}Mi`);
  });

  it("3.0 gets its Python, its executors' account and their conf folder in its own way", () => {
    const spec = {
      sparkVersion: "3.0.1",
      pythonVersion: "3",
      sparkConfigMap: "conf",
      executor: { serviceAccount: "own" },
    };
    const { spark, template, executor } = render(spec);
    expect(spark.env).toContainEqual({ name: "PYSPARK_MAJOR_PYTHON_VERSION", value: "3" });
    expect(template.spec.serviceAccount).toBe("own");
    expect(executor.volumeMounts.map(({ mountPath }) => mountPath)).toContain("/opt/spark/conf");
  });

  it("3.5 gets its executors' labels and image filled in", () => {
    const { conf } = render({
      sparkVersion: "3.5.1",
      image: "spark:{{SPARK_VERSION}}",
      executor: { labels: { id: "{{APP_ID}}" } },
    });
    expect(conf).toMatchObject({
      "spark.kubernetes.container.image": "spark:3.5.1",
      "spark.kubernetes.executor.label.id": conf["spark.app.id"],
    });
  });
});

it("reserves no executor in driver-only mode, and gives Spark no count", () => {
  const { objects, conf } = render({
    batchScheduler: "volcano",
    driver: { kubernetesMaster: "local[4]" },
    executor: { instances: 0 },
  });
  expect(objects.find(({ kind }) => kind === "PodGroup").spec.minResources).toEqual({ cpu: "1", memory: "1433Mi" });
  expect(conf).not.toHaveProperty(["spark.executor.instances"]);
});

it.for([
  [{ "spark.ssl.enabled": "true" }, [4040, 4440]],
  [{ "spark.ssl.ui.enabled": "true", "spark.ssl.ui.port": "8443" }, [4040, 8443]],
  [{ "spark.ssl.enabled": "true", "spark.ssl.ui.enabled": "false" }, [4040]],
] as const)("leads the UI's Service to the port of TLS, with %j", ([sparkConf, ports]) => {
  expect(
    render({ sparkConf })
      .named("job-ui-svc")
      .spec.ports.map(({ targetPort }) => targetPort),
  ).toEqual(ports);
});

it("hides no file of the image in the exporter's folder", () => {
  const prometheus = { jmxExporterJar: "/jmx.jar", configFile: "/etc/metrics/conf/rules.yaml" };
  const { spark } = render({ monitoring: { exposeDriverMetrics: true, prometheus } });
  expect(spark.volumeMounts.filter(({ mountPath }) => mountPath.startsWith("/etc/metrics"))).toMatchObject([
    { mountPath: "/etc/metrics/conf/metrics.properties", subPath: "metrics.properties" },
  ]);
});

it("gives a job with files a working folder under a read-only root", () => {
  const role = { securityContext: { readOnlyRootFilesystem: true } };
  const hasFolder = (spec: object) => {
    const { spark, executor } = render({ driver: role, executor: role, ...spec });
    return [spark, executor].map(({ volumeMounts }) =>
      volumeMounts.some(({ mountPath }) => mountPath === "/opt/spark/work-dir"),
    );
  };
  expect([hasFolder({ deps: { files: ["s3a://a/b"] } }), hasFolder({})]).toEqual([
    [true, true],
    [false, false],
  ]);
});
