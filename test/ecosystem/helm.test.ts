import { afterAll, describe, expect, it } from "vitest";
import { CHART } from "../../dev/generators/manifests.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { executorsOf, job, jobNamespace, proceed, report } from "../e2e/jobs.ts";
import { helm, kubectl, Namespace, stateOf, until } from "../support/cluster.ts";
import { connect, merged, schedule } from "../support/manifests.ts";
import { expectDriverPod, removeInstall, smallest } from "./bare-cluster.ts";

afterAll(removeInstall);

const RESTRICTED = { "pod-security.kubernetes.io/enforce": "restricted" };
const install = (release: string, home: Namespace, values: object, ...flags: string[]) =>
  helm(
    ["upgrade", "--install", release, CHART, `--namespace=${home.name}`, "--wait", "--timeout=4m", ...flags],
    merged({ spark: { serviceAccount: { useByDefault: true } } }, values),
  );

it("Helm installs, upgrades, rolls back and uninstalls the operator without disturbing a running job", async (test) => {
  const [home, ns] = [await jobNamespace(test, RESTRICTED), await jobNamespace(test)];
  const inHome = (...args: string[]) => helm([...args, `--namespace=${home.name}`]);
  const values = { spark: { jobNamespaces: [ns.name] } };
  await install("one", home, values);
  await ns.apply(job("survivor", { script: "survivor.py", driver: { serviceAccount: "one-spark-operator-spark" } }));
  await report(ns, "survivor", "shuffled");

  const versions = async () => {
    const template = "--output=jsonpath={range .items[*]}{.kind} {.metadata.name} {.metadata.resourceVersion}, {end}";
    return kubectl(["get", "--filename=-", template], await inHome("get", "manifest", "one"));
  };
  const before = await versions();
  await install("one", home, values);
  expect([before.split(", ").length > 10, await versions()], "an unchanged upgrade changes nothing").toEqual([
    true,
    before,
  ]);
  await install(
    "one",
    home,
    merged(values, { controller: { replicas: 2 }, spark: { defaultConf: { "spark.ui.retainedJobs": 7 } } }),
  );
  await inHome("rollback", "one", "1", "--wait");
  expect(await home.kubectl("get", "deployment", "--output=jsonpath={..args}")).not.toContain("retainedJobs");

  const other = await jobNamespace(test);
  expect(await install("two", home, { spark: { jobNamespaces: [other.name] } })).toContain(
    `The CRDs belong to the release ${home.name}/one`,
  );
  await other.apply(smallest("small"));
  await expectDriverPod(other, "small", "two-spark-operator-spark");

  await inHome("uninstall", "one", "two", "--wait");
  const [executor] = await executorsOf(ns);
  await ns.kubectl("delete", "pod", executor.metadata.name);
  await proceed(ns, "survivor");
  expect(await report(ns, "survivor", "total"), "from an executor that it made without the operator").toBe(49_995_000);
  await proceed(ns, "survivor");

  await install("one", home, values);
  await ns.kubectl("wait", "--for=condition=Complete", "sparkapp/survivor", "--timeout=4m");
  expect((await ns.app("survivor")).status.executionAttempts).toBe(1);
  await inHome("uninstall", "one");
});

describe("under its own RBAC, with no request refused, the operator serves", () => {
  /** Creates all three kinds and edits one, so that the operator makes every kind of request. */
  async function exercise(ns: Namespace, home: Namespace) {
    const { spec } = smallest("");
    await ns.apply(smallest("job"));
    await expectDriverPod(ns, "job");
    await ns.edit("job", { batchScheduler: "yunikorn", suspend: true });
    await ns.appIn("job", "SUSPENDED");
    await ns.apply({
      ...schedule("daily", {}, { annotations: { "firesteel/run-now": "1" } }),
      spec: { schedule: "@yearly", template: spec },
    });
    await ns.apply(
      connect("sql", { image: spec.image, sparkConf: { "spark.kubernetes.driver.request.cores": "10m" } }),
    );
    await until(async () =>
      expect((await ns.list("Pod")).map(({ metadata, spec }) => !spec.schedulingGates && metadata.name)).toEqual([
        "daily-now-1-driver",
        "sql-server",
      ]),
    );
    const log = await home.kubectl("logs", "--selector=app.kubernetes.io/component=controller", "--tail=-1");
    expect(log).toContain("state changed");
    expect(log).not.toMatch(/forbidden/i);
  }

  async function release(test, values: (home: Namespace) => object, labels = RESTRICTED as object) {
    await kubectl(["apply", "--filename", inProject("crds")]);
    const home = await jobNamespace(test, labels);
    // The namespaces here have the drivers' account already, from manifests/job-namespace.yaml.
    await install(
      "spark-operator",
      home,
      { crds: { install: false }, ...values(home) },
      "--take-ownership",
      "--force-conflicts",
    );
    test.onTestFinished(() =>
      helm(["uninstall", "spark-operator", `--namespace=${home.name}`, "--wait"]).then(() => {}),
    );
    return home;
  }

  it("all namespaces but its own, with a NetworkPolicy for each attempt", async (test) => {
    const home = await release(test, () => ({
      spark: { jobNamespaces: [""] },
      networkPolicy: { applications: { create: true } },
    }));
    const ns = await jobNamespace(test);
    await exercise(ns, home);
    expect(await ns.list("NetworkPolicy"), "the suspended one's is gone").toHaveLength(2);
    await home.apply(smallest("borrower"));
    expect((await home.appIn("borrower", "FAILED")).status.applicationState.errorMessage).toContain(
      "borrow the operator's rights",
    );
  });

  it("a list of namespaces", async (test) => {
    const [first, second, outside] = [await jobNamespace(test), await jobNamespace(test), await jobNamespace(test)];
    const home = await release(test, () => ({ spark: { jobNamespaces: [first.name, second.name] } }));
    await outside.apply(smallest("job"));
    await exercise(second, home);
    expect(stateOf(await outside.app("job"))).toBeUndefined();
  });

  it("the namespaces with a label, from the moment that they get it", async (test) => {
    const [early, late] = [await jobNamespace(test, { spark: "on" }), await jobNamespace(test)];
    const home = await release(test, () => ({
      spark: { jobNamespaces: [], jobNamespaceSelector: { matchLabels: { spark: "on" } } },
    }));
    await late.apply(smallest("job"));
    await exercise(early, home);
    expect(stateOf(await late.app("job"))).toBeUndefined();
    await kubectl(["label", "namespace", early.name, "spark-"]);
    await kubectl(["label", "namespace", late.name, "spark=on"]);
    await expectDriverPod(late, "job");
    await early.apply(smallest("after"));
    await late.apply(smallest("after"));
    await expectDriverPod(late, "after");
    expect(stateOf(await early.app("after"))).toBeUndefined();
  });

  it("only its own namespace, with no ClusterRole", async (test) => {
    const home = await release(test, ({ name }) => ({ spark: { jobNamespaces: [name] } }), {});
    expect(await helm(["get", "manifest", "spark-operator", `--namespace=${home.name}`])).not.toContain("Cluster");
    await until(async () =>
      expect(await home.kubectl("logs", "deployment/spark-operator-controller")).toContain("leading"),
    );
    await home.apply(smallest("job"));
    await expectDriverPod(home, "job");
    expect(await home.kubectl("logs", "deployment/spark-operator-controller")).not.toMatch(/forbidden/i);
  });

  it("only its own namespace, when installed from the kustomize overlay", async (test) => {
    await kubectl(["apply", "--kustomize", inProject("manifests/crds")]);
    await kubectl(["create", "namespace", "spark"]);
    test.onTestFinished(() => kubectl(["delete", "namespace", "spark", "--wait=false"]).then(() => {}));
    await kubectl(["apply", "--kustomize", inProject("manifests/one-namespace")]);
    const home = new Namespace("spark");
    await home.apply(smallest("job"));
    await expectDriverPod(home, "job");
    expect(await home.kubectl("logs", "deployment/spark-operator-controller")).not.toMatch(/forbidden/i);
  });
});
