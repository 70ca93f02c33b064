import { describe, expect, it } from "vitest";
import { FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { admin, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application, connect, merged } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const TOKEN = { secretKeyRef: { name: "connect-token", key: "token" } };
const env = [{ name: "SPARK_CONNECT_AUTHENTICATE_TOKEN", valueFrom: TOKEN }];
const SERVER = { image: "servers:1", server: { template: { spec: { containers: [{ name: "server", env }] } } } };

const job = (name: string, spec = {}, kind = "SparkConnect") =>
  application(name, merged({ image: undefined, firesteel: { runOn: { kind, name: "warm" } } }, spec));

async function serverPod(harness: Harness, earlier?) {
  return until(async () => {
    const pod = await harness.get("Pod", "warm-server");
    expect([pod.spec.schedulingGates, pod.metadata.uid === earlier?.metadata.uid]).toEqual([undefined, false]);
    return pod;
  });
}

async function withServer(test, spec = {}, ...flags: string[]) {
  const { harness, operator } = await Harness.withOperator(test, ...flags);
  await harness.apply(connect("warm", merged(SERVER, spec)));
  const server = await serverPod(harness);
  await harness.reportServer("warm", "True");
  return { harness, operator, server };
}

const reasonsOf = (app) => app.status.firesteel.attempts.map(({ reason }) => reason);

describe.concurrent("a job with runOn", () => {
  it("waits without a pod for a server that is missing, broken and then starting", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(job("job"));
    expect(stateOf(await harness.appWithReason("job", "ServerMissing"))).toBe("SUBMITTED");
    await harness.apply(connect("warm", merged(SERVER, { server: { memory: "lots" } })));
    const blocked = await harness.appWithReason("job", "ServerFailed");
    expect(blocked.status.applicationState.errorMessage).toContain("spec.server.memory");
    await harness.apply(connect("warm", SERVER));
    await harness.appWithReason("job", "ServerStarting");
    await serverPod(harness);
    expect(await harness.get("Pod", "job-driver")).toBeUndefined();

    await harness.reportServer("warm", "True");
    const driver = await harness.driver("job");
    expect(driver.spec.containers[0]).toMatchObject({
      image: "servers:1",
      env: expect.arrayContaining([{ name: "FIRESTEEL_CONNECT_TOKEN", valueFrom: TOKEN }]),
    });
    await harness.report(driver, 0);
    expect((await harness.appIn("job", "COMPLETED")).status.submissionAttempts).toBe(1);
  });

  it("fails at once for its own mistake, and for a missing server only at its timeout", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(job("wrong", { driver: { memory: "lots" } }));
    await harness.apply(job("late", { firesteel: { timeouts: { driverStart: "1s" } } }, "SparkCluster"));
    expect(reasonOf(await harness.appIn("wrong", "FAILED"))).toBe("InvalidSpec");
    const { status } = await harness.appIn("late", "FAILED");
    expect(status.applicationState.errorMessage).toMatch(/within 1s\. The operator does not serve SparkCluster/);
  });

  it("is given the port of the server's own Service, whatever an invalid edit says", async (test) => {
    const service = { metadata: { name: "front" }, spec: { ports: [{ port: 443, targetPort: 15002 }] } };
    const { harness } = await withServer(test, { server: { service } });
    await until(async () => expect((await harness.get("SparkConnect", "warm")).status.state).toBe("Ready"));
    await harness.apply(connect("warm", merged(SERVER, { server: { service: { spec: { ports: { port: 1 } } } } })));
    await harness.apply(job("job"));
    await harness.driver("job");
    const [{ data }] = await harness.list("ConfigMap", "sparkoperator.k8s.io/app-name=job");
    expect(JSON.parse(data["runner.job.json"]).connect.address).toBe(`front.${harness.name}.svc:443`);
  });

  it("is stopped when its server is replaced, even while the operator is down, and retried as after a disruption", async (test) => {
    const { harness, operator, server } = await withServer(test);
    const restartPolicy = { onFailureRetryInterval: 1 };
    await harness.apply(job("job", { restartPolicy, firesteel: { onDisruption: { retries: 1 } } }));
    await harness.apply(job("once"));
    const [first, once] = [await harness.driver("job"), await harness.driver("once")];
    await Promise.all([harness.report(first, "running"), harness.report(once, "running")]);
    await Promise.all([harness.appIn("job", "RUNNING"), harness.appIn("once", "RUNNING")]);
    await operator.stop();
    await harness.kubectl("delete", "pod", "warm-server");
    await harness.startOperator();

    expect(reasonOf(await harness.appIn("once", "FAILED"))).toBe("ServerRestarted");
    expect(await harness.get("Pod", "once-driver")).toBeUndefined();
    await serverPod(harness, server);
    await harness.reportServer("warm", "True");
    await harness.report(await harness.driver("job", first), 0);
    expect(reasonsOf(await harness.appIn("job", "COMPLETED"))).toEqual(["ServerRestarted", "Completed"]);
  });

  it("outlives a failed probe of its server, and takes an edit of runOn for an edit", async (test) => {
    const { harness } = await withServer(test);
    await harness.apply(job("job"));
    await harness.report(await harness.driver("job"), "running");
    await harness.appIn("job", "RUNNING");
    await harness.reportServer("warm", "False");
    await until(async () => expect((await harness.get("SparkConnect", "warm")).status.state).toBe("NotReady"));
    await harness.edit("job", { firesteel: { runOn: { name: "other" } } });
    expect(reasonsOf(await harness.appWithReason("job", "ServerMissing"))).toEqual(["SpecChanged"]);
  });

  it("blames an error on a server that was stopping, and a success on nobody", async (test) => {
    const { harness, operator, server } = await withServer(test);
    await Promise.all([harness.apply(job("failing")), harness.apply(job("done"))]);
    const drivers = [await harness.driver("failing"), await harness.driver("done")];
    await operator.stop();
    await new FakeKubelet((request) => admin.json(request), server).exit(143);
    await Promise.all([harness.report(drivers[0], 1), harness.report(drivers[1], 0)]);
    await harness.startOperator();
    expect(reasonOf(await harness.appIn("failing", "FAILED"))).toBe("ServerRestarted");
    await harness.appIn("done", "COMPLETED");
  });

  it("holds no place under the namespace's cap while it waits", async (test) => {
    const { harness } = await Harness.withOperator(test, "--max-running-applications-per-namespace=1");
    await harness.apply(job("waiting"));
    await harness.appWithReason("waiting", "ServerMissing");
    await harness.apply(application("own-pods"));
    await harness.report(await harness.driver("own-pods"), 0);
    await harness.appIn("own-pods", "COMPLETED");
    await harness.apply(connect("warm", SERVER));
    await serverPod(harness);
    await harness.reportServer("warm", "True");
    await harness.driver("waiting");
    await until(async () => expect(await harness.events("waiting", "SparkApplicationSubmitted")).toHaveLength(1));
    expect(await harness.events("waiting", "Queued")).toEqual([]);
  });

  it("is made by submit --on, which finds the kind and refuses a name that nothing has", async (test) => {
    const { harness } = await withServer(test);
    const workspace = new Workspace(test, { "job.py": "print(1)" });
    const submit = (name: string) => `submit -n ${harness.name} --no-wait --on ${name} job.py`;
    expect(await workspace.refusal(submit("warn"))).toMatch(
      /no Connect server or standalone cluster warn .*did you mean warm\?/,
    );
    expect(await workspace.refusal(submit("sc://warm:15002"))).toContain("takes a name, and not an address");
    const { code, err } = await workspace.run(submit("warm"));
    expect([code, err]).toEqual([0, expect.stringMatching(/^Created application\/job [^\n]*\n$/)]);
    expect((await harness.app("job")).spec.firesteel.runOn).toEqual({ kind: "SparkConnect", name: "warm" });
    await harness.driver("job");
    expect(await workspace.refusal(`logs -n ${harness.name} job --executor 1`)).toContain(
      "logs connect/warm --executor",
    );
  });
});
