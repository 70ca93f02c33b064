import { once } from "node:events";
import http from "node:http";
import { describe, expect, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { exited, FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { run } from "../../dev/machine/commands.ts";
import { admin, until } from "../support/cluster.ts";
import { application, connect } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

describe.concurrent("in a shared cluster", () => {
  it("an application that is nested 3,000 deep is refused, can be listed, and runs once it is fixed", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const x = Array.from({ length: 3000 }).reduce((inner) => ({ x: inner }), 1);
    await harness.create("SparkApplication", application("job", { driver: { template: { x } } }));
    const { status } = await harness.appIn("job", "FAILED");
    expect(status.applicationState.errorMessage).toMatch(/^spec\.driver\.template\.x.* limit of 64 levels/);
    for (const format of ["table", "json", "yaml"])
      expect(await run(process.execPath, [BUNDLE, "list", "-n", harness.name, "-o", format])).toContain("FAILED");
    await admin.text({
      method: "PATCH",
      path: harness.path("SparkApplication", "job"),
      body: { spec: { driver: { template: null } } },
    });
    await harness.driver("job");
  });

  it("the kubelet's messages carry no credential into status, events, alerts, metrics or the log", async (test) => {
    const alerts: string[] = [];
    const web = http.createServer((request, response) => {
      void request.toArray().then((chunks) => response.end(String(alerts.push(chunks.join("")))));
    });
    await once(web.listen(0, "127.0.0.1"), "listening");
    test.onTestFinished(() => void web.close());
    const hook = { type: "webhook", url: `http://127.0.0.1:${(web.address() as any).port}` };
    const flags = [
      `--alert-receivers=${JSON.stringify({ hook })}`,
      "--default-spark-conf=spark.shop.token=third4711",
      "--log-level=debug",
    ];
    const { harness, operator } = await Harness.withOperator(test, ...flags);
    await harness.create("ConfigMap", {
      metadata: { name: "conf" },
      data: { "spark-defaults.conf": "spark.shop.password second4711" },
    });
    const spec = {
      arguments: ["--password=first4711"],
      sparkConfigMap: "conf",
      firesteel: { alerts: [{ receiver: "hook" }] },
    };
    await harness.apply(application("job", spec));
    await harness.driver("job");
    await harness.kubectl("delete", "configmap", "conf");
    const { terminated } = exited(128, "StartError");
    const message = 'exec: "run.sh first4711 second4711 third4711": not found';
    await new FakeKubelet((request) => admin.json(request), await harness.driver("job")).report(
      { phase: "Failed" },
      { terminated: { ...terminated!, message } },
    );
    const { status } = await harness.appIn("job", "FAILED");
    await until(async () =>
      expect([alerts, await harness.events("job", "SparkApplicationFailed")]).toMatchObject([
        [expect.anything()],
        [{}],
      ]),
    );
    for (const reported of [status, await harness.events("job"), alerts])
      expect(JSON.stringify(reported)).toContain("run.sh ****");
    const all = [(await harness.app("job")).status, await harness.events("job"), alerts, operator.log];
    expect(JSON.stringify(all) + (await operator.get("/metrics")).body).not.toMatch(/(first|second|third)4711/);
  });

  it("no Ingress leads to a Service that something else owns, even if the Ingress was created first", async (test) => {
    const { harness } = await Harness.withOperator(test, "--ingress-url-format={{$appName}}.spark.test");
    const foreignService = (name: string) =>
      harness.create("Service", { metadata: { name }, spec: { ports: [{ port: 80 }] } });
    const ingresses = async () => (await harness.list("Ingress")).map(({ metadata }) => metadata.name);
    await foreignService("job-ui-svc");
    await harness.apply(
      application("job", { driverIngressOptions: [{ servicePort: 80, ingressURLFormat: "api.test" }] }),
    );
    const { status } = await harness.appWhen("job", (app) => app.status.firesteel.endpointProblem);
    expect([await ingresses(), status.driverInfo]).toEqual([["job-ing-80"], { podName: "job-driver" }]);

    const theirs = { metadata: { labels: null, ownerReferences: null } };
    await admin.text({ method: "PATCH", path: harness.path("Service", "job-driver-80"), body: theirs });
    await harness.edit("job", { timeToLiveSeconds: 3600 });
    await until(async () => expect(await ingresses()).toEqual([]));
  });

  it("the operator's own labels on a Connect server's pods or on an application block nothing", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const labels = { "sparkoperator.k8s.io/app-name": "job", "firesteel/held": "1" };
    await harness.apply(connect("lake", { server: { template: { metadata: { labels } } } }));
    await until(async () => expect(await harness.get("Pod", "lake-server")).toBeDefined());
    await harness.apply(application("job", {}, { labels }));
    expect((await harness.driver("job")).metadata.labels).not.toHaveProperty(["firesteel/held"]);
  });

  it("Kubernetes' own roles cover the three kinds, and none may write status", async (test) => {
    const harness = await Harness.of(test);
    for (const role of ["view", "edit", "admin"])
      await harness.kubectl("create", "rolebinding", role, `--clusterrole=${role}`, `--user=${role}`);
    const may = async (user: string, verb: string, resource: string, subresource?: string) => {
      const resourceAttributes = {
        namespace: harness.name,
        group: "sparkoperator.k8s.io",
        verb,
        resource,
        subresource,
      };
      const path = "/apis/authorization.k8s.io/v1/subjectaccessreviews";
      return (await admin.json<any>({ method: "POST", path, body: { spec: { user, resourceAttributes } } })).status
        .allowed;
    };
    for (const kind of ["sparkapplications", "scheduledsparkapplications", "sparkconnects"]) {
      const rightsOf = (user: string) =>
        Promise.all([
          may(user, "watch", kind),
          may(user, "get", kind, "status"),
          may(user, "create", kind),
          may(user, "update", kind, "status"),
        ]);
      await until(async () =>
        expect(await Promise.all(["view", "edit", "admin"].map(rightsOf))).toEqual([
          [true, true, false, false],
          [true, true, true, false],
          [true, true, true, false],
        ]),
      );
    }
  });
});
