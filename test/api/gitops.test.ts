import { describe, expect, it } from "vitest";
import { kubectl, until } from "../support/cluster.ts";
import { application, connect, schedule } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

describe.concurrent("under GitOps", () => {
  it("the spec stays as applied except for CRD defaults, and a client- or server-side re-apply reruns nothing", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const manifest = application("job", { executor: { instances: 1 }, sparkConf: { "spark.task.cpus": 1 } });
    const apply = (...flags: string[]) =>
      kubectl([`--namespace=${harness.name}`, "apply", "--filename=-", ...flags], JSON.stringify(manifest));
    await apply();
    const driver = await harness.driver("job");
    await apply("--server-side");
    await harness.report(driver, 0);
    await harness.kubectl("wait", "--for=condition=Complete", "sparkapp/job", "--timeout=3m");
    await apply();
    await apply("--server-side", "--field-manager=another");
    const { metadata, spec } = await harness.app("job");
    expect([metadata.generation, spec]).toEqual([1, { mode: "cluster", type: "Scala", ...manifest.spec }]);
    expect(metadata.managedFields.filter(({ manager }) => manager === "firesteel")).toMatchObject([
      { subresource: "status" },
    ]);
  });

  it.for([
    ["SparkApplication", application],
    ["ScheduledSparkApplication", schedule],
    ["SparkConnect", connect],
  ] as const)("a %s loses whatever metadata its server-side applier drops", async ([kind, make], test) => {
    const { harness } = await Harness.withOperator(test);
    const { uid } = (await harness.create("ConfigMap", { metadata: { name: "owner" } })).metadata;
    const metadata = {
      labels: { a: "1" },
      annotations: { "example.test/b": "2" },
      finalizers: ["example.test/c"],
      ownerReferences: [{ apiVersion: "v1", kind: "ConfigMap", name: "owner", uid }],
    };
    const apply = (fields: object) =>
      kubectl(["apply", "--server-side", "-n", harness.name, "-f", "-"], JSON.stringify(make("job", {}, fields)));
    await apply(metadata);
    await until(async () =>
      expect(await harness.get(kind, "job")).toMatchObject({ metadata, status: { observedGeneration: 1 } }),
    );
    await apply({});
    expect(Object.keys((await harness.get(kind, "job")).metadata).filter((key) => key in metadata)).toEqual([]);
  });

  it("a move from client-side to server-side apply still removes what the manifest drops", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("job", { timeToLiveSeconds: 3600 }, { labels: { a: "1" } }));
    await harness.driver("job");
    await kubectl(["apply", "--server-side", "-n", harness.name, "-f", "-"], JSON.stringify(application("job")));
    const { metadata, spec } = await harness.app("job");
    expect([metadata.labels, spec.timeToLiveSeconds]).toEqual([undefined, undefined]);
  });

  it("the default time to live skips applications that a tool would recreate, and an explicit one draws a warning", async (test) => {
    const { harness } = await Harness.withOperator(test, "--default-time-to-live-seconds=1");
    await harness.apply(application("flux", {}, { labels: { "kustomize.toolkit.fluxcd.io/name": "jobs" } }));
    expect(await harness.app("flux")).toBeDefined();
    await kubectl(
      [`--namespace=${harness.name}`, "apply", "--server-side", "--field-manager=argocd-controller", "--filename=-"],
      JSON.stringify(application("argo")),
    );
    await harness.apply(
      application("warned", { timeToLiveSeconds: 3600 }, { annotations: { "argocd.argoproj.io/tracking-id": "jobs" } }),
    );
    await harness.apply(application("plain"));
    for (const name of ["flux", "argo", "warned"]) {
      await harness.report(await harness.driver(name), 0);
      await harness.appIn(name, "COMPLETED");
    }
    await harness.report(await harness.driver("plain"), 0);
    await until(async () => expect(await harness.app("plain")).toBeUndefined());
    expect((await harness.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual([
      "argo",
      "flux",
      "warned",
    ]);
    expect((await harness.events("warned", "SpecWarnings"))[0].message).toContain("Argo CD will put back");
  });
});
