import { chmodSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { buildBundle } from "../../../dev/build.ts";
import { application } from "../../support/manifests.ts";
import { Workspace } from "../../support/workspace.ts";

beforeAll(() => buildBundle().then(() => {}));

const DRY = "submit --dry-run -o json --image spark";
const manifest = (spec: object) => JSON.stringify(application("job", spec));
const FILES = {
  "a.py": "1",
  defaults: "spark.executor.instances 5\nspark.dynamicAllocation.enabled true\nspark.driver.cores 3",
  "sized.json": manifest({ driver: { cores: 2 }, executor: { instances: 4 } }),
  "on.json": manifest({ firesteel: { runOn: { kind: "SparkConnect", name: "a" } } }),
};

describe.concurrent("submit", () => {
  it.for([
    ["local:///a.py", "local[1]"],
    ["--driver-cores 4 local:///a.py", "local[4]"],
    ["--properties-file defaults local:///a.py", "local[3]"],
    ["-f sized.json", "local[2]"],
  ])("--driver-only %s gives %s, and no executors", async ([flags, master], test) => {
    const { out, err } = await new Workspace(test, FILES).run(`${DRY} --driver-only ${flags}`);
    const { driver, executor, dynamicAllocation } = JSON.parse(out).items[0].spec;
    expect([driver.kubernetesMaster, executor, dynamicAllocation, err]).toEqual([master, undefined, undefined, ""]);
  });

  it("--engine sets the field, and in a queue Kueue counts the undivided memory", async (test) => {
    const { out, err } = await new Workspace(test).run(
      `${DRY} --engine comet --executor-memory 4g --kueue-queue q local:///a.py`,
    );
    const { firesteel, executor } = JSON.parse(out).items[0].spec;
    const counted = executor.initContainers[0].resources.requests.memory;
    expect([firesteel, executor.memory, counted, err]).toEqual([{ engine: "comet" }, "4096m", "5734Mi", ""]);
  });

  it.for<[string, RegExp]>([
    [`${DRY} --driver-only --on connect/a a.py`, /remove it, or remove --on/],
    [`${DRY} --driver-only --num-executors 2 a.py`, /remove it, or remove --num-executors/],
    [
      `${DRY} --driver-only -c spark.kubernetes.driver.master=local a.py`,
      /remove it, or remove --conf spark.kubernetes.driver.master/,
    ],
    [`${DRY} --driver-only --executor-memory 8g a.py`, /remove it, or remove --executor-memory/],
    [`${DRY} --driver-only --executor-cores 4 a.py`, /remove it, or remove --executor-cores/],
    [`${DRY} --driver-only -f on.json`, /remove it, or remove spec.firesteel.runOn/],
    ["submit --driver-only --master local a.py", /--driver-only needs a cluster/],
    [`${DRY} --engine comet --on connect/a a.py`, /move it to that SparkConnect/],
    [`${DRY} --engine comet -f sized.json`, /no jar for Spark 4\.3\.0/],
    ["submit --engine comet --master local --driver-memory 600m a.py", /leaves a heap of 300 MiB/],
  ])("refuses %s", async ([line, sentence], test) => {
    expect(await new Workspace(test, FILES).refusal(line)).toMatch(sentence);
  });
});

describe.concurrent("a local run with Comet", () => {
  /** A Spark with these jars, whose spark-submit prints its properties file. */
  function runWith(test, jars: string[], flags = "") {
    const workspace = new Workspace(test, {
      ...FILES,
      ...Object.fromEntries(jars.map((jar) => [`spark/jars/${jar}`, ""])),
    });
    for (const program of ["java", "spark-submit"])
      chmodSync(workspace.save(`spark/bin/${program}`, '#!/bin/sh\n[ -z "$6" ] || cat "$6"\n'), 0o755);
    const home = `${workspace.folder}/spark`;
    return workspace.run(`submit --engine comet --master local --driver-memory 3g ${flags}a.py`, {
      SPARK_HOME: home,
      JAVA_HOME: home,
    });
  }

  it("divides the driver's memory, and names no path of the image", async (test) => {
    const { out } = await runWith(test, ["spark-core_2.13-4.1.4.jar", "comet.jar"]);
    for (const line of ["driver.memory=1536m", "offHeap.size=1536m", "plugins=org.apache.spark.CometPlugin"])
      expect(out).toContain(line);
    expect(out).not.toContain("/opt/comet");
  });

  it.for([
    ["mistyped.jar", 1],
    ["nowhere/*", 1],
    ["mistyped.jar:spark/jars/other.jar", 0],
    ["spark/jars/*", 0],
  ] as const)("with the class path %s exits with %i", async ([path, code], test) => {
    const ran = await runWith(test, ["spark-core_2.13-4.1.4.jar", "other.jar"], `--driver-class-path ${path} `);
    expect([ran.code, ran.err.includes("has no Comet")]).toEqual([code, code === 1]);
  });

  it.for<[string, RegExp]>([
    [
      "4.1.4",
      /^firesteel: This machine's Spark has no Comet; put the jar of .*spark4\.1_2\.13 .* into .*spark\/jars, .*\n$/,
    ],
    ["4.3.0", /^firesteel: Comet has no jar for this machine's Spark 4\.3\.0; .*\n$/],
  ])("is refused on a plain Spark %s", async ([version, sentence], test) => {
    expect(await runWith(test, [`spark-core_2.13-${version}.jar`])).toMatchObject({
      code: 1,
      err: expect.stringMatching(sentence),
    });
  });
});
