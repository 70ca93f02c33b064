import { describe, expect, it } from "vitest";
import { explain } from "../../../src/plan/explain.ts";
import { JAVA_JOB } from "../../support/manifests.ts";
import { Workspace } from "../../support/workspace.ts";
import { ATTEMPT, planOf, render } from "./planning.ts";

const K = "spark.kubernetes";
const envOf = ({ env }) => Object.fromEntries(env.map(({ name, value }) => [name, value]));

describe("a pod's memory is Spark's sum", () => {
  const OFF_HEAP = {
    "spark.memory.offHeap.enabled": "true",
    "spark.memory.offHeap.size": "2g",
    "spark.executor.pyspark.memory": "1g",
  };
  it.for<[string, object, object, string, string]>([
    ["a small JVM heap", JAVA_JOB, { memory: "512m" }, "896Mi", "896Mi"],
    ["a large JVM heap", JAVA_JOB, { memory: "4g" }, "4505Mi", "4505Mi"],
    ["Python's default", {}, {}, "1433Mi", "1433Mi"],
    ["off-heap and PySpark memory, on executors alone", { sparkConf: OFF_HEAP }, { memory: "4g" }, "5734Mi", "8806Mi"],
    ["no PySpark memory for a JVM job", { ...JAVA_JOB, sparkConf: OFF_HEAP }, {}, "1408Mi", "3456Mi"],
    ["an explicit overhead, with no floor", {}, { memory: "2g", memoryOverhead: "100m" }, "2148Mi", "2148Mi"],
    ["a factor, cut as a double is", { memoryOverheadFactor: "0.29" }, { memory: "6400m" }, "8255Mi", "8255Mi"],
    ["one role's factor", { sparkConf: { "spark.executor.memoryOverheadFactor": "1" } }, {}, "1433Mi", "2048Mi"],
    ["YARN's old key", { sparkConf: { "spark.yarn.executor.memoryOverhead": "1024" } }, {}, "1433Mi", "2048Mi"],
  ])("for %s", ([, spec, role, driver, executor]) => {
    const { spark, preview } = render({ ...spec, driver: role, executor: role });
    expect([spark, preview.spec.containers[0]].map(({ resources }) => resources.requests.memory)).toEqual([
      driver,
      executor,
    ]);
  });
});

describe("layers", () => {
  const KEY = "spark.executor.memory";
  const options = {
    settings: { defaultConf: { [KEY]: "2g" } },
    confFiles: { "spark-defaults.conf": `\uFEFF# comment\r\n${KEY}  3g \r\n` },
  };

  it("go from Spark's defaults up to the typed field, and each is remembered", () => {
    const spec = { sparkConfigMap: "conf", sparkConf: { [KEY]: "4g" }, executor: { memory: "5g" } };
    const { resolved } = planOf(spec, options);
    const { settings, memory } = explain(resolved!);
    expect(settings.find(({ key }) => key === KEY)).toMatchObject({
      value: "5g",
      field: "spec.executor.memory",
      overrode: [
        { value: "4g", layer: "sparkConf" },
        { value: "3g", layer: "spark-defaults.conf" },
        { value: "2g", layer: "operator defaults" },
        { value: "1g", layer: "Spark's default" },
      ],
    });
    expect(memory.executor).toMatchObject({
      requestMiB: 7168,
      parts: [{ mebibytes: 5120 }, { mebibytes: 2048, because: "0.4 of the heap" }],
    });
    expect(render({ sparkConfigMap: "conf" }, options).conf[KEY]).toBe("3g");
  });

  it("end with what the operator must set", () => {
    const sparkConf = {
      "spark.master": "local",
      [`${K}.namespace`]: "other",
      [`${K}.executor.label.spark-role`]: "a",
      "spark.driver.bindAddress": "0.0.0.0",
    };
    const { conf, driver, objects } = render({
      sparkConf,
      driver: { labels: { "sparkoperator.k8s.io/app-name": "other" } },
    });
    expect(conf).toMatchObject({
      "spark.master": "k8s://https://kubernetes.default.svc:443",
      [`${K}.namespace`]: "default",
    });
    expect(Object.keys(conf).filter((key) => /spark-role|bindAddress/.test(key))).toEqual([]);
    expect(driver.metadata.labels["sparkoperator.k8s.io/app-name"]).toBe("job");
    for (const { metadata } of objects)
      expect(metadata).toMatchObject({ namespace: "default", ownerReferences: [{ name: "job", controller: true }] });
  });

  it("are explained with secrets masked, also by the user's own pattern and in what was overridden", () => {
    const sparkConf = {
      "spark.redaction.regex": "(?i)pw|my[-_]?pin|(x+)+y",
      "spark.a.pw": "hidden-0",
      "spark.a.my_pin": "hidden-1",
      "spark.sql.catalog.a.credential": "hidden-6",
      "spark.other": "postgresql://user:hid@hidden-7@host",
      "spark.key.password=hidden-8": "",
      "spark.hadoop.fs.s3a.access.key": "hidden-2",
      "spark.db": "jdbc:x://user:hidden-3@host/db",
      "spark.driver.extraJavaOptions": "-Ddb.password=hidden-4",
    };
    const text = JSON.stringify(
      explain(planOf({ sparkConf, hadoopConf: { "fs.s3a.access.key": "hidden-5" } }).resolved!),
    );
    expect(text).not.toContain("hidden");
    expect(text).toContain("@host/db");
  });
});

describe("the driver", () => {
  it("gives executors the main jar beside the others", () => {
    expect(render({ ...JAVA_JOB, deps: { jars: ["s3a://bucket/a.jar"] } }).conf["spark.jars"]).toBe(
      `s3a://bucket/a.jar,${JAVA_JOB.mainApplicationFile}`,
    );
  });

  it("runs an R script through Spark's runner, with its overhead", () => {
    const { spark, conf } = render({ type: "R", mainApplicationFile: "local:///job.R" });
    expect(spark.args).toContain("org.apache.spark.deploy.RRunner");
    expect(conf).toMatchObject({ [`${K}.resource.type`]: "r", [`${K}.memoryOverheadFactor`]: "0.4" });
  });

  it("gets a writable folder for packages, unless the user has one", () => {
    const { conf, spark } = render({ deps: { packages: ["a:b:1"] } });
    expect(spark.volumeMounts).toContainEqual({ name: "spark-ivy", mountPath: conf["spark.jars.ivy"] });
    expect(
      render({ deps: { packages: ["a:b:1"] }, sparkConf: { "spark.jars.ivy": "/own" } }).conf["spark.jars.ivy"],
    ).toBe("/own");
  });

  it("is not gated when it names its node, since Kubernetes would refuse it", () => {
    expect(render().driver.spec.schedulingGates).toHaveLength(1);
    expect(render({ driver: { template: { spec: { nodeName: "a" } } } }).driver.spec.schedulingGates).toBeUndefined();
  });

  it("takes the application's labels, but not Kueue's", () => {
    const { labels } = render({}, { metadata: { labels: { team: "a", "kueue.x-k8s.io/queue-name": "q" } } }).driver
      .metadata;
    expect(labels.team).toBe("a");
    expect(labels).not.toHaveProperty(["kueue.x-k8s.io/queue-name"]);
  });
});

describe("executors", () => {
  it("are one by default, and none are forced on dynamic allocation, wherever it is turned on", () => {
    expect(render().conf["spark.executor.instances"]).toBe("1");
    for (const spec of [
      { dynamicAllocation: { enabled: true } },
      { sparkConf: { "spark.dynamicAllocation.enabled": true } },
    ]) {
      expect(render(spec).conf).not.toHaveProperty(["spark.executor.instances"]);
    }
  });

  it("keep the template's fields that Spark would overwrite", () => {
    const containers = [
      {
        name: "spark-kubernetes-executor",
        image: "own",
        imagePullPolicy: "Never",
        securityContext: { privileged: true },
      },
    ];
    const template = { spec: { containers, serviceAccountName: "workers", terminationGracePeriodSeconds: 90 } };
    expect(render({ image: undefined, driver: { image: "other" }, executor: { template } }).conf).toMatchObject({
      [`${K}.executor.container.image`]: "own",
      [`${K}.container.image.pullPolicy`]: "Never",
      [`${K}.authenticate.executor.serviceAccountName`]: "workers",
      [`${K}.executor.terminationGracePeriodSeconds`]: "90",
      [`${K}.executor.securityContext.allowPrivilegeEscalation`]: "true",
    });
  });

  it("keep their template's pull policy to themselves", () => {
    const template = { spec: { containers: [{ imagePullPolicy: "Never" }] } };
    expect(render({ executor: { template } }).spark.imagePullPolicy).toBe("IfNotPresent");
  });

  it("let env win over keys, and name Spark's own variables", () => {
    const env = [
      { name: "A", value: "field" },
      { name: "SPARK_USER", value: "etl" },
      { name: "LOG", value: "/logs/$(SPARK_EXECUTOR_ID)" },
    ];
    const { preview, executor } = render({ sparkConf: { "spark.executorEnv.A": "key" }, executor: { env } });
    expect(envOf(preview.spec.containers[0])).toMatchObject({ A: "field", SPARK_USER: "etl" });
    expect(executor.env[0]).toEqual({
      name: "SPARK_EXECUTOR_ID",
      valueFrom: { fieldRef: { fieldPath: "metadata.labels['spark-exec-id']" } },
    });
  });

  it("get a claim each through Spark's keys, for a scratch volume on demand", () => {
    const volumes = [{ name: "spark-local-dir-1", persistentVolumeClaim: { claimName: "OnDemand" } }];
    const { conf, template } = render({
      volumes,
      executor: { volumeMounts: [{ name: "spark-local-dir-1", mountPath: "/s" }] },
    });
    expect(conf[`${K}.executor.volumes.persistentVolumeClaim.spark-local-dir-1.options.claimName`]).toBe("OnDemand");
    expect(template.spec.volumes).toBeUndefined();
  });
});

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

describe("the UI", () => {
  it("gets an Ingress under a path, and Spark is told of that path", () => {
    const ingress = {
      urlFormat: "https://ui.test/{{ $appNamespace }}/{{$appId}}",
      className: "nginx",
      annotations: { a: "b" },
    };
    const { named, conf } = render(
      { sparkUIOptions: { servicePort: 80, serviceLabels: { own: "1" } } },
      { settings: { ingress } },
    );
    const path = `/default/${ATTEMPT.sparkAppId}`;
    expect(conf["spark.ui.proxyBase"]).toBe(path);
    expect(named("job-ui-svc")).toMatchObject({
      metadata: { labels: { own: "1", "firesteel/run": "1" } },
      spec: { ports: [{ port: 80, targetPort: 4040 }] },
    });
    expect(named("job-ui-ingress")).toMatchObject({
      metadata: { annotations: { a: "b", "nginx.ingress.kubernetes.io/rewrite-target": "/$2" } },
      spec: {
        ingressClassName: "nginx",
        rules: [{ host: "ui.test", http: { paths: [{ path: `${path}(/|$)(.*)` }] } }],
      },
    });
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

it("lets spark-env.sh set an executor's variables, but not those of its pod", async (test) => {
  const script =
    "set -eu\nSPARK_EXECUTOR_MEMORY=8g\nSPARK_LOCAL_DIRS=/data1\nOWN=script\nOTHER=script\nHADOOP_HOME=/no/such\n";
  const workspace = new Workspace(test, { "spark-env.sh": script });
  const spec = { sparkConfigMap: "conf", executor: { envVars: { OWN: "pod" } } };
  const loader = render(spec, { confFiles: { "spark-env.sh": script } }).objects[0].data["load-spark-env.bash"];
  const BASH_ENV = workspace.save("loader", loader.replace("/opt/spark/conf", workspace.folder));
  const line = 'false; printenv SPARK_EXECUTOR_MEMORY SPARK_LOCAL_DIRS OWN OTHER HADOOP_HOME; echo "$UNSET"';
  const { out } = await workspace.start("bash", ["-c", line], {
    BASH_ENV,
    SPARK_EXECUTOR_MEMORY: "1g",
    SPARK_LOCAL_DIRS: "/a b",
    OWN: "pod",
  }).ended;
  expect(out).toBe("1g\n/a b\npod\nscript\n\n");
});

it("mounts through the template a Secret after which Spark could name no volume", () => {
  const secrets = ["my.tls", "plain"].map((name) => ({ name, path: `/${name}` }));
  const { conf, template, executor } = render({ executor: { secrets } });
  expect(Object.keys(conf).filter((key) => key.includes(".secrets."))).toEqual([
    "spark.kubernetes.executor.secrets.plain",
  ]);
  const [{ name }] = template.spec.volumes;
  expect([template.spec.volumes, executor.volumeMounts]).toEqual([
    [{ name: expect.stringMatching(/^[a-z0-9-]+$/), secret: { secretName: "my.tls" } }],
    [{ name, mountPath: "/my.tls" }],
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
