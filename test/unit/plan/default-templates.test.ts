import { describe, expect, it } from "vitest";
import { formatFinding } from "../../../src/api/finding.ts";
import { explain } from "../../../src/plan/explain.ts";
import { checkDefaultTemplate } from "../../../src/plan/validate/default-template.ts";
import { planOf, render } from "./planning.ts";

const templateFor = (role: string) => ({
  metadata: { labels: { team: "platform", tier: "batch" } },
  spec: {
    nodeSelector: { pool: "spark", zone: "a" },
    tolerations: [{ key: "spark", operator: "Exists" }],
    securityContext: { runAsNonRoot: true, fsGroup: 185 },
    terminationGracePeriodSeconds: 90,
    volumes: [
      { name: "spark-local-dir-1", emptyDir: {} },
      { name: "trust", configMap: { name: "trust" } },
    ],
    containers: [
      { name: "logs", image: "logs:1", restartPolicy: "Always" },
      {
        name: `spark-kubernetes-${role}`,
        env: [{ name: "REGION", value: "north" }],
        securityContext: { allowPrivilegeEscalation: false },
        volumeMounts: [
          { name: "spark-local-dir-1", mountPath: "/scratch" },
          { name: "trust", mountPath: "/trust" },
        ],
      },
    ],
  },
});
const OPTIONS = {
  settings: { defaultTemplates: { driver: templateFor("driver"), executor: templateFor("executor") } },
};

it("gives both roles what a job leaves unset, with no finding", () => {
  const { driver, template, spark, conf } = render({}, OPTIONS);
  for (const pod of [driver, template])
    expect(pod).toMatchObject({
      metadata: { labels: { team: "platform" } },
      spec: { nodeSelector: { pool: "spark" }, tolerations: [{ key: "spark" }], initContainers: [{ name: "logs" }] },
    });
  expect(spark.env).toContainEqual({ name: "SPARK_LOCAL_DIRS", value: "/scratch" });
  expect(conf["spark.kubernetes.executor.terminationGracePeriodSeconds"]).toBe("90");
  expect(planOf({}, OPTIONS).findings).toEqual([]);
});

it.for(["driver", "executor"])("loses to all that a job says of its %s, and keeps the rest", (role) => {
  const own = {
    labels: { team: "data" },
    podSecurityContext: { fsGroup: 7 },
    terminationGracePeriodSeconds: 5,
    sidecars: [{ name: "logs", image: "logs:2", restartPolicy: "Always" }],
    secrets: [{ name: "own", path: "/trust" }],
    volumeMounts: [{ name: "spark-local-dir-1", mountPath: "/fast" }],
    template: {
      spec: {
        tolerations: [{ key: "gpu", operator: "Exists" }],
        containers: [
          { name: "main", env: [{ name: "REGION", valueFrom: { fieldRef: { fieldPath: "spec.nodeName" } } }] },
        ],
      },
    },
  };
  const spec = {
    [role]: own,
    nodeSelector: { zone: "b" },
    volumes: [{ name: "spark-local-dir-1", hostPath: { path: "/nvme" } }],
  };
  const { driver, preview } = render(spec, OPTIONS);
  const pod = role === "driver" ? driver : preview;
  expect(pod.metadata.labels).toMatchObject({ team: "data", tier: "batch" });
  expect(pod.spec).toMatchObject({
    nodeSelector: { pool: "spark", zone: "b" },
    tolerations: [{ key: "spark" }, { key: "gpu" }],
    securityContext: { runAsNonRoot: true, fsGroup: 7 },
    terminationGracePeriodSeconds: 5,
    initContainers: [{ image: "logs:2" }],
    volumes: expect.arrayContaining([{ name: "spark-local-dir-1", hostPath: { path: "/nvme" } }]),
  });
  const [{ env, volumeMounts }, ...others] = pod.spec.containers;
  expect([env.filter(({ name }) => name === "REGION"), others]).toEqual([own.template.spec.containers[0]!.env, []]);
  expect(
    volumeMounts
      .filter(({ mountPath }) => !mountPath.startsWith("/opt"))
      .map(({ name, mountPath }) => `${name} ${mountPath}`)
      .sort(),
  ).toEqual(["own-volume /trust", "spark-local-dir-1 /fast"]);
  expect(planOf(spec, OPTIONS).findings).toEqual([]);
});

it("is a layer in explain, where a credential is masked", () => {
  const env = [{ name: "DB_PASSWORD", value: "hidden" }];
  const driver = {
    spec: { nodeSelector: { pool: "spark", zone: "a" }, containers: [{ name: "spark-kubernetes-driver", env }] },
  };
  const { resolved } = planOf(
    { driver: { nodeSelector: { zone: "b" } } },
    { settings: { defaultTemplates: { driver } } },
  );
  const layer = "default pod template";
  expect(explain(resolved!).podFields).toEqual([
    { role: "driver", key: "spec.nodeSelector.pool", value: "spark", layer, overrode: [] },
    { role: "driver", key: "spec.nodeSelector.zone", value: "b", layer: "field", overrode: [{ value: "a", layer }] },
    expect.objectContaining({
      key: "spec.containers[spark-kubernetes-driver].env[DB_PASSWORD].value",
      value: expect.stringContaining("redacted"),
    }),
  ]);
});

it.for<[unknown, string]>([
  [templateFor("driver"), ""],
  [
    { spec: { nodeSelecter: {} } },
    "spec.nodeSelecter is not a known field and does nothing; did you mean to write nodeSelector?",
  ],
  [{ spec: { containers: [{ name: "spark" }] } }, "spec.containers[0].image is missing"],
  [{ spec: { containers: "spark" } }, "spec.containers is a string"],
  [{ spec: { nodeSelector: { pool: "b c" } } }, "spec.nodeSelector.pool is not a valid label value"],
  [{ metadata: { annotations: { "a b": "c" } } }, "which is not valid"],
  [
    { spec: { containers: [{ name: "spark-kubernetes-driver", resources: { requests: { cpu: "1" } } }] } },
    "is replaced by Spark's own",
  ],
  [[], "write a map"],
])("checks the default %j", ([template, message]) => {
  const reported = checkDefaultTemplate(template, "driver").map(formatFinding).join();
  expect(reported).toEqual(message && expect.stringContaining(message));
});

describe.for(["driver", "executor"])("a default for the %s", (role) => {
  const name = `spark-kubernetes-${role}`;
  const ofSpark = (fields: object, pod = {}) => ({ spec: { ...pod, containers: [{ name, ...fields }] } });
  const mounting = (volume: string, mountPath: string) =>
    ofSpark({ volumeMounts: [{ name: volume, mountPath }] }, { volumes: [{ name: volume, emptyDir: {} }] });
  const own = (fields: object) => ({ [role]: fields });
  function podOf(byDefault: object, spec: object) {
    const options = { settings: { defaultTemplates: { [role]: byDefault } } };
    expect(planOf(spec, options).findings).toEqual([]);
    const { driver, preview } = render(spec, options);
    const pod = JSON.parse(JSON.stringify((role === "driver" ? driver : preview).spec));
    const [spark] = pod.containers;
    const at = (path: string) => {
      const mounts = spark.volumeMounts.filter(({ mountPath }) => mountPath === path);
      return pod.volumes.filter((volume) => mounts.some((mount) => mount.name === volume.name));
    };
    return { pod, spark, at };
  }

  it("drops a name or a path that the job uses in any way", () => {
    expect(
      podOf(mounting("site", "/etc/hadoop/conf"), { hadoopConfigMap: "own" }).at("/etc/hadoop/conf"),
    ).toMatchObject([{ configMap: { name: "own" } }]);
    const { at } = podOf(mounting("aws-volume", "/cache"), own({ secrets: [{ name: "aws", path: "/aws" }] }));
    expect([at("/cache"), at("/aws")]).toMatchObject([[], [{ secret: { secretName: "aws" } }]]);
    const port = (containerPort: number) => ofSpark({ ports: [{ name: "metrics", containerPort }] });
    const { ports } = podOf(port(8090), own({ template: port(9090) })).spark;
    expect(ports.filter((each) => each.name === "metrics")).toMatchObject([{ containerPort: 9090 }]);
    const scratch = podOf(mounting("spark-local-dir-1", "/scratch"), { sparkConf: { "spark.local.dir": "/own" } });
    expect(scratch.spark.env).toContainEqual({ name: "SPARK_LOCAL_DIRS", value: "/own" });
  });

  it("keeps its volume where the job only mounts it again, or has one of that name for the other role", () => {
    const again = podOf(mounting("data", "/scratch"), own({ volumeMounts: [{ name: "data", mountPath: "/more" }] }));
    const other = podOf(mounting("data", "/scratch"), {
      volumes: [{ name: "data", secret: { secretName: "a" } }],
      [role === "driver" ? "executor" : "driver"]: { volumeMounts: [{ name: "data", mountPath: "/keys" }] },
    });
    const volumes = [{ name: "data", emptyDir: {} }];
    expect([again.at("/scratch"), again.at("/more"), other.at("/scratch")]).toEqual([volumes, volumes, volumes]);
  });

  it("leaves no request above its limit", () => {
    const gpu = { "a.test/gpu": "1" };
    const byDefault = ofSpark({ resources: { requests: gpu, limits: { cpu: "2", ...gpu } } });
    const { requests, limits } = podOf(byDefault, own({ cores: 4, gpu: { name: "a.test/gpu", quantity: 2 } })).spark
      .resources;
    expect([requests.cpu, limits.cpu, requests["a.test/gpu"], limits["a.test/gpu"]]).toEqual([
      "4",
      "4",
      undefined,
      "2",
    ]);
  });

  it("does not outrank what the job says at another level, or by another name", () => {
    const securityContext = { runAsUser: 185, allowPrivilegeEscalation: false, readOnlyRootFilesystem: true };
    const byDefault = ofSpark({ securityContext }, { hostNetwork: true, serviceAccountName: "shared" });
    const { pod, spark } = podOf(
      byDefault,
      own({
        podSecurityContext: { runAsUser: 1000 },
        securityContext: { privileged: true },
        hostNetwork: false,
        serviceAccount: undefined,
        template: { spec: { serviceAccount: "own" } },
      }),
    );
    expect([pod.securityContext, pod.hostNetwork, pod.serviceAccountName ?? pod.serviceAccount]).toEqual([
      { runAsUser: 1000 },
      undefined,
      "own",
    ]);
    expect(spark.securityContext).toMatchObject({ privileged: true, readOnlyRootFilesystem: true });
    expect([spark.securityContext.runAsUser, spark.securityContext.allowPrivilegeEscalation ?? true]).toEqual([
      undefined,
      true,
    ]);
  });

  it.for([
    [{ runAsNonRoot: true }, { runAsUser: 0 }],
    [{ runAsUser: 0 }, { runAsNonRoot: true }],
  ])("gives up %j, with which a job's %j could not start", ([securityContext, context]) => {
    for (const byDefault of [ofSpark({ securityContext }), ofSpark({}, { securityContext })])
      for (const field of ["podSecurityContext", "securityContext"]) {
        const { pod, spark } = podOf(byDefault, own({ [field]: context }));
        const { runAsUser, runAsNonRoot } = { ...pod.securityContext, ...spark.securityContext };
        expect({ runAsUser, runAsNonRoot }).toEqual(context);
      }
  });

  it("is shown to lose a variable that the job takes from a Secret", () => {
    const settings = { defaultTemplates: { [role]: ofSpark({ env: [{ name: "B", value: "shared" }] }) } };
    const { resolved } = planOf({ sparkConf: { [`spark.kubernetes.${role}.secretKeyRef.B`]: "a:b" } }, { settings });
    expect(explain(resolved!).podFields).toMatchObject([{ value: undefined, overrode: [{ value: "shared" }] }]);
  });

  it("keeps the order of both lists of variables, and lets a job add to its sidecar", () => {
    const env = (...names: string[]) => names.map((each) => ({ name: each, value: "a" }));
    const withSidecar = (names: string[], sidecar: object) => ({
      spec: {
        containers: [
          { name, env: env(...names) },
          { name: "logs", ...sidecar },
        ],
      },
    });
    const { pod, spark } = podOf(
      withSidecar(["REGION", "URL"], { image: "logs", restartPolicy: "Always" }),
      own({ template: withSidecar(["ZONE", "REGION", "LAST"], { env: env("LEVEL") }) }),
    );
    expect(spark.env.slice(0, 4)).toEqual(env("ZONE", "REGION", "URL", "LAST"));
    expect(pod.initContainers).toMatchObject([{ image: "logs", env: env("LEVEL") }]);
  });
});
