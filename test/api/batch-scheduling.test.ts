import { describe, expect, it } from "vitest";
import { DriverTracker } from "../../dev/harness/driver-tracker.ts";
import { FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { admin, conditionOf, kubectl, reasonOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const SCHEDULERS = [
  { batchScheduler: "volcano", group: "scheduling.volcano.sh", version: "v1beta1" },
  { batchScheduler: "scheduler-plugins-scheduler", group: "scheduling.x-k8s.io", version: "v1alpha1" },
];

/** Installs the schedulers' own CRDs if FIRESTEEL_POD_GROUP_CRDS names their folder, or else two that take any spec. */
async function installPodGroups() {
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  const items = SCHEDULERS.map(({ group, version }) => ({
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `podgroups.${group}`, annotations: { "api-approved.kubernetes.io": "unapproved" } },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind: "PodGroup", plural: "podgroups" },
      versions: [{ name: version, served: true, storage: true, schema }],
    },
  }));
  await kubectl(
    ["apply", `--filename=${process.env.FIRESTEEL_POD_GROUP_CRDS ?? "-"}`],
    JSON.stringify({ apiVersion: "v1", kind: "List", items }),
  );
}

it("a job waits for a missing PodGroup CRD, then gets a PodGroup that is resized on an edit and deleted at the end", async (test) => {
  const { harness } = await Harness.withOperator(test);
  const batchSchedulerOptions = { queue: "night", priorityClassName: "high" };
  for (const { batchScheduler } of SCHEDULERS) {
    await harness.apply(application(batchScheduler, { batchScheduler, batchSchedulerOptions }));
    expect(
      (await harness.appWithReason(batchScheduler, "PodGroupCRDMissing")).status.applicationState.errorMessage,
    ).toContain("install the scheduler");
  }
  expect(await harness.contents()).toEqual([]);
  await installPodGroups();

  for (const { batchScheduler: name, group, version } of SCHEDULERS) {
    const specs = async () =>
      (await admin.list<any>(`/apis/${group}/${version}/namespaces/${harness.name}/podgroups`, {})).map(
        ({ spec }) => spec,
      );
    const first = await harness.driver(name);
    expect(await specs()).toMatchObject([
      { minMember: 1, minResources: { cpu: "2", memory: "2866Mi" }, ...(name === "volcano" && batchSchedulerOptions) },
    ]);
    await harness.edit(name, { executor: { instances: 2 } });
    const second = await harness.driver(name, first);
    expect(await specs()).toMatchObject([{ minResources: { cpu: "3", memory: "4299Mi" } }]);
    await harness.report(second, 0);
    await until(async () => expect(await specs()).toEqual([]));
  }
});

// The events and conditions are those of Volcano 1.15.1.
it("the operator explains from PodGroup events why Volcano holds a job, and recreates a deleted PodGroup", async (test) => {
  await installPodGroups();
  const { harness } = await Harness.withOperator(test);
  const groups = `/apis/scheduling.volcano.sh/v1beta1/namespaces/${harness.name}/podgroups`;
  const groupOf = (name: string) => until(() => admin.json<any>({ path: `${groups}/spark-${name}-pg` }));
  const readyMessageMatches = (name: string, pattern: RegExp) =>
    harness.appWhen(name, (app) => pattern.test(conditionOf(app, "Ready").message));
  const patchStatus = (name: string, status: object) =>
    admin.json({ method: "PATCH", path: harness.path("Pod", `${name}-driver`, "status"), body: { status } });
  for (const name of ["holder", "busy", "capped", "lost"]) {
    await harness.apply(
      application(name, { batchScheduler: "volcano", batchSchedulerOptions: { queue: `${name}-queue` } }),
    );
    await harness.driver(name);
  }
  const waiting = { reason: "ErrImagePull", message: "not found" };
  await new FakeKubelet((request) => admin.json(request), await harness.driver("holder")).report({}, { waiting });
  await harness.appWithReason("holder", "ImagePullFailed");
  const events = {
    busy: "resource in cluster is overused: overused cpu",
    capped: "queue resource quota insufficient: insufficient cpu",
  };
  for (const [name, message] of Object.entries(events)) {
    const involvedObject = { kind: "PodGroup", ...(await groupOf(name)).metadata };
    await patchStatus(name, {
      conditions: [
        { type: "PodScheduled", status: "False", reason: "Unschedulable", message: "pod group is not ready" },
      ],
    });
    await harness.create("Event", {
      metadata: { name },
      involvedObject,
      type: "Normal",
      reason: "Unschedulable",
      message,
    });
  }
  await readyMessageMatches(
    "busy",
    /cpu 2, memory 2866Mi .* the cluster is busy, or smaller than the job .* holder \(ImagePullFailed\)/,
  );
  await readyMessageMatches("capped", /the queue capped-queue has no room for that under its cap/);
  await readyMessageMatches("lost", /the queue lost-queue does not exist/);

  const { metadata, spec } = await groupOf("busy");
  await admin.delete(`${groups}/${metadata.name}`, { uid: metadata.uid });
  expect((await groupOf("busy")).spec).toEqual(spec);
  await until(async () => expect(await harness.events("busy", "PodGroupRestored")).toHaveLength(1));
});

it("a job can be suspended, admitted, evicted and admitted again as Kueue does it, with no retry used", async (test) => {
  const { harness } = await Harness.withOperator(test);
  await harness.apply(application("job", { suspend: true }, { labels: { "kueue.x-k8s.io/queue-name": "night" } }));
  await harness.appIn("job", "SUSPENDED");
  const assignFlavor = (flavor: string | null) => {
    const role = {
      nodeSelector: flavor && { flavor },
      template: flavor && { spec: { tolerations: [{ key: flavor, operator: "Exists" }] } },
    };
    return harness.edit("job", { suspend: !flavor, driver: role, executor: role });
  };
  await assignFlavor("spot");
  const first = await harness.driver("job");
  expect(first.spec.nodeSelector).toEqual({ flavor: "spot" });
  expect(Object.keys(first.metadata.labels).join()).not.toContain("kueue");
  await assignFlavor(null);
  await harness.appIn("job", "SUSPENDED");
  expect(await harness.contents()).toEqual([]);
  await assignFlavor("reserved");
  await harness.report(await harness.driver("job", first), 0);
  expect((await harness.appIn("job", "COMPLETED")).status.firesteel.failures).toBeUndefined();
});

it("on a cluster with no Kueue, a job that names a queue says so, and the commands work on it as on any other", async (test) => {
  const { harness } = await Harness.withOperator(test);
  const workspace = new Workspace(test);
  const firesteel = (line: string) => workspace.ok(line.replace(" ", ` -n ${harness.name} `));
  await firesteel("submit --no-wait --kueue-queue night --name job --image spark local:///job.py");
  expect(conditionOf(await harness.appWithReason("job", "WaitingForKueue"), "Ready").message).toContain("has no Kueue");
  expect(await harness.list("Pod")).toEqual([]);
  await firesteel("resume job");
  const first = await harness.driver("job");
  await firesteel("suspend job");
  await harness.appIn("job", "SUSPENDED");
  await firesteel("resume job");
  const second = await harness.driver("job", first);
  await harness.report(second, 0);
  await harness.appIn("job", "COMPLETED");
  await firesteel("rerun --no-wait job");
  await harness.driver("job", second);
});

describe.concurrent("under a cap on running applications", () => {
  const CAP = "--max-running-applications-per-namespace=2";

  it("applications run in order of creation, across an operator restart, and never exceed the cap", async (test) => {
    const { harness, operator } = await Harness.withOperator(test, CAP);
    const tracker = new DriverTracker(admin, [harness.name]);
    test.onTestFinished(() => tracker.stop());
    await tracker.start();
    // The order of creation is not alphabetical, and most are created within the same second.
    const names = ["h", "c", "g", "a", "f", "b", "e", "d"];
    for (const name of names) await harness.create("SparkApplication", application(name));
    for (const name of names.slice(2)) await harness.appWithReason(name, "Queued");
    await harness.kubectl("label", "sparkapp", "g", "edited=later");
    await operator.stop();
    await harness.startOperator([CAP]);

    for (const [index, name] of names.entries()) {
      const driver = await harness.driver(name);
      const started = (await harness.list("Pod")).map(({ metadata }) => metadata.name[0]);
      expect(started.filter((other) => names.indexOf(other) > index + 1)).toEqual([]);
      await (name === "a" ? harness.kubectl("delete", "sparkapp", name) : harness.report(driver, 0));
    }
    await until(() => expect(tracker.released.size).toBe(names.length));
  });

  it("a retry keeps its queue position, a suspension gives it up, and an invalid application fails without waiting", async (test) => {
    const { harness } = await Harness.withOperator(test, CAP);
    const restartPolicy = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 };
    for (const name of ["retried", "suspended", "waiting"])
      await harness.create("SparkApplication", application(name, { restartPolicy }));
    await harness.create("SparkApplication", application("invalid", { image: "" }));
    await harness.appIn("invalid", "FAILED");
    const first = await harness.driver("retried");
    await harness.report(first, 1);
    await harness.driver("retried", first);
    expect(reasonOf(await harness.app("waiting"))).toBe("Queued");
    await harness.edit("suspended", { suspend: true });
    await harness.driver("waiting");
    await harness.edit("suspended", { suspend: false });
    await harness.appWithReason("suspended", "Queued");
  });
});
