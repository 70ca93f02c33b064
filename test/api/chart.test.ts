import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { CHART } from "../../dev/generators/manifests.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { helm, kubectl } from "../support/cluster.ts";
import { KUBEFLOW_VALUES } from "../support/kubeflow-values.ts";
import { Harness } from "./harness.ts";

const objectsIn = (text: string) =>
  parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter(Boolean);
const template = async (...flags: string[]) =>
  objectsIn(await helm(["template", "one", CHART, "--namespace=own", ...flags]));
const withValues = async (values: object) =>
  objectsIn(await helm(["template", "one", CHART, "--namespace=default"], values));
const podOf = (objects) => objects.find(({ kind }) => kind === "Deployment").spec.template;

it("the chart passes helm lint", async () => {
  expect(await helm(["lint", "--strict", "--kube-version=1.33.0", CHART])).toContain("0 chart(s) failed");
});

it("the chart uses only Roles for a list of namespaces, with no wildcard and no access to Secrets", async () => {
  const objects = await template("--set=spark.jobNamespaces={a,b},crds.install=false");
  const roles = objects.filter(({ rules }) => rules);
  expect(roles.map(({ kind, metadata }) => `${kind} ${metadata.namespace}/${metadata.name}`).sort()).toEqual([
    "Role a/one-spark-operator-controller",
    "Role a/one-spark-operator-spark",
    "Role b/one-spark-operator-controller",
    "Role b/one-spark-operator-spark",
    "Role own/one-spark-operator-controller-lease",
  ]);
  expect(JSON.stringify(roles.map(({ rules }) => rules))).not.toMatch(/\*|secrets/);
});

it.for([
  ["crds.install=true", 2],
  ["crds.install=false", 0],
  ["crds.install=false,userRoles.create=true", 2],
  ["userRoles.create=false", 0],
] as const)("with %s the chart adds %i ClusterRoles to Kubernetes' own, and binds none", async ([values, count]) => {
  const objects = await template(`--set=${values}`);
  expect(objects.filter(({ kind }) => kind.startsWith("Cluster")).map(({ kind }) => kind)).toEqual(
    Array(count).fill("ClusterRole"),
  );
});

it("the chart passes the allowed Service and Ingress fields to the operator", async () => {
  const objects = await withValues({
    spark: { allowedServiceFields: ["externalIPs"], allowedIngressFields: ["a/canary", "b"] },
  });
  expect(podOf(objects).spec.containers[0].args).toEqual(
    expect.arrayContaining(["--allowed-service-fields=externalIPs", "--allowed-ingress-fields=a/canary,b"]),
  );
});

it("the chart offers a PodMonitor for the operator's port, alert rules, and a dashboard that uses the metric prefix", async () => {
  const objects = await template(
    "--set=prometheus.podMonitor.create=true,prometheus.rules.create=true,prometheus.dashboard.create=true,prometheus.metrics.prefix=my-",
  );
  const [
    monitor,
    rules,
    map,
    {
      spec: { template: pod },
    },
  ] = ["PodMonitor", "PrometheusRule", "ConfigMap", "Deployment"].map((wanted) =>
    objects.find(({ kind }) => kind === wanted),
  );
  expect(pod.metadata.labels).toMatchObject(monitor.spec.selector.matchLabels);
  expect(pod.spec.containers[0].ports).toContainEqual({
    name: monitor.spec.podMetricsEndpoints[0].port,
    containerPort: 8080,
  });
  expect(rules.spec).toEqual(parse(readFileSync(`${CHART}/monitoring/rules.yaml`, "utf8")));
  expect(JSON.stringify(JSON.parse(map.data["firesteel.json"]))).toContain("(my_spark_executor_running_count)");
});

it("the chart passes the cap on running applications and the batch schedulers to the operator", async () => {
  const objects = await template(
    "--set=controller.maxRunningApplicationsPerNamespace=5,controller.batchScheduler.default=a,controller.batchScheduler.kubeSchedulerNames={a,b}",
  );
  expect(objects.find(({ kind }) => kind === "Deployment").spec.template.spec.containers[0].args).toEqual(
    expect.arrayContaining([
      "--max-running-applications-per-namespace=5",
      "--default-batch-scheduler=a",
      "--kube-scheduler-names=a,b",
    ]),
  );
});

it("the chart passes the default Spark conf to the operator exactly as it was written", async () => {
  const objects = await template('--set-json=spark.defaultConf={"spark.big":134217728,"spark.text":"$(HOME) a=b"}');
  expect(objects.find(({ kind }) => kind === "Deployment").spec.template.spec.containers[0].args).toEqual(
    expect.arrayContaining([
      "--default-spark-conf=spark.big=134217728",
      "--default-spark-conf=spark.text=$$(HOME) a=b",
    ]),
  );
  await expect(template("--set=spark.defaultConf.spark.a=1")).rejects.toThrow("escape their dots");
});

it("the chart turns Kubeflow's values into the same names, a Deployment that the server and operator accept, and no hook", async (test) => {
  const objects = await withValues({ ...KUBEFLOW_VALUES, crds: { install: false } });
  expect(objects.map(({ kind, metadata }) => `${kind} ${metadata.name}`)).toEqual(
    expect.arrayContaining([
      "Deployment one-spark-operator-controller",
      "ServiceAccount one-spark-operator-controller",
      "PodDisruptionBudget one-spark-operator-controller-pdb",
      ...["ServiceAccount", "Role", "RoleBinding"].map((kind) => `${kind} one-spark-operator-spark`),
    ]),
  );
  expect(JSON.stringify(objects)).not.toMatch(/helm\.sh\/hook|Webhook/);
  await kubectl(
    ["apply", "--dry-run=server", "--filename=-"],
    JSON.stringify({ apiVersion: "v1", kind: "List", items: objects }),
  );
  const { metadata, spec } = podOf(objects);
  expect(metadata.annotations).toMatchObject({ "prometheus.io/port": "9090", team: "data" });
  expect(spec).toMatchObject({
    hostUsers: false,
    volumes: [{ name: "tmp" }],
    containers: [{ envFrom: [{}] }, { name: "proxy" }],
  });
  expect(spec.topologySpreadConstraints[0].labelSelector.matchLabels).toHaveProperty(
    ["app.kubernetes.io/instance"],
    "one",
  );

  const flags = spec.containers[0].args.slice(1);
  expect(flags).toEqual(
    expect.arrayContaining([
      "--kube-api-qps=20",
      "--default-time-to-live-seconds=2592000",
      "--enable-driver-pdb=false",
    ]),
  );
  const harness = await Harness.of(test);
  const operator = await harness.startOperator(
    flags.filter((flag) => !/^--(namespaces|leader-election|metrics-bind)/.test(flag)),
  );
  expect(operator.log).toContainEqual(
    expect.objectContaining({ level: "warn", flag: "--feature-gates PartialRestart" }),
  );

  const notes = await helm(["install", "one", CHART, "--dry-run=client"], KUBEFLOW_VALUES);
  expect(notes).toMatch(/no longer needed.*webhook, certManager, hook, submitter, controller.pprof/);
});

it.for([
  [{ image: { repository: "kubeflow/spark-operator/controller" } }, "names Kubeflow's operator"],
  [{ image: { tag: "2.4.0" } }, "names Kubeflow's operator"],
  [{ image: { repository: "mirror/operator", tag: "2.3.0" } }, "names Kubeflow's operator"],
  [{ image: { tag: 20260101 } }, "put it in quotes"],
  [{ sparkJobNamespace: "" }, "spark.jobNamespaces"],
  [{ spark: { jobNamespaceSelecter: "a=b" } }, "jobNamespaceSelecter"],
  [{ networkPolicy: { application: { create: true } } }, "application"],
  [{ prometheus: { metrics: { port: 8081 } } }, "serves the probes"],
  [{ controller: { workers: "many" } }, "workers"],
  [{ controller: { podDisruptionBudget: { enable: true } } }, "raise controller.replicas"],
  [{ historyServer: { enable: true, image: "spark" } }, "one place for the logs"],
  [
    {
      historyServer: { enable: true, image: "spark", logDirectory: "s3a://a/b" },
      spark: { defaultConf: { "spark.eventLog.dir": "s3a://a/c" } },
    },
    "move it to historyServer.logDirectory",
  ],
  [{ spark: { jobNamespaces: "a,b" } }, "jobNamespaces"],
  [{ spark: { jobNamespaceSelector: { team: "a" } } }, "needs matchLabels"],
] as const)("the chart refuses the values %j", async ([values, message]) => {
  await expect(withValues(values)).rejects.toThrow(message);
});

it("the chart accepts null values, and limits below its own default requests", async () => {
  const resources = { limits: { cpu: "50m" } };
  const [container] = podOf(
    await withValues({ webhook: null, controller: { resources }, spark: { defaultConf: { "spark.a": null } } }),
  ).spec.containers;
  expect([container.resources, container.args.join().includes("spark.a")]).toEqual([resources, false]);
});

it("the chart accepts a namespace selector as a string or as an object", async () => {
  const object = {
    matchLabels: { spark: true },
    matchExpressions: [
      { key: "a", operator: "In", values: ["b", "c"] },
      { key: "d", operator: "DoesNotExist" },
    ],
  };
  for (const jobNamespaceSelector of ["spark=true,a in (b,c),!d", object])
    expect(podOf(await withValues({ spark: { jobNamespaceSelector } })).spec.containers[0].args).toContain(
      "--namespace-selector=spark=true,a in (b,c),!d",
    );
});

it("the chart annotates the CRDs so that Helm, Argo CD and Flux never delete them", async () => {
  const crds = (await template()).filter(({ kind }) => kind === "CustomResourceDefinition");
  const annotations = {
    "helm.sh/resource-policy": "keep",
    "argocd.argoproj.io/sync-options": "Prune=false,Delete=false",
    "kustomize.toolkit.fluxcd.io/prune": "disabled",
  };
  expect(crds).toMatchObject([1, 2, 3].map(() => ({ metadata: { annotations } })));
});

it("the locked-down example's NetworkPolicy lets only the named peers reach the operator", async () => {
  const policyOf = (objects) => objects.find(({ kind }) => kind === "NetworkPolicy").spec;
  const locked = await template("--values", inProject("examples/helm/locked-down.yaml"));
  expect(policyOf(locked).ingress).toEqual([
    { from: [{ namespaceSelector: expect.anything() }], ports: [{ port: 8080 }] },
  ]);
  expect(podOf(locked).metadata.labels).toMatchObject(policyOf(locked).podSelector.matchLabels);
  expect(JSON.stringify(locked.map(({ rules }) => rules))).not.toMatch(/\*|secrets|roles/);
  expect(policyOf(await template("--set=networkPolicy.operator.create=true")).ingress).toBeUndefined();
});

it.for([
  [[], [185]],
  [["--api-versions=security.openshift.io/v1"], []],
  [["--set-json=historyServer.podSecurityContext.runAsUser=null"], []],
  [["--set=historyServer.podSecurityContext.runAsUser=1000"], [1000]],
] as const)("with %j the history server asks for the user %j", async ([flags, users]) => {
  const objects = await template(
    "--set=historyServer.enable=true,historyServer.image=spark,historyServer.logDirectory=s3a://a/b",
    ...flags,
  );
  expect([...JSON.stringify(objects).matchAll(/"runAsUser":(\d+)/g)].map(([, user]) => Number(user))).toEqual(users);
});

it("the chart passes the default pod templates to the operator", async () => {
  const executor = { spec: { nodeSelector: { pool: "spark" } } };
  const { args } = podOf(await withValues({ spark: { defaultPodTemplates: { executor } } })).spec.containers[0];
  expect(args.filter((flag) => flag.includes("pod-template"))).toEqual([
    `--default-executor-pod-template=${JSON.stringify(executor)}`,
  ]);
});
