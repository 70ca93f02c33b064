// SparkClusters against the real StatefulSet controller. The tests of the CRD replace it, so they run one by one.
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { parseAllDocuments } from "yaml";
import { CHART } from "../../dev/generators/manifests.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { CLUSTER } from "../../src/api/cluster.ts";
import { crdOf } from "../../src/api/crd.ts";
import { admin, conditionOf, helm, kubectl, until } from "../support/cluster.ts";
import { application, merged, standalone, withContainer, withWorkers } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const CRD = "crd/sparkclusters.spark.apache.org";
const FLAG = "--enable-spark-clusters";
const INSTALL = "install --no-deployment --spark-clusters --force-conflicts";

const removeCrd = () => kubectl(["delete", CRD, "--ignore-not-found"]);
const liveCrd = async () => JSON.parse(await kubectl(["get", CRD, "--output=json"]));
const served = () => until(() => admin.json({ path: "/apis/spark.apache.org/v1/sparkclusters" }));
const blockedBy = (reason: string) => (cluster) => conditionOf(cluster, "Blocked")?.reason === reason;

/** A CRD that, like Apache's, has only Apache's fields in status, and no default. */
function ownersCrd() {
  const crd: any = crdOf({ ...CLUSTER, status: CLUSTER.optional!.ownersStatus, defaults: {}, columns: [] });
  return JSON.stringify({ ...crd, metadata: { name: crd.metadata.name } });
}

/** Plays the kubelet for a pod whose probes pass. */
async function reportReady(harness: Harness, name: string) {
  const { spec } = await until(() => admin.json<any>({ path: harness.path("Pod", name) }));
  const state = { running: { startedAt: "2026-03-01T00:00:00Z" } };
  const status = {
    phase: "Running",
    conditions: [{ type: "Ready", status: "True" }],
    containerStatuses: [
      {
        name: spec.containers[0].name,
        image: "spark",
        imageID: "",
        ready: true,
        started: true,
        restartCount: 0,
        state,
      },
    ],
  };
  await admin.json({ method: "PATCH", path: harness.path("Pod", name, "status"), body: { status } });
}

/** Applies a spec, and gives both StatefulSets once the operator has acted on it. */
async function apply(harness: Harness, spec: object) {
  await harness.apply(standalone("c", spec));
  const cluster = await harness.clusterWhen("c", () => true);
  return {
    cluster,
    master: await harness.get("StatefulSet", "c-master"),
    worker: await harness.get("StatefulSet", "c-worker"),
  };
}

afterAll(async () => {
  await removeCrd();
  await kubectl([
    "delete",
    "--ignore-not-found",
    "--filename",
    inProject("manifests/spark-clusters/cluster-wide.yaml"),
  ]);
});

describe("with no CRD", () => {
  it("the operator and the commands work as ever", async (test) => {
    await removeCrd();
    const { harness } = await Harness.withOperator(test);
    const desk = new Workspace(test);
    await harness.apply(application("job", { suspend: true }));
    expect(await desk.ok(`list -n ${harness.name} -o name`)).toBe("sparkapplication/job\n");
    expect(await desk.ok(`status job -n ${harness.name}`)).toContain("SparkApplication");
    expect(await desk.ok(["__complete", "status", "-n", harness.name, ""])).toMatch(/^job$/m);
    expect(await desk.ok(`doctor -n ${harness.name}`)).toContain("All three are installed");
    expect(await desk.refusal(`list clusters -n ${harness.name}`)).toContain("no SparkCluster CRD");
  });

  it("an operator that is to serve the kind says how to create it", async (test) => {
    const operator = (await Harness.of(test)).spawnOperator([FLAG]);
    expect((await operator.logged("waiting for the cluster")).problem).toContain("kubectl create -f crds/optional/");
  });

  it.for([
    ["", 0],
    ["--set=sparkClusters.enable=true", 1],
    ["--set=sparkClusters.enable=true --api-versions=spark.apache.org/v1/SparkCluster", 1],
    ["--set=sparkClusters.enable=true --api-versions=spark.apache.org/v1/SparkApplication", 0],
    ["--set=sparkClusters.enable=true,sparkClusters.installCrd=false", 0],
  ] as const)("`helm template %s` has %i CRDs of Apache's group", async ([flags, count]) => {
    const text = await helm(["template", "one", CHART, "--namespace=own", ...flags.split(" ").filter(Boolean)]);
    const crds = parseAllDocuments(text).filter((each) => each.toJS()?.spec?.group === "spark.apache.org");
    expect([crds.length, text.includes(FLAG), text.includes("statefulsets")]).toEqual([count, !!flags, !!flags]);
  });
});

describe("with the CRD of Apache's operator", () => {
  it("neither `install` nor the chart touches it", async (test) => {
    await removeCrd();
    await kubectl(["create", "--filename=-"], ownersCrd());
    await kubectl(["wait", "--for=condition=Established", CRD]);
    const before = await liveCrd();
    const desk = new Workspace(test);
    expect(await desk.run(INSTALL)).toMatchObject({ code: 0, err: expect.stringContaining("stays as it is") });
    expect(await desk.ok("install --print --spark-clusters")).not.toContain("name: sparkclusters.spark.apache.org");
    const { name } = await Harness.of(test);
    const values = { sparkClusters: { enable: true }, spark: { jobNamespaces: [name] } };
    const planned = await helm(
      ["install", "one", CHART, `--namespace=${name}`, "--dry-run=server", "--take-ownership"],
      values,
    );
    expect([planned.includes(FLAG), planned.includes("name: sparkclusters.spark.apache.org")]).toEqual([true, false]);
    expect(await liveCrd()).toEqual(before);
  });

  it("a cluster runs, and its state says all that the conditions would", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    await harness.apply(standalone("c", withWorkers(1)));
    for (const pod of ["c-master-0", "c-worker-0"]) await reportReady(harness, pod);
    await harness.kubectl(
      "wait",
      "--for=jsonpath={.status.currentState.currentStateSummary}=RunningHealthy",
      "sparkcluster/c",
    );
    const { status } = await harness.get("SparkCluster", "c");
    expect(Object.keys(status)).toEqual(["currentState", "stateTransitionHistory"]);
    const desk = new Workspace(test);
    expect(await desk.ok(`status cluster/c -n ${harness.name}`)).toContain("1 of 1 workers have registered");
    // It may as well be Apache's operator's, so no command reaches it by chance.
    expect(await desk.refusal(`delete c -n ${harness.name}`)).toContain("write cluster/c if you mean it");
    expect(await desk.ok(`list -o name -n ${harness.name}`)).toBe("");
    expect(await desk.ok(`list clusters -o name -n ${harness.name}`)).toBe("sparkcluster/c\n");
  });
});

describe("with our CRD", () => {
  it("the chart does not delete Apache's after that has replaced it", async (test) => {
    await removeCrd();
    const { name } = await Harness.of(test);
    const folder = join(new Workspace(test).folder, "chart");
    cpSync(CHART, folder, { recursive: true });
    // The other CRDs are the harness's.
    rmSync(join(folder, "templates/crds.yaml"));
    const upgrade = (enable: boolean) =>
      helm(["upgrade", "--install", name, folder, `--namespace=${name}`], {
        sparkClusters: { enable },
        userRoles: { create: false },
        spark: { jobNamespaces: [name] },
      });
    await upgrade(true);
    await upgrade(true);
    expect(await helm(["get", "manifest", name, `--namespace=${name}`])).toContain(
      "name: sparkclusters.spark.apache.org",
    );
    await kubectl(["replace", "--filename=-"], ownersCrd());
    for (const enable of [true, false]) await expect(upgrade(enable)).rejects.toThrow("kubectl annotate crd");
    await kubectl(["annotate", CRD, "helm.sh/resource-policy=keep"]);
    const before = await liveCrd();
    await upgrade(true);
    await helm(["uninstall", name, `--namespace=${name}`]);
    expect(await liveCrd()).toEqual(before);
  });

  it("`install` creates it, and upgrades it", async (test) => {
    await removeCrd();
    const desk = new Workspace(test);
    for (const _ of [1, 2]) expect(await desk.ok(INSTALL)).toContain("sparkclusters.spark.apache.org applied");
    await served();
    expect(await kubectl(["apply", "--dry-run=server", "--filename", inProject("examples/standalone")])).toContain(
      "/warm created",
    );
  });

  it.concurrent("the count changes in place, other edits roll, and an invalid one changes nothing", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    const first = await apply(harness, {});
    for (const pod of ["c-master-0", "c-worker-0", "c-worker-1"]) await reportReady(harness, pod);
    await harness.clusterWhen("c", (cluster) => !conditionOf(cluster, "Reconciling"));

    const grown = await apply(harness, withWorkers(3));
    expect([grown.master.spec, grown.worker.spec]).toEqual([first.master.spec, { ...first.worker.spec, replicas: 3 }]);
    const edit = withContainer("worker", { env: [{ name: "A", value: "b" }] });
    const edited = await apply(harness, edit);
    expect([edited.master.spec, edited.worker.spec.template.spec.containers[0].env]).toEqual([
      first.master.spec,
      expect.arrayContaining([{ name: "A", value: "b" }]),
    ]);

    const refused = await apply(harness, { masterSpec: { serviceSpec: { externalIPs: ["192.0.2.1"] } } });
    expect(conditionOf(refused.cluster, "Stalled").message).toMatch(/edit is not applied.*spark.allowedServiceFields/);
    expect([refused.worker.spec, (await harness.get("Service", "c-master-svc")).spec.externalIPs]).toEqual([
      edited.worker.spec,
      undefined,
    ]);
  });

  it.concurrent("an autoscaler keeps its count until initWorkers is edited, and goes with its range", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    const range = { min: 1, max: 5 };
    await apply(harness, withWorkers(2, range));
    await harness.kubectl("scale", "statefulset/c-worker", "--replicas=4");
    const edit = withContainer("worker", { env: [{ name: "A", value: "b" }] });
    expect((await apply(harness, { ...withWorkers(2, range), ...edit })).worker.spec.replicas).toBe(4);
    expect((await apply(harness, withWorkers(3, range))).worker.spec.replicas).toBe(3);
    expect((await apply(harness, withWorkers(1))).worker.spec.replicas).toBe(1);
    expect(await harness.list("HorizontalPodAutoscaler")).toEqual([]);
  });

  it.concurrent("a StatefulSet that cannot take an edit is replaced, and a deleted policy comes back", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    const { master } = await apply(harness, {});
    const claim = {
      metadata: { name: "state" },
      spec: { accessModes: ["ReadWriteOnce"], resources: { requests: { storage: "1Gi" } } },
    };
    await harness.apply(standalone("c", { masterSpec: { statefulSetSpec: { volumeClaimTemplates: [claim] } } }));
    await until(async () =>
      expect((await harness.get("StatefulSet", "c-master")).spec.volumeClaimTemplates).toHaveLength(1),
    );
    expect((await harness.get("StatefulSet", "c-master")).metadata.uid).not.toBe(master.metadata.uid);
    await harness.kubectl("delete", "networkpolicy", "c-cluster");
    await until(async () => expect(await harness.list("NetworkPolicy")).toHaveLength(1));
  });

  it.concurrent("a new default of the operator's restarts no pod, even as the count changes", async (test) => {
    const { harness, operator } = await Harness.withOperator(test, FLAG);
    const before = await apply(harness, {});
    await operator.stop();
    await harness.startOperator([FLAG, '--default-executor-pod-template={"spec":{"nodeSelector":{"a":"b"}}}']);
    const after = await apply(harness, withWorkers(3));
    expect([after.master.spec, after.worker.spec.template]).toEqual([before.master.spec, before.worker.spec.template]);
  });

  it.concurrent("another's object is left alone, and no pod starts without the policy", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    const policy = await harness.create("NetworkPolicy", {
      metadata: { name: "c-cluster" },
      spec: { podSelector: {} },
    });
    await harness.apply(standalone("c"));
    await harness.clusterWhen("c", blockedBy("NameTaken"));
    expect([await harness.get("NetworkPolicy", "c-cluster"), await harness.list("StatefulSet")]).toEqual([policy, []]);
  });

  it.concurrent("status names a quota, and a Pod Security level, that refuses the pods", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    await harness.create("ResourceQuota", {
      metadata: { name: "small" },
      spec: { hard: { "limits.memory": "100Mi" } },
    });
    await harness.apply(standalone("c"));
    const { status } = await harness.clusterWhen("c", blockedBy("QuotaExceeded"));
    expect(status.currentState.currentStateSummary).toBe("SchedulingFailure");

    const strict = await Harness.of(test, { "pod-security.kubernetes.io/enforce": "restricted" });
    await strict.startOperator([FLAG]);
    await strict.apply(standalone("c"));
    await strict.clusterWhen("c", blockedBy("PodSecurityViolation"));
  });

  it.concurrent("the commands know the kind, and ask which is meant beside a job of the same name", async (test) => {
    const { harness } = await Harness.withOperator(test, FLAG);
    const desk = new Workspace(test);
    const run = (line: string) => desk.ok(`${line} -n ${harness.name}`);
    await apply(harness, merged(withWorkers(1), { sparkConf: { "spark.authenticate.secret": "hunter2-hunter2" } }));
    expect(await run("list sparkclusters.spark.apache.org")).toMatch(
      /^c +Submitted +0\/1 .*spark:\/\/c-master-svc:7077$/m,
    );
    expect(await run("explain c")).toContain("spark.authenticate.secret = *********(redacted)");
    expect(await desk.refusal(`logs c --worker 7 -n ${harness.name}`)).toContain("c-worker-7 does not exist");
    expect(await desk.refusal(`ui c -n ${harness.name}`)).toContain("The master of c is not running");
    await harness.apply(application("c", { suspend: true }));
    expect(await desk.refusal(`delete c -n ${harness.name}`)).toContain("write application/c or cluster/c");
    expect(await run("status cluster/c")).toMatch(/^SparkCluster /);
    expect(await run("delete cluster/c --no-wait")).toBe("cluster/c deleted\n");
  });
});
