import { describe, expect, inject, it } from "vitest";
import { OperatorProcess } from "../../dev/harness/operator-process.ts";
import { admin, stateOf, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

async function behindProxy(test, ...flags: string[]) {
  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  const operator = await harness.startOperator(flags, access);
  await until(() => expect(proxy.calls.filter(({ isWatch }) => isWatch)).toHaveLength(7));
  return { harness, proxy, access, operator };
}

async function runsToTheEnd(harness: Harness, name = "job") {
  await harness.apply(application(name));
  await harness.report(await harness.driver(name), 0);
  expect((await harness.appIn(name, "COMPLETED")).status.submissionAttempts).toBe(1);
}

describe.concurrent("the operator", () => {
  it("serves health, readiness and metrics, logs JSON, and shuts down cleanly", async (test) => {
    const { harness, operator } = await Harness.withOperator(test);
    await runsToTheEnd(harness);
    expect(await operator.get("/healthz")).toEqual({ code: 200, body: "ok\n" });
    expect(await operator.get("/readyz")).toEqual({ code: 200, body: "ok\n" });
    await until(async () =>
      expect((await operator.get("/metrics")).body).toContain('firesteel_applications{state="COMPLETED"} 1'),
    );
    expect(await operator.stop("SIGTERM")).toBe(0);
    expect(operator.log).toContainEqual(
      expect.objectContaining({ level: "info", msg: "state changed", name: "job", state: "COMPLETED" }),
    );
    expect(operator.log.at(-1)?.msg).toBe("stopped");
  });

  it("takes the command line of Kubeflow's controller, and says which flags do nothing", async (test) => {
    const ignored = [
      "--zap-encoder=console",
      "--workqueue-ratelimiter-max-delay=6h",
      "--pprof-bind-address=:6060",
      "--submitter-url=a",
    ];
    const flags = [
      "--zap-log-level=info",
      "--enable-metrics=true",
      "--metrics-prefix=",
      "--secure-metrics=false",
      "--kube-api-qps=20",
      "--max-tracked-executor-per-app=1",
    ];
    const { harness, operator } = await Harness.withOperator(test, ...ignored, ...flags);
    await harness.apply(application("job"));
    const driver = await harness.driver("job");
    await harness.addExecutor(driver, 2);
    const { metadata } = await harness.addExecutor(driver, 1);
    expect(
      Object.keys(
        (await harness.appWhen("job", ({ status }) => status.executorState[metadata.name])).status.executorState,
      ),
    ).toHaveLength(1);
    expect(new Set(operator.log.map(({ flag }) => flag))).toEqual(
      new Set([undefined, ...ignored.map((flag) => flag.split("=")[0])]),
    );
  });

  it("is alive but not ready while the API server fails, says why, and still stops", async (test) => {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    proxy.inject = () => 500;
    const operator = harness.spawnOperator([], access);
    await operator.logged("waiting for the cluster");
    expect((await operator.get("/healthz")).code).toBe(200);
    expect(await operator.get("/readyz")).toEqual({ code: 503, body: expect.stringContaining("an injected fault") });
    expect(await operator.stop("SIGTERM")).toBe(0);
  });

  it.for(["reset", "expire", "silence"] as const)("recovers from watches that are broken by: %s", async (how, test) => {
    const { harness, proxy } = await behindProxy(
      test,
      how === "silence" ? "--watch-timeout=3s" : "--watch-timeout=10m",
    );
    proxy.breakWatches(how);
    await runsToTheEnd(harness);
    const lists = proxy.calls.filter(({ url, isWatch }) => url.pathname.endsWith("/sparkapplications") && !isWatch);
    expect(lists).toHaveLength(how === "expire" ? 2 : 1);
    for (const { url } of proxy.calls.filter(({ isWatch }) => isWatch))
      expect(url.searchParams.get("allowWatchBookmarks")).toBe("true");
  });

  it("notices a driver that was deleted while its watch was down", async (test) => {
    const { harness, proxy } = await behindProxy(test);
    await harness.apply(application("job"));
    await harness.driver("job");
    proxy.inject = ({ isWatch }) => (isWatch ? 410 : undefined);
    proxy.breakWatches("reset");
    await harness.kubectl("delete", "pod", "job-driver");
    await harness.appWithReason("job", "DriverDeleted");
  });

  it.for([429, 500, 503])("uses up no retry when each kind of request first gets %i", async (code, test) => {
    const { harness, proxy } = await behindProxy(test);
    const failedOnce = new Set();
    proxy.inject = ({ method, url }) => {
      const kind = `${method} ${url.pathname}`;
      return failedOnce.has(kind) || !failedOnce.add(kind) ? undefined : code;
    };
    proxy.breakWatches("reset");
    await runsToTheEnd(harness);
  });

  it.for([
    [403, 'pods "job-driver" is forbidden: not yet ready to handle request'],
    [422, "ValidatingAdmissionPolicy 'p' denied request: paramKind kind `Team` not yet synced to use for admission"],
  ] as const)("waits for an API server that has just started and refuses with %i", async ([code, message], test) => {
    const { harness, proxy } = await behindProxy(test);
    proxy.inject = ({ method, url }) =>
      method === "POST" && url.pathname.endsWith("/pods") ? { code, message } : undefined;
    await harness.apply(application("job"));
    await harness.appWithReason("job", "ApiServerError");
    proxy.inject = () => undefined;
    await runsToTheEnd(harness);
  });

  it("asks again for the log of a driver that has failed, before it names the cause", async (test) => {
    const { harness, proxy } = await behindProxy(test);
    const isLog = ({ url }) => url.pathname.endsWith("/log") && url.searchParams.has("tailLines");
    proxy.inject = (call) => (isLog(call) && proxy.calls.filter(isLog).length < 3 ? 500 : undefined);
    await harness.apply(application("job"));
    await harness.report(await harness.driver("job"), 1);
    await harness.appIn("job", "FAILED");
    expect(proxy.calls.filter(isLog).length).toBeGreaterThanOrEqual(3);
  });

  it.for([
    ["PATCH", "/pods/job-driver", "scheduling gate"],
    ["DELETE", "/pods/job-driver", "delete a pod"],
    ["GET", "/pods", "list the application's pods"],
    ["DELETE", "-conf", "last attempt's objects"],
  ])("reports a refused %s of %s, and continues once the request is allowed", async ([verb, ending, message], test) => {
    const { harness, proxy } = await behindProxy(test);
    proxy.inject = ({ method, url, isWatch }) =>
      method === verb && url.pathname.endsWith(ending) && !isWatch ? 403 : undefined;
    await harness.apply(application("job"));
    const first = verb === "PATCH" ? undefined : await harness.driver("job");
    if (first) await harness.edit("job", { arguments: ["2"] });
    const { status } = await harness.appWithReason("job", "RequestRefused");
    expect(status.applicationState.errorMessage).toContain(message);
    proxy.inject = () => undefined;
    await harness.driver("job", first);
    await harness.appWithReason("job", "Submitted");
  });

  it("gives up on a request that is never answered, and serves other applications meanwhile", async (test) => {
    const { harness, proxy } = await behindProxy(test);
    let hung = 0;
    proxy.inject = ({ url }) => (url.pathname.endsWith("/slow/status") && hung++ === 0 ? "hang" : undefined);
    await harness.apply(application("slow"));
    await runsToTheEnd(harness, "quick");
    await harness.driver("slow");
    expect(hung).toBeGreaterThan(1);
  });

  it("reads its token again when the old one is refused", async (test) => {
    const harness = await Harness.of(test);
    const operator = harness.spawnOperator([], { ...inject("operator"), token: "expired" });
    await operator.logged("waiting for the cluster");
    operator.setAccess(inject("operator"));
    await runsToTheEnd(harness);
  });

  it("lists in pages, and lets no namespace's flood starve another", async (test) => {
    const [flooded, quiet] = [await Harness.of(test), await Harness.of(test)];
    const names = Array.from({ length: 520 }, (_, index) => `flood-${index}`);
    for (let next = 0; next < names.length; next += 20) {
      await Promise.all(
        names
          .slice(next, next + 20)
          .map((name) => flooded.create("SparkApplication", application(name, { image: "" }))),
      );
    }
    await quiet.apply(application("job"));
    const { proxy, access } = await quiet.startProxy();
    const operator = new OperatorProcess(access, [
      `--namespaces=${flooded.name},${quiet.name}`,
      "--controller-threads=2",
    ]);
    test.onTestFinished(async () => {
      await operator.stop();
      await admin.text({ method: "DELETE", path: flooded.path("SparkApplication") });
    });
    await quiet.driver("job");
    await until(async () =>
      expect(stateOf(await flooded.app("flood-99")), "the last of the second page").toBe("FAILED"),
    );
    expect(proxy.calls.some(({ url }) => url.searchParams.has("continue"))).toBe(true);
    const statusWrites = proxy.calls.filter(({ method }) => method === "PUT");
    expect(statusWrites.findIndex(({ url }) => url.pathname.includes(quiet.name))).toBeLessThan(260);
  });
});
