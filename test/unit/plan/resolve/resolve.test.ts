import { describe, expect, it } from "vitest";
import { explain } from "../../../../src/plan/explain.ts";
import { JAVA_JOB } from "../../../support/manifests.ts";
import { planOf, render } from "../planning.ts";

const K = "spark.kubernetes";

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

describe("the default service account", () => {
  const settings = { defaultServiceAccount: "shared" };
  const accounts = (spec: object) => {
    const { driver, preview } = render(spec, { settings });
    return [driver, preview].map((pod) => pod.spec.serviceAccountName);
  };

  it("goes to an application that names none, in any way", () => {
    expect(accounts({ driver: null })).toEqual(["shared", "shared"]);
    expect(accounts({ driver: null, executor: { serviceAccount: "own" } })).toEqual(["shared", "own"]);
    expect(
      accounts({ driver: null, sparkConf: { "spark.kubernetes.authenticate.driver.serviceAccountName": "own" } }),
    ).toEqual(["own", "own"]);
    expect(accounts({ driver: { serviceAccount: null, template: { spec: { serviceAccountName: "own" } } } })[0]).toBe(
      "own",
    );
  });
});
