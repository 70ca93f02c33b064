import { describe, expect, it } from "vitest";
import { Workspace } from "../../../../support/workspace.ts";
import { render } from "../../planning.ts";

const K = "spark.kubernetes";
const envOf = ({ env }) => Object.fromEntries(env.map(({ name, value }) => [name, value]));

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
