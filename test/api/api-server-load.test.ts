// Which requests the operator makes to the API server, and how many. Its speed is measured by dev/bench.
import { describe, expect, it } from "vitest";
import { until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

async function withDriver(test) {
  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  await harness.startOperator([], access);
  await harness.apply(application("job"));
  return { harness, proxy, driver: await harness.driver("job") };
}

describe.concurrent("the operator", () => {
  it("reads no ConfigMap, and no pod or Service without its labels, to submit a job", async (test) => {
    const { proxy } = await withDriver(test);
    const reads = proxy.calls.filter(({ method, url }) => method === "GET" && url.pathname.startsWith("/api/v1"));
    const scopes = reads.map(({ url: { pathname, searchParams } }) =>
      [pathname.split("/").at(-1), searchParams.get("labelSelector") ?? searchParams.get("fieldSelector")].join(" "),
    );
    expect([...new Set(scopes)].sort()).toEqual([
      "events type=Warning,involvedObject.kind=Pod",
      "pods sparkoperator.k8s.io/app-name",
      "pods sparkoperator.k8s.io/connect-name",
      "services sparkoperator.k8s.io/connect-name,!spark-app-selector",
    ]);
  });

  it("writes status at most once a second, however many executors change", async (test) => {
    const { harness, proxy, driver } = await withDriver(test);
    await harness.report(driver, "running");
    await harness.appIn("job", "RUNNING");
    const [earlier, start] = [proxy.calls.length, performance.now()];
    for (let number = 1; number <= 60; number++)
      await harness.report(await harness.addExecutor(driver, number), "running");
    await harness.appWhen(
      "job",
      ({ status }) => Object.values(status.executorState).join() === Array(60).fill("RUNNING").join(),
    );
    const writes = proxy.calls.slice(earlier).filter(({ isWrite }) => isWrite);
    expect(writes.length).toBeLessThanOrEqual((performance.now() - start) / 1000 + 1);
  });

  it("waits as long as Retry-After says", async (test) => {
    const { harness, proxy } = await withDriver(test);
    const tries: number[] = [];
    proxy.inject = ({ method, url }) =>
      method === "POST" && url.pathname.endsWith("/configmaps") && tries.push(performance.now()) === 1
        ? 429
        : undefined;
    await harness.apply(application("second"));
    await until(() => expect(tries).toHaveLength(2));
    expect(tries[1]! - tries[0]!).toBeGreaterThanOrEqual(990);
  });
});
