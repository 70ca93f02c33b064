// An earlier release's chart and operator run applications in every state, and Helm then upgrades the CRDs and the
// operator. One job is real Spark. No scheduler takes the other pods, so that the test can hold each in its state.
import { afterEach, expect, inject, it } from "vitest";
import { DriverTracker } from "../../dev/harness/driver-tracker.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { builtRelease, RELEASES } from "../../dev/releases.ts";
import project from "../../package.json" with { type: "json" };
import { CRD_DEFAULTS } from "../../src/api/crd-defaults.ts";
import { STATES } from "../../src/api/status.ts";
import { Harness } from "../api/harness.ts";
import { installChart, installOperator } from "../e2e/install-operator.ts";
import { addScripts, job, proceed, report } from "../e2e/jobs.ts";
import { admin, kubectl, stateOf, until } from "../support/cluster.ts";
import { application, connect, merged, schedule } from "../support/manifests.ts";
import { removeInstall } from "./bare-cluster.ts";

afterEach(removeInstall);

const UNSCHEDULED = { sparkConf: { "spark.kubernetes.scheduler.name": "none" } };
/** A finalizer keeps the deleted driver pod, which holds the application in the middle of its teardown. */
const LINGERING = { driver: { template: { metadata: { finalizers: ["example.test/hold"] } } } };
const retried = (onFailureRetryInterval: number) => ({
  restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval },
});
const REFUSED = {
  driver: { priorityClassName: "upgrade" },
  restartPolicy: { type: "OnFailure", onSubmissionFailureRetries: 1, onSubmissionFailureRetryInterval: 3600 },
};

interface Scenario {
  spec?: object;
  /** What its first driver reports, and the edits that follow, each with the state that it leads to. */
  driver?: "running" | number;
  edits?: [object, string][];
  /** The state and reason in which the application waits for the upgrade. */
  settlesIn: string;
  /** How many drivers the application has had after `unblockAll`. */
  drivers: number;
}

const SCENARIOS: Record<string, Scenario> = {
  waiting: { spec: { driver: { serviceAccount: "late" } }, settlesIn: "SUBMITTED ServiceAccountMissing", drivers: 1 },
  pending: { settlesIn: "SUBMITTED Unschedulable", drivers: 1 },
  completed: { spec: { timeToLiveSeconds: 3600 }, driver: 0, settlesIn: "COMPLETED Completed", drivers: 1 },
  failed: { driver: 3, settlesIn: "FAILED JobFailed", drivers: 1 },
  invalid: { spec: { driver: { memory: "lots" } }, settlesIn: "FAILED InvalidSpec", drivers: 0 },
  failing: { spec: retried(3600), driver: 1, settlesIn: "FAILING JobFailed", drivers: 2 },
  refused: { spec: REFUSED, settlesIn: "SUBMISSION_FAILED SubmissionRefused", drivers: 1 },
  retrying: {
    spec: merged(retried(1), LINGERING),
    driver: 1,
    settlesIn: "PENDING_RERUN EarlierPodsRemain",
    drivers: 2,
  },
  edited: {
    spec: LINGERING,
    driver: "running",
    edits: [[{ arguments: ["2"] }, "INVALIDATING"]],
    settlesIn: "INVALIDATING EarlierPodsRemain",
    drivers: 2,
  },
  suspending: {
    spec: LINGERING,
    driver: "running",
    edits: [[{ suspend: true }, "SUSPENDING"]],
    settlesIn: "SUSPENDING EarlierPodsRemain",
    drivers: 1,
  },
  resuming: {
    spec: LINGERING,
    driver: "running",
    edits: [
      [{ suspend: true }, "SUSPENDING"],
      [{ suspend: false }, "RESUMING"],
    ],
    settlesIn: "RESUMING EarlierPodsRemain",
    drivers: 2,
  },
  // The other scenarios also lack mode and type, and those with a restart policy lack one of its intervals.
  bare: {
    spec: { sparkVersion: undefined, restartPolicy: { type: "Never" } },
    settlesIn: "SUBMITTED Unschedulable",
    drivers: 1,
  },
  "bare-completed": { spec: { sparkVersion: undefined }, driver: 0, settlesIn: "COMPLETED Completed", drivers: 1 },
  suspended: { spec: { suspend: true }, settlesIn: "SUSPENDED Suspended", drivers: 1 },
};

async function driveToState(harness: Harness, name: string, { spec = {}, driver, edits = [], settlesIn }: Scenario) {
  await harness.apply(application(name, merged(UNSCHEDULED, spec), { labels: { team: "data" } }));
  if (driver !== undefined) await harness.report(await harness.driver(name), driver);
  for (const [edit, state] of edits) {
    await harness.edit(name, edit);
    await harness.appIn(name, state);
  }
  await until(async () => {
    const app = await harness.app(name);
    expect(`${stateOf(app)} ${app.status.conditions?.[0].reason}`, name).toBe(settlesIn);
  }, 120);
}

const runNow = (harness: Harness, token: number) =>
  harness.kubectl("annotate", "--overwrite", "scheduledsparkapp", "nightly", `firesteel/run-now=${token}`);

const historyIs = (harness: Harness, ...outcomes: string[]) =>
  until(async () => {
    const { status } = await harness.get("ScheduledSparkApplication", "nightly");
    expect(status.firesteel.history.map(({ outcome }) => outcome)).toEqual(outcomes);
  });

async function holdSchedule(harness: Harness) {
  await harness.apply(schedule("nightly", { template: UNSCHEDULED, successfulRunHistoryLimit: 5 }));
  await runNow(harness, 1);
  await harness.report(await harness.driver("nightly-now-1"), 0);
  await runNow(harness, 2);
  await harness.appWithReason("nightly-now-1", "Completed");
  await harness.driver("nightly-now-2");
  await harness.appWithReason("nightly-now-2", "Unschedulable");
  await historyIs(harness, "Completed", "Running");
}

const serverIs = (harness: Harness, state: string) =>
  until(async () => expect((await harness.get("SparkConnect", "sql")).status.state).toBe(state));

async function holdServer(harness: Harness) {
  await harness.apply(connect("sql", { ...UNSCHEDULED, dynamicAllocation: { enabled: true } }));
  await until(async () => expect((await harness.get("Pod", "sql-server")).spec.schedulingGates).toBeUndefined());
  await harness.reportServer("sql", "True");
  await serverIs(harness, "Ready");
}

async function holdRealJob(harness: Harness) {
  await addScripts(harness);
  await harness.apply(job("running", { script: "survivor.py", driverPodDisruptionBudget: true }));
  await report(harness, "running", "shuffled");
  await harness.appWhen("running", ({ status }) => Object.values(status.executorState).join() === "RUNNING");
}

/** Every stored object, by kind and name, without what the API server and the disruption controller rewrite. */
async function stored(harness: Harness) {
  const kinds = "sparkapp,scheduledsparkapp,sparkconn,pods,services,configmaps,poddisruptionbudgets";
  const { items } = JSON.parse(await harness.kubectl("get", kinds, "--output=json"));
  return Object.fromEntries(
    items.map(({ kind, metadata, spec, data, status }) => [
      `${kind}/${metadata.name}`,
      {
        metadata: { ...metadata, resourceVersion: "" },
        spec,
        data,
        status: kind.includes("Spark") ? status : undefined,
      },
    ]),
  );
}

/** Waits until the only operator pod has this image, has reconciled that many objects, and has an empty queue. */
const hasReconciled = (image: string, objects: number) =>
  until(async () => {
    const { items } = JSON.parse(await kubectl(["get", "pods", "--namespace=spark-operator", "--output=json"]));
    expect(items.map(({ spec }) => spec.containers[0].image)).toEqual([image]);
    const path = `/api/v1/namespaces/spark-operator/pods/${items[0].metadata.name}:8080/proxy/metrics`;
    const metrics = await admin.text({ path });
    const reconciles = [...metrics.matchAll(/^firesteel_reconcile_duration_seconds_count\{.*"done"\} (\d+)$/gm)];
    expect(reconciles.reduce((sum, [, count]) => sum + Number(count), 0)).toBeGreaterThanOrEqual(objects);
    expect(metrics).toMatch(/^firesteel_queue_depth 0$/m);
  });

async function unblockAll(harness: Harness) {
  await harness.kubectl("create", "serviceaccount", "late");
  await kubectl(["create", "priorityclass", "upgrade", "--value=0"]);
  await harness.edit("refused", { restartPolicy: { onSubmissionFailureRetryInterval: 1 } });
  await harness.edit("failing", { restartPolicy: { onFailureRetryInterval: 1 } });
  await harness.edit("suspended", { suspend: false });
  for (const { metadata } of await harness.list("Pod")) {
    if (metadata.deletionTimestamp)
      await harness.kubectl("patch", "pod", metadata.name, "--patch", '{"metadata":{"finalizers":null}}');
  }
}

it.for(RELEASES)("an upgrade from %s restarts nothing, loses nothing, and carries on", async (commit, test) => {
  const chart = `${await builtRelease(commit)}/charts/spark-operator`;
  await installChart(inject("cluster"), chart, `--set-string=image.tag=${commit}`);
  const harness = await Harness.of(test);
  const tracker = new DriverTracker(admin, [harness.name]);
  await tracker.start();
  test.onTestFinished(async () => {
    tracker.stop();
    await kubectl(["delete", "priorityclass", "upgrade", "--ignore-not-found"]);
  });
  const scenarios = Object.entries(SCENARIOS);
  await Promise.all([
    ...scenarios.map(([name, scenario]) => driveToState(harness, name, scenario)),
    holdSchedule(harness),
    holdServer(harness),
    holdRealJob(harness),
  ]);
  const apps = await harness.list("SparkApplication");
  const onlyKubeflows = ["SUCCEEDING", "UNKNOWN"];
  expect(new Set([...apps.map(stateOf), ...onlyKubeflows])).toEqual(new Set(STATES));
  await hasReconciled(`firesteel:${commit}`, apps.length + 2);
  const before = await stored(harness);

  for (const field of Object.keys(CRD_DEFAULTS)) expect(before["SparkApplication/bare"].spec).not.toHaveProperty(field);

  // Helm applies the CRDs first, so for a while the release's operator sees their new defaults.
  await kubectl([
    "apply",
    "--server-side",
    "--force-conflicts",
    "--field-manager=helm",
    `--filename=${inProject("crds")}`,
  ]);
  await harness.appWhen("bare", ({ spec }) => spec.mode);
  // A new default causes no watch event, so the operator sees the defaults only when it lists the applications again.
  await kubectl(["delete", "pods", "--all", "--namespace=spark-operator"]);
  await until(async () =>
    expect(await kubectl(["logs", "--namespace=spark-operator", "deployment/spark-operator-controller"])).toContain(
      "this operator is older than the CRD",
    ),
  );
  await installOperator(inject("cluster"), "--reset-values");
  await hasReconciled(`firesteel:${project.version}`, apps.length + 2);
  const after = await stored(harness);
  expect(Object.keys(after)).toEqual(Object.keys(before));
  expect(after).toMatchObject(before);

  await proceed(harness, "running");
  expect(await report(harness, "running", "total")).toBe(49_995_000);
  await proceed(harness, "running");
  expect((await harness.appIn("running", "COMPLETED")).status).toMatchObject({
    executionAttempts: 1,
    firesteel: { driverUID: before["Pod/running-driver"].metadata.uid },
  });

  await unblockAll(harness);
  await harness.report(await harness.driver("nightly-now-2"), 0);
  await runNow(harness, 3);
  await historyIs(harness, "Completed", "Completed", "Running");
  await harness.appIn("suspending", "SUSPENDED");
  await harness.reportServer("sql", "False");
  await serverIs(harness, "NotReady");
  expect((await harness.get("Pod", "sql-server")).metadata.uid).toBe(before["Pod/sql-server"].metadata.uid);
  await until(() =>
    expect(scenarios.map(([name]) => [name, tracker.released.get(name)?.length ?? 0])).toEqual(
      scenarios.map(([name, { drivers }]) => [name, drivers]),
    ),
  );
  expect(tracker.duplicates).toEqual([]);
  expect(await kubectl(["logs", "--namespace=spark-operator", "deployment/spark-operator-controller"])).not.toMatch(
    /cannot \w+ resource/,
  );
});
