import { describe, expect, it } from "vitest";
import { inProject } from "../../dev/machine/paths.ts";
import { APPLICATION } from "../../src/api/application.ts";
import { crdOf } from "../../src/api/crd.ts";
import { admin, conditionOf, kubectl, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const SUBMISSION = "11111111-2222-4333-8444-555555555555";

/** Creates an application as Kubeflow's operator leaves it: with its status, and pods that have none of our labels. */
async function createAsKubeflow(
  harness: Harness,
  name: string,
  state: string | undefined,
  { pods = [] as string[], spec = {} } = {},
) {
  const app = await harness.create("SparkApplication", application(name, spec));
  const owner = { apiVersion: app.apiVersion, kind: app.kind, name, uid: app.metadata.uid };
  const status = {
    applicationState: { state },
    driverInfo: { podName: `${name}-driver`, webUIServiceName: `${name}-ui-svc` },
    submissionID: SUBMISSION,
    submissionAttempts: 1,
    executionAttempts: 1,
    lastSubmissionAttemptTime: "2026-01-01T00:00:00Z",
    terminationTime: state === "RUNNING" ? null : "2026-01-01T00:01:00Z",
  };
  if (state)
    await admin.json({
      method: "PUT",
      path: harness.path("SparkApplication", name, "status"),
      body: { ...app, status },
    });
  const labels = { "sparkoperator.k8s.io/app-name": name, "sparkoperator.k8s.io/submission-id": SUBMISSION };
  await harness.create("Service", {
    metadata: { name: `${name}-ui-svc`, labels, ownerReferences: [owner] },
    spec: { ports: [{ port: 4040 }] },
  });
  const created = pods.map(async (role) => {
    const metadata = { name: `${name}-${role}`, labels: { ...labels, "spark-role": role }, ownerReferences: [owner] };
    const pod = await harness.create("Pod", {
      metadata,
      spec: { restartPolicy: "Never", containers: [{ name: `spark-kubernetes-${role}`, image: "spark" }] },
    });
    await harness.report(pod, "running");
    return pod;
  });
  return Promise.all(created);
}

describe.concurrent("after adoption from Kubeflow, the operator", () => {
  it("follows a running driver to its end, and says that the run depends on Kubeflow's webhook", async (test) => {
    const harness = await Harness.of(test);
    const [driver] = await createAsKubeflow(harness, "job", "RUNNING", { pods: ["driver", "executor"] });
    const before = await harness.contents();
    await harness.startOperator();
    const running = await harness.appWhen("job", ({ status }) => status.executorState?.["job-executor"] === "RUNNING");
    expect(conditionOf(running, "Adopted").message).toContain("webhook");
    await harness.report(driver, 0);
    const { status } = await harness.appIn("job", "COMPLETED");
    expect(status).toMatchObject({
      submissionID: SUBMISSION,
      executionAttempts: 1,
      driverInfo: { webUIServiceName: "job-ui-svc" },
    });
    expect(await harness.contents()).toEqual(before);
  });

  it("adopts a driver that Kubeflow created but never recorded, and retries it as its own", async (test) => {
    const harness = await Harness.of(test);
    const restartPolicy = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 };
    const monitoring = { exposeDriverMetrics: true, prometheus: { jmxExporterJar: "/jmx.jar" } };
    const [driver] = await createAsKubeflow(harness, "job", undefined, {
      pods: ["driver", "executor"],
      spec: { restartPolicy, monitoring },
    });
    // Kubeflow gives this ConfigMap no label to find it by, and the retry needs the same name.
    await harness.create("ConfigMap", {
      metadata: { name: "job-prom-conf", ownerReferences: driver.metadata.ownerReferences },
    });
    await harness.startOperator();
    expect((await harness.appIn("job", "RUNNING")).status.firesteel.driverUID).toBe(driver.metadata.uid);
    await harness.report(driver, 1);
    expect((await harness.driver("job", driver)).metadata.labels).toHaveProperty("firesteel/run");
    expect(await harness.get("Pod", "job-executor")).toBeUndefined();
    expect(conditionOf(await harness.app("job"), "Adopted")).toBeUndefined();
  });

  it("reruns nothing that has finished", async (test) => {
    const harness = await Harness.of(test);
    const outcomes = {
      COMPLETED: "COMPLETED",
      FAILED: "FAILED",
      SUCCEEDING: "COMPLETED",
      FAILING: "FAILED",
      RUNNING: "FAILED",
    };
    for (const state of Object.keys(outcomes)) await createAsKubeflow(harness, state.toLowerCase(), state);
    await harness.startOperator();
    for (const [state, outcome] of Object.entries(outcomes)) await harness.appIn(state.toLowerCase(), outcome);
    expect(await harness.list("Pod")).toEqual([]);
  });
});

it("the operator starts no driver under a CRD that would prune its status, says so, and resumes once the CRD is upgraded", async (test) => {
  const { harness, operator: early } = await Harness.withOperator(test);
  await harness.apply(application("running"));
  const driver = await harness.driver("running");
  await early.stop();
  const older: any = crdOf(APPLICATION);
  const { status } = older.spec.versions[0].schema.openAPIV3Schema.properties;
  delete status.properties.firesteel;
  delete status["x-kubernetes-validations"];
  const upgrade = () => kubectl(["apply", "--filename", inProject("crds")]);
  test.onTestFinished(() => upgrade().then(() => {}));

  const running = await harness.startOperator();
  await kubectl(["apply", "--filename=-"], JSON.stringify(older));
  await until(() => expect(kubectl(["explain", "sparkapp.status.firesteel"])).rejects.toThrow());
  await until(async () => expect((await harness.app("running")).status.firesteel).toBeUndefined());
  await harness.apply(application("new"));
  await until(async () =>
    expect((await harness.events("new", "CRDOutdated"))[0].message).toContain("kubectl apply -f crds/"),
  );
  expect((await harness.get("Pod", "new-driver")).spec.schedulingGates).toHaveLength(1);
  await running.stop();

  const late = harness.spawnOperator();
  expect((await late.logged("waiting for the cluster")).problem).toContain("older than this operator");
  expect((await late.get("/readyz")).code).toBe(503);
  await upgrade();
  await harness.driver("new");
  expect((await harness.driver("running")).metadata.uid).toBe(driver.metadata.uid);
});
