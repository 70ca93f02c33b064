import { describe, expect, it } from "vitest";
import { JAVA_JOB } from "../../../../support/manifests.ts";
import { render } from "../../planning.ts";

const K = "spark.kubernetes";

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
