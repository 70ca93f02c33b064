import { describe, expect, it } from "vitest";
import { conditionOf, until } from "../support/cluster.ts";
import { application, connect } from "../support/manifests.ts";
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
