import { describe, expect, it } from "vitest";
import { formatFinding } from "../../../../src/api/finding.ts";
import { intendedKind, planManifest } from "../../../../src/controllers/plan-by-kind.ts";
import { merged, standalone, withContainer, withWorkers } from "../../../support/manifests.ts";

const planOf = (spec = {}, settings = {}, metadata = {}) => planManifest(standalone("c", spec, metadata), { settings });

function render(spec = {}, settings = {}): any {
  const { objects, findings } = planOf(spec, settings);
  if (!objects) throw new Error(findings.map(formatFinding).join("\n"));
  const named = Object.fromEntries(JSON.parse(JSON.stringify(objects)).map((each) => [each.metadata.name, each]));
  const podOf = (role: string) => named[`c-${role}`].spec.template.spec;
  return { ...named, master: podOf("master"), worker: podOf("worker") };
}

const optionsOf = (pod) => pod.containers[0].env.at(-1).value;
const conf = (sparkConf: object) => ({ sparkConf });

it("builds the policy first, and an autoscaler only if the count may vary", () => {
  const namesOf = (spec) => planOf(spec).objects?.map(({ metadata }) => metadata.name);
  const always = ["c-cluster", "c-master-svc", "c-worker-svc", "c-master", "c-worker", "c-worker-pdb"];
  expect([namesOf({}), planOf().findings]).toEqual([always, []]);
  expect(namesOf(withWorkers(2, { max: 5 }))).toEqual([...always, "c-worker-hpa"]);
  expect(render(withWorkers(2, { min: 1, max: 5 }))["c-worker-hpa"].spec).toMatchObject({
    minReplicas: 1,
    maxReplicas: 5,
    scaleTargetRef: { name: "c-worker" },
  });
});

it.for([
  [{}, "1 2048m"],
  [{ limits: { cpu: 3, memory: "3Gi" } }, "3 3072m"],
  [{ requests: { cpu: "2", memory: "1G" } }, "2 953m"],
  [{ requests: { cpu: "100m", memory: "1Gi" }, limits: { cpu: "4000m", memory: "8Gi" } }, "4 8192m"],
  [{ limits: { cpu: "2.5" } }, "2 2048m"],
  [{ limits: { cpu: "500m" } }, "1 2048m"],
] as const)("a worker with the resources %j offers %s", ([resources, offer]) => {
  const [{ args }] = render(withContainer("worker", { resources })).worker.containers;
  expect([args[args.indexOf("--cores") + 1], args[args.indexOf("--memory") + 1]].join(" ")).toBe(offer);
});

it("a worker offers its pod's own resources where its container has none", () => {
  const { worker } = render(withContainer("worker", {}, { resources: { limits: { cpu: "6", memory: "4Gi" } } }));
  expect([worker.containers[0].args.join(" "), worker.containers[0].resources]).toEqual([
    expect.stringContaining("--cores 6 --memory 4096m"),
    {},
  ]);
});

it("opens the REST port only when asked to", () => {
  const portsOf = (rendered) => rendered["c-master-svc"].spec.ports.map(({ port }) => port);
  const [closed, open] = [
    render(conf({ "spark.master.rest.host": "0.0.0.0" })),
    render(conf({ "spark.master.rest.enabled": true })),
  ];
  expect([portsOf(closed), portsOf(open)]).toEqual([
    [8080, 7077],
    [8080, 7077, 6066],
  ]);
  expect(optionsOf(closed.master)).toContain('"-Dspark.master.rest.enabled=false"');
  expect(optionsOf(open.master)).toContain('"-Dspark.master.rest.enabled=true"');
});

it("admits the namespace, and the administrator's peers to the UIs alone", () => {
  const peers = [{ namespaceSelector: { matchLabels: { role: "ingress" } } }];
  expect(render()["c-cluster"].spec).toEqual({
    podSelector: { matchLabels: { "firesteel/cluster-name": "c" } },
    policyTypes: ["Ingress"],
    ingress: [{ from: [{ podSelector: {} }] }],
  });
  expect(render({}, { networkPeers: peers })["c-cluster"].spec.ingress[1]).toEqual({
    from: peers,
    ports: [{ port: 8080 }, { port: 8081 }],
  });
});

it("keeps a setting's text out of every script, and Kubernetes' expansions too", () => {
  const { master, worker } = render(
    conf({ "spark.master.ui.title": 'a "b" \\ `c`', "spark.worker.decommission.signal": "PWR; id" }),
  );
  expect(optionsOf(master)).toContain(String.raw`"-Dspark.master.ui.title=a \"b\" \\ ${"`c`"}"`);
  for (const { command, startupProbe, readinessProbe, livenessProbe } of [master.containers[0], worker.containers[0]])
    expect(JSON.stringify([command, startupProbe, readinessProbe, livenessProbe])).not.toMatch(/`c`|; id|\$\(|\$\$/);
});

it("lays the template over the executors' default, with Spark's container first, and gives no driver's account", () => {
  const settings = {
    defaultServiceAccount: "driver",
    defaultTemplates: {
      driver: { spec: { serviceAccountName: "driver" } },
      executor: {
        spec: {
          nodeSelector: { pool: "spark" },
          containers: [{ name: "spark-kubernetes-executor", securityContext: { readOnlyRootFilesystem: true } }],
        },
      },
    },
  };
  const containers = [
    { name: "side", image: "side" },
    { name: "worker", readinessProbe: { tcpSocket: { port: 1 } } },
  ];
  const { master, worker } = render(withContainer("worker", {}, { containers }), settings);
  expect(worker.containers.map(({ name, image }) => `${name} ${image}`)).toEqual([
    "worker firesteel-spark:4.3.0",
    "side side",
  ]);
  expect(worker.containers[0].readinessProbe).toEqual({ tcpSocket: { port: 1 } });
  expect(worker.containers[0].volumeMounts.map(({ mountPath }) => mountPath)).toEqual(["/opt/spark/work", "/tmp"]);
  for (const pod of [master, worker])
    expect([pod.nodeSelector, pod.serviceAccountName, pod.automountServiceAccountToken]).toEqual([
      { pool: "spark" },
      undefined,
      false,
    ]);
});

it("lets no label or selector pass for another object's", () => {
  const labels = {
    "firesteel/cluster-name": "other",
    "sparkoperator.k8s.io/app-name": "job",
    "spark-role": "driver",
    team: "a",
  };
  const rendered = render({
    masterSpec: { statefulSetSpec: { template: { metadata: { labels } } }, serviceSpec: { selector: { app: "db" } } },
  });
  const selector = { "firesteel/cluster-name": "c", "spark-role": "master" };
  expect(rendered["c-master-svc"].spec.selector).toEqual(selector);
  expect(rendered["c-master"].spec.template.metadata.labels).toEqual({
    ...selector,
    team: "a",
    "spark-version": "4.3.0",
    "spark.operator/spark-cluster-name": "c",
  });
});

it("changes a StatefulSet's hash only with what the user wrote for its role", () => {
  const changed = (spec, settings = {}) =>
    ["c-master", "c-worker"].filter((name) => {
      const [before, after] = [render(), render(spec, settings)].map(
        (each) => each[name].metadata.annotations["firesteel/spec-hash"],
      );
      return before !== after;
    });
  expect(changed(withWorkers(5, { max: 9 }))).toEqual([]);
  expect(changed({}, { defaultTemplates: { executor: { spec: { nodeSelector: { a: "b" } } } } })).toEqual([]);
  expect(changed(withContainer("worker", { env: [{ name: "A", value: "b" }] }))).toEqual(["c-worker"]);
  expect(changed(conf({ "spark.worker.timeout": "30" }))).toEqual(["c-master", "c-worker"]);
});

it("explains each setting with its source, and masks credentials", () => {
  const { settings, memory } = planOf(
    conf({ "spark.authenticate.secret": "hunter2-hunter2", "spark.master.rest.enabled": "true" }),
  ).explain!();
  expect(JSON.stringify(settings)).not.toContain("hunter2");
  expect(settings.find(({ key }) => key === "spark.master.rest.enabled")).toMatchObject({
    value: "true",
    layer: "sparkConf",
    overrode: [{ value: "false", layer: "Firesteel's default" }],
  });
  expect(memory).toMatchObject({ master: { limitMiB: 1024 }, worker: { limitMiB: 2048 } });
});

describe("findings", () => {
  const service = (serviceSpec: object) => ({ masterSpec: { serviceSpec } });
  const only = ({ findings }) => findings.map((each) => `${each.severity} ${each.code} ${formatFinding(each)}`);

  it.for([
    ["error missing-field", "container.image", conf({ "spark.kubernetes.container.image": null })],
    ["error missing-field", "name it worker", withContainer("worker", { name: "spark" })],
    ["error missing-field", "clusterTolerations", { clusterTolerations: null }],
    ["error invalid-value", "sparkVersion", { runtimeVersions: { sparkVersion: "4 or so" } }],
    ["error invalid-value", "other than 7077", conf({ "spark.master.ui.port": "0" })],
    [
      "error invalid-size",
      "gives the worker 0 MiB",
      withContainer("worker", { resources: { limits: { memory: "512m" } } }),
    ],
    ["error not-allowed", "serviceSpec.externalIPs", service({ externalIPs: ["192.0.2.1"] })],
    ["error too-large", "100,000 bytes", conf({ "spark.master.ui.title": "x".repeat(100_000) })],
    ["warning conflict", "it alone decides", withWorkers(3, { min: 5, max: 5 })],
    ["warning conflict", "neither stops the last", withWorkers(1, { min: 0, max: 5 })],
    ["warning conflict", "has 1.5 cores", withContainer("worker", { resources: { limits: { cpu: "1500m" } } })],
    ["warning conflict", "escapes the NetworkPolicy", withContainer("master", {}, { hostNetwork: true })],
    ["warning conflict", "from outside", service({ type: "NodePort" })],
    ["warning no-effect", "REST port is off", conf({ "spark.master.rest.host": "0.0.0.0" })],
    ["warning no-effect", "in a standalone cluster", conf({ "spark.kubernetes.namespace": "other" })],
    ["warning no-effect", "at a fixed size", { workerSpec: { horizontalPodAutoscalerSpec: { metrics: [] } } }],
    ["warning overridden", "env[0]", withContainer("worker", { env: [{ name: "SPARK_WORKER_CORES", value: "9" }] })],
    ["warning overridden", "replicas", { workerSpec: { statefulSetSpec: { replicas: 3 } } }],
    ["warning overridden", "serviceMetadata.namespace", { workerSpec: { serviceMetadata: { namespace: "other" } } }],
    ["warning unknown-key", "did you mean spark.network.timeout", conf({ "spark.network.timeuot": "30" })],
    ["warning unknown-key", "drops it; give it to the applications", conf({ "fs.s3a.endpoint": "s3" })],
    ["warning unknown-field", "did you mean to write template", { masterSpec: { statefulSetSpec: { templte: {} } } }],
    ["warning inline-credential", "$(NAME)", conf({ "spark.authenticate.secret": "hunter2-hunter2" })],
  ] as const)("%s: %s", ([start, text, spec]) => {
    const plan = planOf(spec);
    expect(only(plan)).toEqual([expect.stringContaining(text)]);
    expect([only(plan)[0].startsWith(start), !plan.objects]).toEqual([true, start.startsWith("error")]);
  });

  it("follow the administrator's guards", () => {
    expect(only(planOf({}, { guardedNamespace: "own" }, { namespace: "own" }))).toEqual([
      expect.stringContaining("error operator-namespace"),
    ]);
    expect(only(planOf(service({ externalIPs: ["192.0.2.1"] }), { allowedServiceFields: ["externalIPs"] }))).toEqual(
      [],
    );
  });

  it.for(["a.b", "1st", "x".repeat(46)])("refuse the name %s", (name) => {
    expect(only(planOf({}, {}, { name }))).toEqual([expect.stringContaining("error invalid-value metadata.name")]);
  });

  it("take a credential that comes from a Secret", () => {
    const env = [{ name: "SECRET", valueFrom: { secretKeyRef: { name: "s", key: "k" } } }];
    expect(
      only(planOf(merged(conf({ "spark.authenticate.secret": "$(SECRET)" }), withContainer("master", { env })))),
    ).toEqual([]);
  });
});

it.for([
  ["spark.apache.org/v1", "SparkCluster", "cluster"],
  ["sparkoperator.k8s.io/v1beta2", "SparkCluster", "cluster"],
  ["spark.apache.org/v1", "SparkApplication", undefined],
  ["radanalytics.io/v1", "SparkCluster", undefined],
] as const)("%s %s is meant as %s", ([apiVersion, kind, id]) => {
  expect(intendedKind({ apiVersion, kind })?.id).toBe(id);
});
