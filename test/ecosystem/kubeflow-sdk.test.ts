import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { installOperator } from "../e2e/install-operator.ts";
import { jobNamespace } from "../e2e/jobs.ts";
import { until } from "../support/cluster.ts";
import { merged } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { removeInstall, smallest } from "./bare-cluster.ts";
import { sdkEnvironment } from "./python-environments.ts";

const VENV = await sdkEnvironment();
beforeAll(() => installOperator(inject("cluster")));
afterAll(removeInstall);

async function sdk(test, namespace: string, scenario: string) {
  const env = {
    // The SDK reaches a Connect server through `kubectl port-forward`.
    PATH: [dirname(inject("cluster").kubectl), process.env.PATH].join(delimiter),
    PYTHONDONTWRITEBYTECODE: "",
  };
  const args = [join(import.meta.dirname, "kubeflow_sdk.py"), namespace, scenario];
  const { code, out, err } = await new Workspace(test).start(join(VENV, "bin/python"), args, env).ended;
  expect(code, err).toBe(0);
  return JSON.parse(out.trimEnd().split("\n").at(-1)!);
}

it("Kubeflow's SDK submits a function and a file, waits for each, and reads their logs", async (test) => {
  const ns = await jobNamespace(test);
  expect(await sdk(test, ns.name, "jobs")).toEqual([
    { status: "Completed", log: expect.stringContaining("sum 5050") },
    { status: "Failed", log: expect.stringContaining("ValueError: invalid literal for int()") },
  ]);
  await until(async () => expect(await ns.list("SparkApplication")).toEqual([]));
});

it("Kubeflow's SDK lists applications that it did not create, including those with no driver", async (test) => {
  const ns = await jobNamespace(test);
  const jobs = {
    pending: [{}, "ImagePullFailed"],
    waiting: [{ driver: { serviceAccount: "late" } }, "ServiceAccountMissing"],
    suspended: [{ suspend: true }, "Suspended"],
    invalid: [{ driver: { memory: "lots" } }, "InvalidSpec"],
  } as const;
  for (const [name, [spec, reason]] of Object.entries(jobs)) {
    await ns.apply(merged(smallest(name), { spec }));
    await ns.appWithReason(name, reason);
  }
  expect(await sdk(test, ns.name, "listing")).toEqual({
    pending: "Created",
    waiting: "Created",
    suspended: expect.not.stringMatching("Failed"),
    invalid: "Failed",
  });
});

it("Kubeflow's SDK starts a Connect server, and queries it", async (test) => {
  const ns = await jobNamespace(test);
  expect(await sdk(test, ns.name, "session")).toEqual({
    sum: 5050,
    state: "Ready",
    log: expect.stringContaining("Spark Connect server started"),
  });
  await until(async () => expect(await ns.list("Pod")).toEqual([]));
});
