import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { parse } from "yaml";
import { inProject } from "../../dev/machine/paths.ts";
import { installOperator } from "../e2e/install-operator.ts";
import { executorsOf, jobNamespace } from "../e2e/jobs.ts";
import { type Namespace, until } from "../support/cluster.ts";
import { connect, merged } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { removeInstall } from "./bare-cluster.ts";
import { CLIENT_IMAGE } from "./connect-client/image.ts";

beforeAll(() => installOperator(inject("cluster")));
afterAll(removeInstall);

function startClient(ns: Namespace) {
  const client = {
    name: "client",
    image: CLIENT_IMAGE,
    command: ["sleep", "infinity"],
    volumeMounts: [{ name: "jobs", mountPath: "/jobs" }],
  };
  return ns.create("Pod", {
    metadata: { name: "client" },
    spec: {
      containers: [client],
      terminationGracePeriodSeconds: 0,
      volumes: [{ name: "jobs", configMap: { name: "jobs" } }],
    },
  });
}

it("pyspark-client queries the example's server through its Service, only with the token, and again after the pod is deleted", async (test) => {
  const ns = await jobNamespace(test);
  await ns.create("Secret", { metadata: { name: "connect-token" }, stringData: { token: "open-sesame" } });
  const sparkConf = {
    "spark.kubernetes.driver.request.cores": "100m",
    "spark.kubernetes.executor.request.cores": "100m",
    "spark.dynamicAllocation.executorIdleTimeout": "5s",
  };
  const small = { sparkConf, executor: { memory: "512m" }, dynamicAllocation: { maxExecutors: 1 } };
  await ns.apply(merged(parse(readFileSync(inProject("examples/connect.yaml"), "utf8")), { spec: small }));
  await startClient(ns);
  const ready = (...objects: string[]) => ns.kubectl("wait", "--for=condition=Ready", "--timeout=4m", ...objects);
  const query = async (token: string) =>
    JSON.parse(
      await ns.kubectl(
        "exec",
        "client",
        "--",
        "python3",
        "/jobs/query.py",
        `sc://connect-server:15002/;authorization=Bearer%20${token}`,
      ),
    );
  const answer = { sum: 5050, pods: [expect.stringMatching(/^connect-.*-exec-\d+$/)] };

  await ready("pod/client", "sparkconn/connect");
  expect(await executorsOf(ns)).toEqual([]);
  await expect(query("wrong")).rejects.toThrow("UNAUTHENTICATED");
  const first = await query("open-sesame");
  expect(first).toEqual(answer);
  await until(async () => expect(await executorsOf(ns), "an idle executor is released").toEqual([]));

  await ns.kubectl("delete", "pod", "connect-server");
  await until(async () =>
    expect((await ns.get("SparkConnect", "connect")).status.firesteel.application.executionAttempts).toBe(2),
  );
  await ready("sparkconn/connect");
  const second = await query("open-sesame");
  expect(second).toEqual(answer);
  expect(second.pods).not.toEqual(first.pods);

  const forwarding = new Workspace(test).spawn(`connect connect -n ${ns.name} --port 0 --with-token`);
  const [, address, token] = await forwarding.prints(/^export SPARK_REMOTE='sc:\/\/(localhost:\d+)\/;token=(.*)'$/m);
  expect(await askVersion(address, token)).toContain("4.3.0");
});

it("a quiet session keeps a server awake, which then sleeps until `firesteel connect` wakes it", async (test) => {
  const ns = await jobNamespace(test);
  const statusHas = (part: object) =>
    until(async () => expect((await ns.get("SparkConnect", "sql")).status).toMatchObject(part));
  const asleep = async () => {
    await statusHas({ state: "Sleeping" });
    await until(async () => expect(await ns.list("Pod", "sparkoperator.k8s.io/connect-name=sql")).toEqual([]));
  };
  const sleepAfter = (time: string) => {
    const small = { coreRequest: "100m", memory: "512m" };
    return ns.apply(
      connect("sql", {
        server: { ...small, serviceAccount: "spark-operator-spark" },
        executor: { ...small, instances: 1 },
        firesteel: { sleepAfter: time },
      }),
    );
  };
  await Promise.all([sleepAfter("1h"), startClient(ns)]);
  await ns.kubectl("wait", "--for=condition=Ready", "--timeout=4m", "pod/client", "sparkconn/sql");
  const forwarding = new Workspace(test).spawn(`connect sql -n ${ns.name} --port 0`);
  const [, address] = await forwarding.prints(/^export SPARK_REMOTE='sc:\/\/(localhost:\d+)'$/m);

  const session = ns.kubectl("exec", "client", "--", "python3", "/jobs/session.py", "sc://sql-server:15002");
  await until(async () =>
    expect(await ns.kubectl("logs", "sql-server", "-c", "session-reporter")).toMatch(/sessions=1 \S+ quiet=[1-9]/),
  );
  await sleepAfter("3s");
  await statusHas({ state: "Ready", firesteel: { sleep: { keptAwakeBy: "Session" } } });
  await ns.kubectl("exec", "client", "--", "touch", "/tmp/proceed");
  expect((await session).trim()).toMatch(/7$/);
  await asleep();

  expect(await askVersion(address, "")).toContain("4.3.0");
  await forwarding.prints(/The server sleeps, and is being woken/);
  await statusHas({ state: "Ready", firesteel: { sleep: { keptAwakeBy: "Session" } } });
  expect((await ns.events("sql", undefined, "SparkConnect")).filter(({ type }) => type === "Warning")).toEqual([]);
});

/** One gRPC call from this machine: an AnalyzePlanRequest with a session id and an empty spark_version. */
async function askVersion(address: string, token: string) {
  const message = Buffer.concat([Buffer.of(0x0a, 36), Buffer.from(randomUUID()), Buffer.of(0x52, 0)]);
  const session = http2.connect(`http://${address}`);
  const call = session.request({
    ":method": "POST",
    ":path": "/spark.connect.SparkConnectService/AnalyzePlan",
    "content-type": "application/grpc",
    te: "trailers",
    authorization: `Bearer ${token}`,
  });
  const answer = await call.end(Buffer.concat([Buffer.of(0, 0, 0, 0, message.length), message])).toArray();
  session.close();
  return Buffer.concat(answer).toString();
}
