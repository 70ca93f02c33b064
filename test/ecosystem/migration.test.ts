import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, expect, inject, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { clientTool } from "../../dev/cluster/clients.ts";
import { run } from "../../dev/machine/commands.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { KINDS } from "../../src/controllers/kinds.ts";
import { addScripts, executorsOf, job, proceed, report } from "../e2e/jobs.ts";
import { admin, conditionOf, helm, kubectl, Namespace, until } from "../support/cluster.ts";
import { merged } from "../support/manifests.ts";
import { removeInstall, scratchFolder, smallest } from "./bare-cluster.ts";
import { kubeflowCrd } from "./kubeflow-crds.ts";

afterAll(removeInstall);
const folder = scratchFolder();
const ns = new Namespace("default");

/** A chart like Kubeflow's. Its CRDs come from the folder FIRESTEEL_KUBEFLOW_CRDS if set, or else are stand-ins. */
function kubeflowChart() {
  const chart = join(folder, "chart");
  cpSync(join(import.meta.dirname, "kubeflow-like"), chart, { recursive: true });
  mkdirSync(join(chart, "crds"));
  const real = process.env.FIRESTEEL_KUBEFLOW_CRDS;
  if (real) cpSync(real, join(chart, "crds"), { recursive: true });
  for (const kind of real ? [] : KINDS.filter(({ optional }) => !optional))
    writeFileSync(join(chart, "crds", `${kind.plural}.json`), JSON.stringify(kubeflowCrd(kind)));
  return chart;
}

/** A real job as Kubeflow leaves it: its status, and objects with none of our labels. */
async function startAsKubeflow(manifest) {
  const app = await ns.create("SparkApplication", manifest);
  const { name, uid } = app.metadata;
  const rendered = await run(process.execPath, [BUNDLE, "render", "-f", "-", "-o", "json"], {
    input: JSON.stringify({ ...manifest, metadata: { name, uid } }),
  });
  const { items } = JSON.parse(rendered, (key, value) =>
    key.startsWith("firesteel/") || key === "schedulingGates"
      ? undefined
      : key === "spark.properties"
        ? value.replace(/^.*firesteel\/(run|app-uid).*\n/gm, "")
        : value,
  );
  await ns.apply({ apiVersion: "v1", kind: "List", items });
  const submissionID = items.at(-1).metadata.labels["sparkoperator.k8s.io/submission-id"];
  const status = {
    applicationState: { state: "RUNNING" },
    driverInfo: { podName: `${name}-driver` },
    submissionID,
    executionAttempts: 1,
  };
  await admin.json({ method: "PUT", path: ns.path("SparkApplication", name, "status"), body: { ...app, status } });
}

it("the migration guide's own commands adopt a running job from Kubeflow, and then roll back to Kubeflow", async () => {
  const chart = kubeflowChart();
  writeFileSync(join(folder, "values.yaml"), "webhook: {enable: true}\ncontroller: {workers: 10}\n");
  const PATH = [dirname(inject("cluster").kubectl), dirname(await clientTool("helm")), process.env.PATH].join(
    delimiter,
  );
  const names = { RELEASE: "spark-operator", NAMESPACE: "spark-operator", FULLNAME: "spark-operator" };
  const env = {
    ...names,
    PATH,
    VALUES: join(folder, "values.yaml"),
    KUBEFLOW_VALUES: join(folder, "values.yaml"),
    KUBEFLOW_CHART: chart,
  };
  const blocks = [...readFileSync(inProject("docs/migrating.md"), "utf8").matchAll(/```sh\n(.*?)```/gs)].map(
    ([, text]) => text,
  );
  const [
    stop,
    keepWebhook,
    upgradeCrds,
    upgrade,
    listAdopted,
    removeWebhook,
    findUnreadable,
    storeDefaults,
    goBack,
    ...more
  ] = blocks.map((block) => () => run("bash", ["-euc", block!], { env, cwd: inProject() }));
  expect(more).toEqual([]);
  const webhooks = async () =>
    JSON.parse(await kubectl(["get", "mutatingwebhookconfigurations", "--output=json"])).items[0]?.webhooks;
  const skipsOurPods = {
    objectSelector: {
      matchLabels: expect.anything(),
      matchExpressions: [{ key: "firesteel/app-uid", operator: "DoesNotExist" }],
    },
  };
  const deployments = () =>
    kubectl(["get", "deployments", "--namespace=spark-operator", "--output=jsonpath={..containers[*].image}"]);

  await kubectl(["create", "--filename", join(chart, "crds")]);
  await helm([
    "install",
    "spark-operator",
    chart,
    "--namespace=spark-operator",
    "--create-namespace",
    "--skip-crds",
    "--wait",
  ]);
  await addScripts(ns);
  await startAsKubeflow(job("survivor", { type: "Python", script: "survivor.py" }));
  await report(ns, "survivor", "shuffled");
  const driver = await ns.get("Pod", "survivor-driver");

  for (const step of [stop, keepWebhook, upgradeCrds, upgrade]) await step!();
  expect(conditionOf(await ns.appWhen("survivor", ({ status }) => status.firesteel), "Adopted")).toBeDefined();
  expect([await listAdopted!(), await webhooks(), await deployments()]).toMatchObject([
    "default/survivor\n",
    [skipsOurPods],
    "firesteel:0.1.0 firesteel-spark:4.3.0",
  ]);
  await ns.kubectl("delete", "pod", (await executorsOf(ns))[0].metadata.name);
  await proceed(ns, "survivor");
  expect(await report(ns, "survivor", "total")).toBe(49_995_000);
  await proceed(ns, "survivor");
  expect((await ns.appIn("survivor", "COMPLETED")).status).toMatchObject({
    executionAttempts: 1,
    firesteel: { driverUID: driver.metadata.uid },
  });
  expect(await listAdopted!()).toBe("");
  await removeWebhook!();
  expect([await webhooks(), await deployments()]).toEqual([undefined, "firesteel:0.1.0"]);

  const loose = smallest("loose");
  await ns.apply({ ...loose, spec: { ...loose.spec, sparkConf: { "spark.task.cpus": 1 } } });
  expect(await findUnreadable!()).toMatch(/^.*spark\.task\.cpus.*in loose.*\n$/);
  await ns.kubectl("delete", "sparkapp", "loose");
  const retried = merged(smallest("retried"), { spec: { restartPolicy: { type: "OnFailure", onFailureRetries: 1 } } });
  await ns.apply(retried);
  await ns.apply(merged(smallest("scaling"), { spec: { sparkConf: { "spark.dynamicAllocation.enabled": "true" } } }));
  await storeDefaults!();
  await goBack!();
  expect((await ns.app("retried")).spec).toMatchObject({
    mode: "cluster",
    executor: { instances: 1 },
    restartPolicy: { onFailureRetryInterval: 5, onSubmissionFailureRetryInterval: 5 },
  });
  expect((await ns.app("scaling")).spec.executor).toEqual({});
  expect(await webhooks()).toMatchObject([skipsOurPods, {}]);
  await until(async () => expect((await ns.app("survivor")).status.firesteel).toBeUndefined());
  expect((await ns.app("survivor")).status.applicationState.state).toBe("COMPLETED");
  expect((await ns.get("Pod", "survivor-driver")).metadata.uid).toBe(driver.metadata.uid);
});
