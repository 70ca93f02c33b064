import { describe, expect, inject, it } from "vitest";
import { kubeconfigFor } from "../../dev/harness/operator-process.ts";
import { conditionOf, until } from "../support/cluster.ts";
import { application, connect } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const serverPod = (harness: Harness, earlier?) =>
  until(async () => {
    const pod = await harness.get("Pod", "sql-server");
    expect([pod.spec.schedulingGates, pod.metadata.uid === earlier?.metadata.uid]).toEqual([undefined, false]);
    return pod;
  });

const inState = (harness: Harness, state: string, more = {}) =>
  until(async () => {
    const current = await harness.get("SparkConnect", "sql");
    expect(current.status).toMatchObject({ state, observedGeneration: current.metadata.generation, ...more });
    return current;
  });

describe.concurrent("a SparkConnect", () => {
  it("is Ready only while its server is, and is restored behind the same Service", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(connect("sql"));
    const first = await serverPod(harness);
    await harness.reportServer("sql", "False");
    await inState(harness, "Provisioning", {
      server: { podName: "sql-server", podIp: "10.0.0.7", serviceName: "sql-server" },
    });
    await harness.reportServer("sql", "True");
    const executor = await harness.addExecutor(first, 1);
    expect(conditionOf(await inState(harness, "Ready", { executors: { pending: 1 } }), "ServerPodReady").status).toBe(
      "True",
    );
    const service = await harness.get("Service", "sql-server");
    await harness.kubectl("annotate", "service", "sql-server", "example.test/added=later");
    await harness.reportServer("sql", "False");
    await inState(harness, "NotReady");

    await harness.kubectl("delete", "pod", "sql-server");
    await serverPod(harness, first);
    expect(await harness.get("Pod", executor.metadata.name)).toBeUndefined();
    expect(await harness.get("Service", "sql-server")).toMatchObject({
      metadata: { uid: service.metadata.uid, annotations: { "example.test/added": "later" } },
      spec: { clusterIP: service.spec.clusterIP },
    });
    expect(await harness.contents()).toHaveLength(4);
    await harness.kubectl("delete", "sparkconn", "sql");
    await until(async () => expect(await harness.contents()).toEqual([]));
  });

  it("gets a new pod on an edit, but not on an edit of its Service, and leaves an application of the same name alone", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(application("sql"));
    await harness.apply(connect("sql"));
    const [driver, first] = [await harness.driver("sql"), await serverPod(harness)];
    const service = { metadata: { name: "front" } };
    await harness.apply(connect("sql", { server: { service } }));
    await inState(harness, "Provisioning", { server: { serviceName: "front" } });
    expect([await harness.get("Service", "sql-server"), (await serverPod(harness)).metadata.uid]).toEqual([
      undefined,
      first.metadata.uid,
    ]);

    await harness.apply(connect("sql", { sparkVersion: "4.0.1", server: { service, memory: "2g" } }));
    const second = await serverPod(harness, first);
    expect(second.spec.containers[0].resources.requests.memory).toBe("2432Mi");
    expect(second.metadata.labels).toMatchObject((await harness.get("Service", "front")).spec.selector);
    expect((await harness.driver("sql")).metadata.uid).toBe(driver.metadata.uid);
  });

  it("gets a deleted Service back, and keeps a working server and Service through bad edits", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(connect("sql"));
    const pod = await serverPod(harness);
    await harness.reportServer("sql", "True");
    await inState(harness, "Ready");
    await harness.kubectl("delete", "service", "sql-server");
    await until(async () => expect(await harness.get("Service", "sql-server")).toBeDefined());

    const edits = {
      EndpointFailed: { service: { metadata: { name: "front" }, spec: { type: "Loadbalancer" } } },
      InvalidSpec: { memory: "lots" },
      ServerPodReady: {},
    };
    for (const [reason, server] of Object.entries(edits)) {
      await harness.apply(connect("sql", { server }));
      const current = await inState(harness, "Ready", { server: { serviceName: "sql-server" } });
      expect(conditionOf(current, "Ready")).toMatchObject({
        reason,
        status: reason === "ServerPodReady" ? "True" : "False",
      });
    }
    expect((await serverPod(harness)).metadata.uid).toBe(pod.metadata.uid);
    await harness.report({ metadata: { ...pod.metadata, labels: { "spark-role": "driver" } } }, 0);
    await inState(harness, "NotReady", { firesteel: { application: { firesteel: { failures: 1 } } } });
  });

  it("says why it has failed or is waiting, with its own field names", async (test) => {
    const { harness } = await Harness.withOperator(test);
    await harness.apply(connect("sql", { server: { memory: "lots" } }));
    expect(conditionOf(await inState(harness, "Failed"), "Stalled").message).toContain("spec.server.memory");
    await harness.apply(connect("sql", { server: { template: { spec: { serviceAccountName: "absent" } } } }));
    await until(async () =>
      expect(await harness.kubectl("get", "sparkconn")).toMatch(/NotReady +ServiceAccountMissing/),
    );
  });

  it("adopts the server that Kubeflow started, and keeps the Service when that pod is deleted", async (test) => {
    const harness = await Harness.of(test);
    const { apiVersion, kind, metadata } = await harness.create("SparkConnect", connect("sql"));
    const labels = {
      "sparkoperator.k8s.io/connect-name": "sql",
      "spark-role": "connect-server",
      "spark-version": "4.0.0",
    };
    const theirs = {
      name: "sql-server",
      labels,
      ownerReferences: [{ apiVersion, kind, name: "sql", uid: metadata.uid }],
    };
    const service = await harness.create("Service", {
      metadata: theirs,
      spec: { selector: labels, ports: [{ port: 15002 }] },
    });
    const pod = await harness.create("Pod", {
      metadata: theirs,
      spec: { containers: [{ name: "spark-kubernetes-driver", image: "spark" }] },
    });
    await harness.reportServer("sql", "True");
    await harness.startOperator();
    await inState(harness, "Ready");
    expect((await serverPod(harness)).metadata.uid).toBe(pod.metadata.uid);
    await harness.kubectl("delete", "pod", "sql-server");
    const ours = await serverPod(harness, pod);
    const now = await harness.get("Service", "sql-server");
    expect(now.metadata.uid).toBe(service.metadata.uid);
    expect(ours.metadata.labels).toMatchObject(now.spec.selector);
  });
});

describe.concurrent("a SparkConnect with sleepAfter", () => {
  const UNUSED = "sessions=0 working=false quiet=86400s\n";
  const sleepy = (sleepAfter: string) => connect("sql", { firesteel: { sleepAfter } });
  const job = (name: string, more = {}) =>
    application(name, {
      type: "Python",
      mainApplicationFile: "local:///job.py",
      firesteel: { runOn: { kind: "SparkConnect", name: "sql" } },
      ...more,
    });
  const keptAwakeBy = (harness: Harness, by: string) =>
    inState(harness, "Ready", { firesteel: { sleep: { keptAwakeBy: by } } });
  const asleep = (harness: Harness) =>
    inState(harness, "Sleeping", { firesteel: { application: { applicationState: { state: "SUSPENDED" } } } });

  /** A ready server. There is no kubelet, so `reporter.line` stands in for the log of its sidecar. */
  async function start(test, line: string, sleepAfter = "1s") {
    const harness = await Harness.of(test);
    const { proxy, access } = await harness.startProxy();
    const reporter = { line };
    proxy.inject = ({ url }) =>
      url.searchParams.get("container") === "session-reporter" ? { text: reporter.line } : undefined;
    const operator = await harness.startOperator([], access);
    await harness.apply(sleepy(sleepAfter));
    const pod = await serverPod(harness);
    await harness.reportServer("sql", "True");
    return { harness, proxy, access, operator, reporter, pod };
  }

  it("stays up with no report and with a session, then sleeps behind its Service, and says so", async (test) => {
    const { harness, reporter, pod } = await start(test, "");
    const workspace = new Workspace(test);
    await harness.addExecutor(pod, 1);
    await keptAwakeBy(harness, "Unknown");
    expect(await workspace.ok(`status connect/sql -n ${harness.name}`)).toContain("its sessions cannot be counted");
    reporter.line = "sessions=1 working=false quiet=86400s\n";
    await keptAwakeBy(harness, "Session");
    reporter.line = UNUSED;
    const server = await asleep(harness);
    expect(server.status.conditions.map(({ type, status, reason }) => [type, status, reason])).toEqual([
      ["Ready", "True", "Sleeping"],
      ["ServerPodReady", "False", "Sleeping"],
    ]);
    expect(server.status.firesteel.application.firesteel.failures).toBeUndefined();
    expect(await harness.contents()).toEqual(["Service/sql-server"]);
    await until(async () => expect(await harness.events("sql", "Sleeping", "SparkConnect")).toHaveLength(1));
    expect((await harness.events("sql", undefined, "SparkConnect")).filter(({ type }) => type === "Warning")).toEqual(
      [],
    );

    expect(await workspace.ok(`list connect -n ${harness.name}`)).toMatch(/sql +Sleeping/);
    for (const command of ["logs", "ui", "advise"])
      expect(await workspace.refusal(`${command} connect/sql -n ${harness.name}`)).toContain("The server sql sleeps");
  });

  it("is woken and kept awake by a job that wants to run, across a restart of the operator", async (test) => {
    const { harness, operator, access, pod } = await start(test, UNUSED);
    await asleep(harness);
    await harness.apply(job("paused", { suspend: true }));
    await harness.apply(job("other", { firesteel: { runOn: { kind: "SparkConnect", name: "absent" } } }));
    await harness.appIn("paused", "SUSPENDED");
    await operator.stop();
    const second = await harness.startOperator([], access);
    await harness.edit("paused", { arguments: ["still paused"] });
    await harness.appWhen("paused", ({ status }) => status.observedGeneration === 2);
    expect((await harness.get("SparkConnect", "sql")).status.state).toBe("Sleeping");

    await harness.edit("paused", { suspend: false });
    const woken = await serverPod(harness, pod);
    await harness.reportServer("sql", "False");
    await until(async () =>
      expect(conditionOf(await inState(harness, "Provisioning"), "Ready").message).toContain("server is starting"),
    );
    await harness.reportServer("sql", "True");
    await keptAwakeBy(harness, "Job");
    await second.stop();
    await harness.startOperator([], access);
    await harness.apply(sleepy("2s"));
    await keptAwakeBy(harness, "Job");
    expect((await serverPod(harness)).metadata.uid).toBe(woken.metadata.uid);
    await harness.kubectl("delete", "sparkapp", "paused");
    await asleep(harness);
  });

  it("keeps its pod for a session that opens as the state Sleeping is stored", async (test) => {
    const { harness, proxy, pod } = await start(test, "", "2s");
    const lines = [UNUSED];
    proxy.inject = ({ url }) =>
      url.pathname.endsWith("/log") ? { text: lines.pop() ?? "sessions=1 working=false quiet=0s\n" } : undefined;
    await keptAwakeBy(harness, "Session");
    expect([lines, (await serverPod(harness)).metadata.uid]).toEqual([[], pod.metadata.uid]);
  });

  it("is woken by `firesteel connect`, with no edit, and not by a user who may not patch it", async (test) => {
    const { harness, pod } = await start(test, UNUSED);
    await asleep(harness);
    const workspace = new Workspace(test);
    const line = `connect sql -n ${harness.name}`;
    await harness.kubectl("create", "serviceaccount", "viewer");
    await harness.kubectl("create", "role", "viewer", "--verb=get,list,watch", "--resource=sparkconnects");
    await harness.kubectl(
      "create",
      "rolebinding",
      "viewer",
      "--role=viewer",
      `--serviceaccount=${harness.name}:viewer`,
    );
    const token = (await harness.kubectl("create", "token", "viewer")).trim();
    const KUBECONFIG = workspace.save("viewer", kubeconfigFor({ ...inject("operator"), token }));
    expect(await workspace.refusal(line, { KUBECONFIG })).toContain("sleeps, and you may not wake it");
    await workspace.spawn(line).prints(/The server sleeps, and is being woken/);
    await serverPod(harness, pod);
    const { metadata } = await inState(harness, "Provisioning");
    expect([metadata.generation, Object.keys(metadata.annotations)]).toEqual([
      1,
      expect.arrayContaining(["firesteel/wake"]),
    ]);
  });

  it("wakes for good when the field is removed", async (test) => {
    const { harness, pod } = await start(test, UNUSED);
    await asleep(harness);
    await harness.apply(connect("sql"));
    expect((await serverPod(harness, pod)).spec.initContainers).toBeUndefined();
    expect((await inState(harness, "Provisioning")).status.firesteel.sleep).toBeUndefined();
  });
});
