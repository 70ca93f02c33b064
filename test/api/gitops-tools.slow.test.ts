// These tests need Go, which builds kstatus and fetches the files of Argo CD and Flux.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pino from "pino";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { healthTool } from "../../dev/health/tool.ts";
import { run } from "../../dev/machine/commands.ts";
import { moduleFolder } from "../../dev/machine/go.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { KINDS } from "../../src/controllers/kinds.ts";
import { Informer } from "../../src/kube/informer.ts";
import { admin, kubectl, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application, connect, schedule } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const ARGO_CD = "github.com/argoproj/argo-cd/v3@v3.3.19";
const FLUX = ["kustomize", "source"].map((name) => `github.com/fluxcd/${name}-controller@v1.9.6`);

/** Takes objects of the three kinds through every state that they can have. */
async function goThroughStates(harness: Harness) {
  const restartPolicy = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 3600 };
  await harness.apply(application("job", { restartPolicy }));
  const first = await harness.driver("job");
  await harness.report(first, "running");
  await harness.appIn("job", "RUNNING");
  await harness.report(await harness.addExecutor(first, 1), "running");
  await harness.appWhen("job", ({ status }) => Object.values(status.executorState).includes("RUNNING"));
  await harness.report(first, 1);
  // With a short retry interval, one reconcile could go from the failure to the retry.
  await harness.appIn("job", "FAILING");
  await harness.edit("job", { restartPolicy: { onFailureRetryInterval: 1 } });
  await harness.report(await harness.driver("job", first), 1);
  await harness.appIn("job", "FAILED");
  await harness.edit("job", { arguments: ["again"] });
  await harness.appWithReason("job", "Submitted");
  await harness.edit("job", { suspend: true });
  await harness.appIn("job", "SUSPENDED");
  await harness.edit("job", { suspend: false });
  await harness.report(await harness.driver("job"), 0);
  await harness.appIn("job", "COMPLETED");

  await harness.apply(application("idle", { dynamicAllocation: { enabled: true } }));
  await harness.report(await harness.driver("idle"), "running");
  await harness.apply(
    application("refused", { restartPolicy: { type: "Always" }, driver: { priorityClassName: "absent" } }),
  );
  await harness.apply(application("blocked", { driver: { serviceAccount: "absent" } }));
  await harness.apply(schedule("valid"));
  await harness.apply(schedule("held", { suspend: true }));
  await harness.apply(schedule("invalid", { schedule: "never" }));
  await harness.apply(connect("invalid", { image: "" }));
  await harness.apply(connect("sql"));
  for (const [ready, state] of [
    ["True", "Ready"],
    ["False", "NotReady"],
  ] as const) {
    await until(async () => expect((await harness.get("Pod", "sql-server")).spec.schedulingGates).toBeUndefined());
    await harness.reportServer("sql", ready);
    await until(async () => expect((await harness.get("SparkConnect", "sql")).status.state).toBe(state));
  }
  await harness.apply(connect("unused", { firesteel: { sleepAfter: "1s" } }));
  await until(async () => expect((await harness.get("Pod", "unused-server")).spec.schedulingGates).toBeUndefined());
  await harness.reportServer("unused", "True");
  await until(async () => {
    const { status } = await harness.get("SparkConnect", "unused");
    expect(status.firesteel.application.applicationState.state).toBe("SUSPENDED");
  });
}

function summaryOf(object) {
  const { kind, metadata, status } = object;
  if (status?.observedGeneration !== metadata.generation)
    return metadata.generation === 1 ? `${kind} unseen` : undefined;
  if (kind !== "SparkApplication") return `${kind} ${status.state ?? reasonOf(object)}`;
  const isWorking = metadata.name === "idle" || Object.values(status.executorState ?? {}).includes("RUNNING");
  if (stateOf(object) === "RUNNING") return `RUNNING ${isWorking ? metadata.name : "without executors"}`;
  return stateOf(object) === "SUBMITTED" && metadata.name === "blocked" ? "SUBMITTED blocked" : stateOf(object);
}

it("the real kstatus and Argo CD's health checks judge every state of every kind correctly", async (test) => {
  const folder = mkdtempSync(join(tmpdir(), "firesteel-health-"));
  test.onTestFinished(() => rmSync(folder, { recursive: true }));
  const { data } = parse(readFileSync(inProject("examples/gitops/argo-cd-health.yaml"), "utf8"));
  const scripts = Object.entries<string>(data).map(([key, script]) => {
    writeFileSync(join(folder, key), script);
    return `${key.split("_")[1]}=${join(folder, key)}`;
  });
  scripts.push(
    `SparkApplication=${await moduleFolder(ARGO_CD)}/resource_customizations/sparkoperator.k8s.io/SparkApplication/health.lua`,
  );
  const tool = await healthTool();

  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  proxy.inject = ({ url }) =>
    url.pathname.endsWith("/unused-server/log") ? { text: "sessions=0 working=false quiet=60s" } : undefined;
  await harness.startOperator([], access);
  const versions: any[] = [];
  const stop = new AbortController();
  test.onTestFinished(() => stop.abort());
  for (const resource of KINDS.filter(({ optional }) => !optional)) {
    const options = {
      resource,
      namespaces: [harness.name],
      watchSeconds: 60,
      view: (object) => object,
      groupOf: () => "",
    };
    await new Informer(admin, pino({ level: "silent" }), {
      ...options,
      onChange: (_, object) => versions.push(object),
    }).start(stop.signal);
  }
  await goThroughStates(harness);

  await until(async () => {
    const observed = [...versions];
    const lines = await run(tool, scripts, { input: observed.map((object) => JSON.stringify(object)).join("\n") });
    const verdicts = lines
      .trim()
      .split("\n")
      .map((line, index) => `${summaryOf(observed[index]) ?? "edited"}: ${JSON.parse(line).join(", ")}`);
    // Argo CD ignores the generation, so until the operator has observed an edit, Argo CD judges the earlier state.
    expect(new Set(verdicts.map((line) => line.replace(/^(edited: \w+),.*/, "$1")))).toEqual(
      new Set([
        // A new application has no default status, since Kubeflow's SDK can read none that suits all the other tools.
        "SparkApplication unseen: Current, Progressing",
        "ScheduledSparkApplication unseen: InProgress, Progressing",
        "SparkConnect unseen: InProgress, Progressing",
        "edited: InProgress",
        ...["SUBMITTED", "SUBMITTED blocked", "PENDING_RERUN", "SUSPENDING", "SUSPENDED", "RESUMING"].map(
          (state) => `${state}: InProgress, Progressing`,
        ),
        "RUNNING without executors: Current, Progressing",
        "RUNNING job: Current, Healthy",
        "RUNNING idle: Current, Healthy",
        "COMPLETED: Current, Healthy",
        "INVALIDATING: InProgress, Missing",
        "FAILING: InProgress, Degraded",
        "SUBMISSION_FAILED: InProgress, Degraded",
        "FAILED: Failed, Degraded",
        "ScheduledSparkApplication Scheduled: Current, Healthy",
        "ScheduledSparkApplication Suspended: Current, Healthy",
        "ScheduledSparkApplication InvalidSpec: Failed, Degraded",
        "SparkConnect Provisioning: InProgress, Progressing",
        "SparkConnect Ready: Current, Healthy",
        "SparkConnect Sleeping: Current, Healthy",
        "SparkConnect NotReady: InProgress, Progressing",
        "SparkConnect Failed: Failed, Degraded",
      ]),
    );
  }, 30);
});

it("Argo CD's and Flux's own CRDs accept the GitOps examples", async () => {
  const crds = [`${await moduleFolder(ARGO_CD)}/manifests/crds/application-crd.yaml`];
  for (const module of FLUX) crds.push(`${await moduleFolder(module)}/config/crd/bases`);
  await kubectl(["apply", "--server-side", ...crds.map((path) => `--filename=${path}`)]);
  for (const [namespace, file] of [
    ["argocd", "argo-cd"],
    ["flux-system", "flux"],
  ]) {
    await kubectl(["create", "namespace", namespace!]);
    const applied = await until(
      () =>
        kubectl([
          "apply",
          "--dry-run=server",
          "--validate=strict",
          "--filename",
          inProject(`examples/gitops/${file}.yaml`),
        ]),
      30,
    );
    expect(applied).toContain("/spark-jobs created");
  }
});
