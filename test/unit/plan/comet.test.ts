import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { formatFinding } from "../../../src/api/finding.ts";
import { hashSpec } from "../../../src/api/spec-hash.ts";
import { toWorkload } from "../../../src/controllers/connect/workload.ts";
import { explain } from "../../../src/plan/explain.ts";
import { fieldsForKueue } from "../../../src/plan/kueue-quota.ts";
import { increaseMemory } from "../../../src/plan/memory-increase.ts";
import { Conf } from "../../../src/spark/conf-layers.ts";
import { memorySum, partOf } from "../../../src/spark/memory.ts";
import { SEED } from "../../support/arbitraries.ts";
import { WITH_COMET } from "../../support/comet.ts";
import { connect, JAVA_JOB, merged } from "../../support/manifests.ts";
import { planOf, render, renderServer } from "./planning.ts";

const comet = (spec = {}) => merged(WITH_COMET, spec);
const [SIZE, ENABLED] = ["spark.memory.offHeap.size", "spark.memory.offHeap.enabled"];
const MANAGER = "org.apache.spark.sql.comet.execution.shuffle.CometShuffleManager";
const ALONE = { driver: { kubernetesMaster: "local[2]" } };

describe("the settings", () => {
  it("turn Comet on, and keep the job's own plugins and class path", () => {
    const sparkConf = { "spark.plugins": "a.Plugin", "spark.driver.extraClassPath": "/a.jar" };
    const spec = { executor: { memory: "4g" }, sparkConf, sparkVersion: "4.1.4" };
    expect(render(comet(spec)).conf).toEqual({
      ...render(spec).conf,
      "spark.plugins": "a.Plugin,org.apache.spark.CometPlugin",
      "spark.driver.extraClassPath": "/a.jar:/opt/comet/*",
      "spark.executor.extraClassPath": "/opt/comet/*",
      "spark.shuffle.manager": MANAGER,
      "spark.comet.nativeLoadRequired": "true",
      [ENABLED]: "true",
      [SIZE]: "2048m",
      "spark.executor.memory": "2048m",
      "spark.executor.memoryOverhead": "1638m",
    });
  });

  it("are none for the engine spark", () => {
    expect(render({ firesteel: { engine: "spark" } }).objects).toEqual(render().objects);
  });

  it("outrank the administrator's defaults, and yield to a job that keeps its shuffle manager", () => {
    const settings = { defaultConf: { "spark.shuffle.manager": "a.Manager", [ENABLED]: "false" } };
    expect(render(comet(), { settings }).conf).toMatchObject({ "spark.shuffle.manager": MANAGER, [ENABLED]: "true" });
    const sparkConf = { "spark.shuffle.manager": "a.Manager", "spark.comet.shuffle.enabled": "false" };
    expect(render(comet({ sparkConf })).conf["spark.shuffle.manager"]).toBe("a.Manager");
  });

  it("reach a Connect server, which only an edit of the engine restarts", () => {
    expect(renderServer(WITH_COMET).conf["spark.shuffle.manager"]).toBe(MANAGER);
    const hashOf = (firesteel?: object) => hashSpec(toWorkload(connect("job", { firesteel })).spec);
    expect(hashOf({ sleepAfter: "0s" })).toBe(hashOf());
    expect(hashOf({ engine: "comet" })).not.toBe(hashOf());
  });
});

describe("memory", () => {
  const specs = fc
    .tuple(
      fc.integer({ min: 1500, max: 20_000 }).map((size) => ({ memory: `${size}m` })),
      fc.constantFrom<object>({}, { memoryOverhead: "700m" }, { memoryLimit: "64g" }),
      fc.constantFrom<object>({}, JAVA_JOB, { memoryOverheadFactor: "0.25" }),
      fc.constantFrom<object>(
        {},
        { [SIZE]: "1g" },
        { [SIZE]: "1g", [ENABLED]: "true" },
        { "spark.executor.pyspark.memory": "1g" },
      ),
      fc.constantFrom<"driver" | "executor">("driver", "executor"),
    )
    .map(([memory, more, job, sparkConf, role]) => ({
      role,
      spec: merged(
        { ...job, sparkConf, sparkVersion: "4.1.4", [role]: { ...memory, ...more } },
        role === "driver" ? ALONE : {},
      ),
    }));

  it("gives the pods, a PodGroup and Kueue the same sizes as without Comet, and Spark's driver agrees", async () => {
    const sizesOf = (spec: object) => {
      const { rendered, resolved } = planOf({ ...spec, batchScheduler: "volcano" });
      const pods = [rendered!.driver, rendered!.executorPreview].map((pod) => pod.spec.containers[0]?.resources);
      return { pods, group: rendered!.podGroup!.spec, kueue: fieldsForKueue(resolved!) };
    };
    await fc.assert(
      fc.property(specs, ({ spec, role }) => {
        expect(sizesOf(comet(spec))).toEqual(sizesOf(spec));
        const given = new Conf();
        for (const [key, value] of Object.entries<string>(render(comet(spec)).conf))
          given.set(key, value, { layer: "field" });
        const { memory } = planOf(comet(spec)).resolved!.roles[role];
        expect([given.get(`spark.${role}.memory`), given.get(SIZE)]).toEqual([
          `${memory.heap}m`,
          `${partOf(memory, "off-heap")}m`,
        ]);
        if (role === "executor")
          expect(memorySum(given, role).total).toBe(planOf(spec).resolved!.roles.executor.memory.total);
      }),
      { seed: SEED },
    );
  });

  it.for<[object, number[]]>([
    [{}, [2048, 2048, 1638]],
    [{ [SIZE]: "3g" }, [1024, 3072, 1638]],
    [{ [ENABLED]: "true" }, [2048, 2048, 1638]],
    [{ [SIZE]: "3g", [ENABLED]: "true" }, [4096, 3072, 1638]],
  ])("of 4g with %j is explained as %j", ([sparkConf, parts]) => {
    const { resolved, findings } = planOf(comet({ executor: { memory: "4g" }, sparkConf }));
    const shown = explain(resolved!).memory.executor.parts;
    const sizes = ["heap", "off-heap", "overhead"].map((name) => shown.find((part) => part.name === name)?.mebibytes);
    expect([sizes, findings]).toEqual([parts, []]);
  });

  it("grows in the one part that ran out, within the ceiling", async () => {
    const shortages = fc.record({
      field: fc.constantFrom("memory", "offHeap", "memoryOverhead"),
      ceiling: fc.integer({ min: 1, max: 90_000 }),
    });
    await fc.assert(
      fc.property(specs, shortages, ({ spec, role }, { field, ceiling }) => {
        const before = planOf(comet(spec)).resolved!;
        const { fields, fromMiB, toMiB } = increaseMemory(before, { role, field, maxMemory: `${ceiling}m` });
        const { memory, memoryLimit } = planOf(comet(spec), { raisedMemory: { [role]: fields } }).resolved!.roles[role];
        expect(memoryLimit ?? memory.total).toBe(toMiB);
        expect(toMiB).toBeLessThanOrEqual(Math.max(ceiling, fromMiB));
        expect(toMiB > fromMiB || ceiling <= fromMiB + 2).toBe(true);
        const growth = ["heap", "off-heap"].map((name) =>
          Math.sign(partOf(memory, name) - partOf(before.roles[role].memory, name)),
        );
        expect(growth).toEqual(["memory", "offHeap"].map((each) => Number(each === field && toMiB > fromMiB)));
      }),
      { seed: SEED },
    );
  });
});

describe("lint", () => {
  const findingsOf = (spec: object) =>
    planOf(comet(spec)).findings.map((finding) => `${finding.severity}: ${formatFinding(finding)}`);

  it.for<[object, RegExp]>([
    [
      { sparkVersion: "4.3.0" },
      /^error: spec.firesteel.engine is comet, which has no jar for Spark 4.3.0; use .* 4.1.4/,
    ],
    [{ firesteel: { engine: "velox" } }, /^error: spec.firesteel.engine .*comet/],
    [{ firesteel: { runOn: { kind: "SparkConnect", name: "a" } } }, /^error: .*move it to that SparkConnect/],
    [{ sparkConf: { "spark.comet.exec.enabled": "false" } }, /^warning: .*turns Comet off/],
    [{ firesteel: { runOn: { kind: "SparkCluster", name: "a" } } }, /^error: .*remove it, or drop runOn/],
    [{ sparkConf: { "spark.shuffle.manager": "sort" } }, /^error: .*needs its own shuffle manager/],
    [{ sparkConf: { [ENABLED]: "false" } }, /^error: .*only in off-heap memory/],
    [{ sparkConf: { "spark.sql.parquet.int96TimestampConversion": "true" } }, /^warning: .*turns Comet off/],
    [{ executor: { memory: "800m" } }, /^error: spec.executor.memory leaves a heap of 400 MiB .*write 1g or more/],
    [merged(ALONE, { driver: { memory: "512m" } }), /^error: spec.driver.memory leaves a heap of 256 MiB/],
    [{ sparkConf: { [SIZE]: "2g" } }, /^error: spec.executor.memory leaves a heap of 0 MiB .*write 2560m or more/],
    [{ sparkConf: { [SIZE]: "2048" } }, /^error: .*a bare number counts in bytes/],
    [{ sparkConf: { [SIZE]: "lots" } }, /^error: .*not a size/],
    [{ executor: { memory: "lots" } }, /^error: spec.executor.memory .*not a size/],
    [
      { executor: { memory: "4g" }, sparkConf: { "spark.executor.memory": "2g" } },
      /^warning: .*loses to spec.executor.memory/,
    ],
  ])("has one finding for %j", ([spec, finding]) => {
    expect(findingsOf(spec)).toEqual([expect.stringMatching(finding)]);
  });

  it.for<object>([
    {},
    { sparkVersion: undefined },
    ALONE,
    { driver: { memory: "512m" }, memoryOverheadFactor: "0.2" },
    { sparkConf: { "spark.executor.memoryOverheadFactor": "0.2", "spark.executor.memory": "2g" } },
    { sparkConf: { "spark.plugins": "org.apache.spark.CometPlugin", "spark.shuffle.manager": MANAGER } },
    { sparkConf: { "spark.comet.nativeLoadRequired": "false", "spark.comet.exec.strictFloatingPoint": "true" } },
  ])("has none for %j", (spec) => {
    expect(findingsOf(spec)).toEqual([]);
  });
});
