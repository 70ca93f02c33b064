import { describe, expect, it } from "vitest";
import { COMET_SPARK_VERSION } from "../../src/spark/comet.ts";
import { reasonOf } from "../support/cluster.ts";
import { merged } from "../support/manifests.ts";
import { executorsOf, job, jobNamespace, proceed, RESTRICTED, report } from "./jobs.ts";

const onComet = (spec: object = {}) =>
  job(
    "job",
    merged(
      {
        script: "comet.py",
        image: `firesteel-spark:${COMET_SPARK_VERSION}-comet`,
        sparkVersion: COMET_SPARK_VERSION,
        sparkConf: { "spark.comet.convert.range.enabled": "true", "spark.sql.shuffle.partitions": "1" },
        executor: { instances: 1, memory: "2g" },
        firesteel: { engine: "comet" },
      },
      spec,
    ),
  );

describe.concurrent("a real job with the engine comet", () => {
  it("runs natively, in a restricted pod of the size that Spark alone would get, with the class-data archive", async (test) => {
    const ns = await jobNamespace(test);
    const securityContext = RESTRICTED;
    await ns.apply(onComet({ driver: { securityContext }, executor: { securityContext } }));
    const { rows, plan } = await report(ns, "job", "query");
    expect(rows).toEqual([
      [0, 249_500],
      [1, 250_000],
    ]);
    expect(plan).toMatch(/CometHashAggregate[^]*CometExchange/);
    const [{ metadata, spec }] = await executorsOf(ns);
    // 2048 MiB, and the 0.4 of them that a Python job has as overhead.
    expect(spec.containers[0].resources.limits.memory).toBe("2867Mi");
    const commandIn = (pod: string) => ns.kubectl("exec", pod, "--", "pgrep", "--list-full", "--exact", "java");
    expect(await commandIn(metadata.name)).toMatch(/-XX:SharedArchiveFile.*-Xmx1024m/);
    expect(await commandIn("job-driver")).toContain("-XX:SharedArchiveFile");
    await proceed(ns, "job");
    await ns.appIn("job", "COMPLETED");
  });

  it("gets more off-heap memory, and no more heap, after it has run out of that", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(
      onComet({
        arguments: ["join"],
        sparkConf: { "spark.memory.offHeap.size": "32m", "spark.task.maxFailures": "1" },
        executor: { memory: "1g" },
        restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 },
        firesteel: { onOutOfMemory: { factor: 4, maxMemory: "4g" } },
      }),
    );
    const { attempts } = (await ns.appIn("job", "COMPLETED")).status.firesteel;
    expect(attempts.map(({ reason, raisedMemory }) => [reason, raisedMemory])).toEqual([
      ["ExecutorOutOfOffHeap", undefined],
      ["Completed", 'executor.memory: 1120m, sparkConf["spark.memory.offHeap.size"]: 128m'],
    ]);
    expect(await report(ns, "job", "rows")).toBe(300_000);
  });

  it("fails with one sentence on an image without the jar", async (test) => {
    const ns = await jobNamespace(test);
    await ns.apply(job("job", { executor: { memory: "1g" }, sparkVersion: undefined, firesteel: { engine: "comet" } }));
    const app = await ns.appIn("job", "FAILED");
    expect(reasonOf(app), app.status.applicationState.errorMessage).toBe("CometUnavailable");
  });
});
