import { once } from "node:events";
import http from "node:http";
import { describe, expect, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { run } from "../../dev/machine/commands.ts";
import { exited, Kubelet } from "../../dev/rig/kubelet.ts";
import { admin, until } from "../support/cluster.ts";
import { application, connect } from "../support/manifests.ts";
import { Rig } from "./rig.ts";

describe.concurrent("in a shared cluster", () => {
  it("an application that is nested 3,000 deep is refused, can be listed, and runs once it is mended", async (test) => {
    const { rig } = await Rig.withOperator(test);
    const x = Array.from({ length: 3000 }).reduce((inner) => ({ x: inner }), 1);
    await rig.create("SparkApplication", application("job", { driver: { template: { x } } }));
    const { status } = await rig.appIn("job", "FAILED");
    expect(status.applicationState.errorMessage).toMatch(/^spec\.driver\.template\.x.* limit of 64 levels/);
    for (const format of ["table", "json", "yaml"])
      expect(await run(process.execPath, [BUNDLE, "list", "-n", rig.name, "-o", format])).toContain("FAILED");
    await admin.text({
      method: "PATCH",
      path: rig.path("SparkApplication", "job"),
      body: { spec: { driver: { template: null } } },
    });
    await rig.driver("job");
  });

  it("the kubelet's words carry no credential into status, events, alerts, metrics or the log", async (test) => {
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
    const { rig, operator } = await Rig.withOperator(test, ...flags);
    await rig.create("ConfigMap", {
      metadata: { name: "conf" },
      data: { "spark-defaults.conf": "spark.shop.password second4711" },
    });
    const spec = {
      arguments: ["--password=first4711"],
      sparkConfigMap: "conf",
      firesteel: { alerts: [{ receiver: "hook" }] },
    };
    await rig.apply(application("job", spec));
    await rig.driver("job");
    await rig.kubectl("delete", "configmap", "conf");
    const { terminated } = exited(128, "StartError");
    const message = 'exec: "run.sh first4711 second4711 third4711": not found';
    await new Kubelet((request) => admin.json(request), await rig.driver("job")).report(
      { phase: "Failed" },
      { terminated: { ...terminated!, message } },
    );
    const { status } = await rig.appIn("job", "FAILED");
    await until(async () =>
      expect([alerts, await rig.events("job", "SparkApplicationFailed")]).toMatchObject([[expect.anything()], [{}]]),
    );
    for (const told of [status, await rig.events("job"), alerts]) expect(JSON.stringify(told)).toContain("run.sh ****");
    const all = [(await rig.app("job")).status, await rig.events("job"), alerts, operator.log];
    expect(JSON.stringify(all) + (await operator.get("/metrics")).body).not.toMatch(/(first|second|third)4711/);
  });

  it("no Ingress leads to a stranger's Service, also one that was made before it", async (test) => {
    const { rig } = await Rig.withOperator(test, "--ingress-url-format={{$appName}}.spark.test");
    const stranger = (name: string) => rig.create("Service", { metadata: { name }, spec: { ports: [{ port: 80 }] } });
    const ingresses = async () => (await rig.list("Ingress")).map(({ metadata }) => metadata.name);
    await stranger("job-ui-svc");
    await rig.apply(application("job", { driverIngressOptions: [{ servicePort: 80, ingressURLFormat: "api.test" }] }));
    const { status } = await rig.appWhen("job", (app) => app.status.firesteel.endpointProblem);
    expect([await ingresses(), status.driverInfo]).toEqual([["job-ing-80"], { podName: "job-driver" }]);

    const theirs = { metadata: { labels: null, ownerReferences: null } };
    await admin.text({ method: "PATCH", path: rig.path("Service", "job-driver-80"), body: theirs });
    await rig.edit("job", { timeToLiveSeconds: 3600 });
    await until(async () => expect(await ingresses()).toEqual([]));
  });

  it("the operator's labels, on a server's pods or on an application, hold nothing up", async (test) => {
    const { rig } = await Rig.withOperator(test);
    const labels = { "sparkoperator.k8s.io/app-name": "job", "firesteel/held": "1" };
    await rig.apply(connect("lake", { server: { template: { metadata: { labels } } } }));
    await until(async () => expect(await rig.get("Pod", "lake-server")).toBeDefined());
    await rig.apply(application("job", {}, { labels }));
    expect((await rig.driver("job")).metadata.labels).not.toHaveProperty(["firesteel/held"]);
  });

  it("Kubernetes' own roles cover the three kinds, and none may write status", async (test) => {
    const rig = await Rig.of(test);
    for (const role of ["view", "edit", "admin"])
      await rig.kubectl("create", "rolebinding", role, `--clusterrole=${role}`, `--user=${role}`);
    const may = async (user: string, verb: string, resource: string, subresource?: string) => {
      const resourceAttributes = { namespace: rig.name, group: "sparkoperator.k8s.io", verb, resource, subresource };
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
