// The command when it is invoked as `spark-submit`, for the scripts and tools that call that.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { application } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

async function setUp(test) {
  const [{ harness }, workspace] = [await Harness.withOperator(test), new Workspace(test)];
  const link = join(workspace.folder, "spark-submit");
  symlinkSync(BUNDLE, link);
  const where = `--master k8s --deploy-mode cluster -c spark.kubernetes.namespace=${harness.name}`;
  return {
    harness,
    sparkSubmit: (line: string) => workspace.start(process.execPath, [link, ...`${where} ${line}`.split(" ")]),
  };
}

describe.concurrent("spark-submit", () => {
  it.for([0, 3])("names the driver as soon as it exists, and ends with its exit code, %i", async (code, test) => {
    const { harness, sparkSubmit } = await setUp(test);
    const run = sparkSubmit("--image spark --name night-load local:///job.py");
    await run.prints(/^pod name: night-load-driver$/m);
    await harness.report(await harness.driver("night-load"), code);
    expect(await run.ended).toMatchObject({
      code,
      err: expect.stringMatching(new RegExp(`\\nexit code: ${code}\\n$`)),
    });
  });

  it("returns with the driver's name when waitAppCompletion is false", async (test) => {
    const { sparkSubmit } = await setUp(test);
    const run = sparkSubmit("--image spark -c spark.kubernetes.submission.waitAppCompletion=false local:///etl.py");
    expect(await run.ended).toMatchObject({
      code: 0,
      err: expect.stringContaining("submission ID spark:etl-driver\n"),
    });
  });

  it("--kill deletes only the application whose driver has that name, and treats an empty namespace as unset", async (test) => {
    const { harness, sparkSubmit } = await setUp(test);
    for (const name of ["etl", "etl-driver"]) {
      await harness.apply(application(name));
      await harness.driver(name);
    }
    expect((await sparkSubmit("--kill :etl-driver").ended).out).toBe("application/etl deleted\n");
    expect((await harness.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual(["etl-driver"]);
  });
});
