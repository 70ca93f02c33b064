import { expect, it } from "vitest";
import { OLDEST_SPARK_VERSION } from "../../dev/images/images.ts";
import { hostsIn, job, jobNamespace } from "./jobs.ts";

it("Pi runs on Spark 3.5 in client mode, with a warning that the driver is in a pod", async (test) => {
  const ns = await jobNamespace(test);
  await ns.apply(
    job("old", {
      image: `firesteel-spark:${OLDEST_SPARK_VERSION}`,
      sparkVersion: OLDEST_SPARK_VERSION,
      mode: "client",
    }),
  );
  await ns.appIn("old", "COMPLETED");
  const log = await ns.log("old-driver");
  expect(log).toContain(`Running Spark version ${OLDEST_SPARK_VERSION}`);
  expect(log).toMatch(/^Pi is roughly 3\.14/m);
  expect(hostsIn(log)).toEqual([expect.stringMatching(/-exec-1$/)]);
  expect(log).not.toMatch(/forbidden/i);
  expect((await ns.events("old", "SpecWarnings"))[0].message).toContain("runs with its driver in a pod");
});
