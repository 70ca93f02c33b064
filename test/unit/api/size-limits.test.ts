import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";
import { formatFinding } from "../../../src/api/finding.ts";
import { LIMITS } from "../../../src/api/size-limits.ts";
import { hashSpec } from "../../../src/api/spec-hash.ts";
import { planSchedule } from "../../../src/controllers/schedule/plan.ts";
import { checkSchedule } from "../../../src/controllers/schedule/validate.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/operator-settings.ts";
import { schedule } from "../../support/manifests.ts";
import { SimulatedSchedule } from "../controllers/schedule/simulated-schedule.ts";
import { ATTEMPT, planOf, planServer, render } from "../plan/planning.ts";
import { SimulatedCluster } from "../workload/simulated-cluster.ts";

const many = <T>(count: number, item: (at: number) => T) => Array.from({ length: count }, (_, at) => item(at));
const settings = (count: number, value = "1") => Object.fromEntries(many(count, (at) => [`spark.shop.k${at}`, value]));
const nested = (depth: number) => many(depth, () => 0).reduce((x) => ({ x }), {});
const deep = (depth: number) => ({ template: { spec: { containers: [], x: nested(depth) } } });
const claims = (count: number) =>
  Object.fromEntries(
    many(count, (at) =>
      ["mount.path", "options.claimName", "options.storageClass", "options.sizeLimit"].map((option) => [
        `spark.kubernetes.driver.volumes.persistentVolumeClaim.v${at}.${option}`,
        "1",
      ]),
    ).flat(),
  );

describe("a manifest", () => {
  it.for<[string, object]>([
    ["spec.driver.template.spec.x.x.x.x is past the limit of 64 levels", { driver: deep(9000) }],
    ["spec.sparkConf is past the limit of 10,000 entries", { sparkConf: settings(10_001) }],
    ["spec.arguments is past the limit of 5,000 items", { arguments: many(5001, String) }],
    ["spec.volumes is past the limit of 50,000 values", { volumes: many(100, () => settings(600)) }],
    ["spec.sparkConf is past the limit of 1,500,000 characters", { sparkConf: settings(10, "x".repeat(200_000)) }],
    [
      "spec.driver.coreRequest is past the limit of 250,000 characters",
      { driver: { coreRequest: "1".repeat(250_001) } },
    ],
    ['kkk..."] is past the limit of 1,024 characters in a key', { sparkConf: { ["k".repeat(1025)]: "" } }],
    ["spec.sparkVersion is past the limit of 256 characters", { sparkVersion: "4".repeat(257) }],
    ["spec.volumes[0].name is past the limit of 256 characters", { volumes: [{ name: "v".repeat(257) }] }],
    ["spec.driver.sidecars is past the limit of 100 items", { driver: { sidecars: many(101, () => ({})) } }],
    [
      "spec.driverIngressOptions is past the limit of 32 items",
      { driverIngressOptions: many(33, (at) => ({ servicePort: at + 1 })) },
    ],
    [
      '["spark.local.dir"] is past the limit of 256 folders',
      { sparkConf: { "spark.local.dir": many(257, String).join() } },
    ],
    ['v256.mount.path"] is past the limit of 256 claims', { sparkConf: claims(257) }],
  ])("is refused with nothing but: %s", ([message, spec]) => {
    const { findings, resolved } = planOf(spec);
    expect([findings, resolved]).toMatchObject([[{ severity: "error", code: "too-large" }], undefined]);
    expect(formatFinding(findings[0]!)).toContain(message);
  });

  it("is held to the limits as a schedule, as a server, and in its spark-defaults.conf", () => {
    const ofSchedule = (spec: object) =>
      planSchedule(schedule("job", spec), { attempt: ATTEMPT, settings: DEFAULT_SETTINGS });
    const confFiles = { "spark-defaults.conf": many(10_001, (at) => `spark.k${at} 1`).join("\n") };
    const plans = [
      ofSchedule({ schedule: `${"*,".repeat(600)}* * * * *` }),
      ofSchedule({ template: { driver: deep(100) } }),
      planServer({ server: deep(100) }),
      planOf({ sparkConfigMap: "conf" }, { confFiles }),
    ];
    expect(plans.map(({ findings }) => findings.map(({ code, path }) => `${code} ${path[1]}`))).toEqual(
      ["schedule", "template", "server", "sparkConfigMap"].map((field) => [`too-large ${field}`]),
    );
  });

  it("with 2,000 settings and 200 volumes is well within the limits", () => {
    const volumeMounts = many(200, (at) => ({ name: `v${at}`, mountPath: `/v${at}` }));
    const volumes = volumeMounts.map(({ name }) => ({ name, emptyDir: {} }));
    const spec = { sparkConf: settings(2000), volumes, driver: { volumeMounts }, executor: { volumeMounts } };
    expect(planOf(spec).findings).toEqual([]);
    expect(render(spec).template.spec.volumes).toEqual(volumes);
  });
});

describe("an application that is past a limit", () => {
  const large = { sparkConf: settings(10_001) };
  const refusedEdit = ({ app }) => app.status.conditions.find(({ type }) => type === "EditRefused")?.message;

  function running() {
    const cluster = new SimulatedCluster({}).settle();
    cluster.changePod(cluster.driver!, { started: true, phase: "Running", node: "a" });
    return cluster.settle();
  }

  it("and was started before the limit runs to its end, with no warning", () => {
    const cluster = running();
    cluster.app.spec = large;
    cluster.app.status.firesteel.specHash = hashSpec(large);
    const { status } = cluster.app;
    expect(cluster.settle().app.status).toBe(status);
    cluster.exit(cluster.driver!, 0);
    expect([cluster.settle().state, cluster.released.length, refusedEdit(cluster)]).toEqual([
      "COMPLETED",
      1,
      undefined,
    ]);
  });

  it("by an edit runs on and says so, also once the edit is taken back", () => {
    const cluster = running();
    cluster.edit({ driver: deep(9000) });
    expect(refusedEdit(cluster.settle())).toMatch(/starts nothing: spec\.driver.* limit of 64/);
    cluster.edit({ driver: undefined });
    expect([refusedEdit(cluster.settle()), cluster.state, cluster.released.length]).toEqual([undefined, "RUNNING", 1]);
  });

  it("can still be suspended", () => {
    const cluster = running();
    cluster.edit({ ...large, suspend: true });
    expect(cluster.settle().state).toMatch(/^SUSPEND/);
  });
});

describe("a schedule", () => {
  it.for(["1ms", "999ms", "1ns"])("may not tick every %s", (interval) => {
    const findings = [...checkSchedule(schedule("job", { schedule: `@every ${interval}` }).spec)];
    expect(findings.map(formatFinding)).toEqual([expect.stringContaining("below the limit of 1s")]);
  });

  it("that was checked before a limit existed is held to that limit", () => {
    const job = new SimulatedSchedule().after(0);
    job.schedule.spec.schedule = `${"*,".repeat(600)}* * * * *`;
    expect(job.after(60).status.reason).toContain("limit of 1,024");
  });

  it("waits while it has 500 unfinished runs", () => {
    const job = new SimulatedSchedule().after(0);
    for (let run = 1; run < LIMITS.unfinishedRuns; run++) job.addRun({ name: `job-${run}` });
    expect(job.after(60).after(60).released).toHaveLength(1);
    expect(job.status.reason).toContain("one of its 500 unfinished runs");
    expect(job.end(job.runs[0]!, "Completed").after(1).released).toHaveLength(2);
  });
});

it("has each limit in the table of the security page", () => {
  const page = readFileSync(inProject("docs/security.md"), "utf8").split("## Limits")[1]!;
  const shown = [...page.matchAll(/^\| [^|]+ \| ([\d,]+)[^|]* \|/gm)].map(([, number]) =>
    Number(number!.replaceAll(",", "")),
  );
  expect(shown.slice(0, Object.keys(LIMITS).length)).toEqual(Object.values(LIMITS));
});
