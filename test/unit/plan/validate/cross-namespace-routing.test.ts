import { describe, expect, it } from "vitest";
import { formatPath } from "../../../../src/api/finding.ts";
import { viewRun } from "../../../../src/controllers/schedule/run-manifest.ts";
import { planOf, planServer, render, renderServer } from "../planning.ts";

const NGINX = "nginx.ingress.kubernetes.io";
const LOGIN = { [`${NGINX}/auth-type`]: "basic", [`${NGINX}/auth-secret`]: "users" };
const codesOf = ({ findings }) => findings.map(({ code, path }) => `${code} ${formatPath(path)}`);

describe("a Connect server's Service", () => {
  it.for<[string, string, object]>([
    ["externalIPs", "externalIPs", { externalIPs: ["10.0.0.1"] }],
    ["externalName", "externalName", { type: "ExternalName", externalName: "db.other.svc" }],
    ["type", "externalName", { type: "ExternalName" }],
    ["loadBalancerIP", "loadBalancerIP", { type: "LoadBalancer", loadBalancerIP: "10.0.0.1" }],
  ])("is refused over %s, unless the administrator allows %s", ([field, name, spec]) => {
    const planWith = (allowedServiceFields: string[]) =>
      planServer({ server: { service: { spec } } }, {}, { allowedServiceFields });
    expect([codesOf(planWith([])), planWith([]).rendered]).toEqual([
      [`not-allowed spec.server.service.spec.${field}`],
      undefined,
    ]);
    expect(planWith([name])).toMatchObject({ findings: [], rendered: { endpoints: { objects: [{ spec }] } } });
  });

  it("may be a load balancer, and have those fields empty", () => {
    const spec = { type: "LoadBalancer", externalIPs: [], externalName: "" };
    expect(planServer({ server: { service: { spec } } }).findings).toEqual([]);
  });
});

describe("an Ingress", () => {
  function both(ingressAnnotations: object, annotations: object, allowedIngressFields: string[] = []) {
    const spec = {
      sparkUIOptions: { ingressAnnotations },
      driverIngressOptions: [{ servicePort: 80, ingressURLFormat: "api.test", ingressAnnotations }],
    };
    const planned = planOf(spec, {
      settings: { ingress: { urlFormat: "ui.test", annotations }, allowedIngressFields },
    });
    const ingresses = planned.rendered!.endpoints.objects.filter(({ kind }) => kind === "Ingress");
    return {
      codes: planned.findings.map(({ code }) => code),
      created: ingresses.map(({ metadata }) => metadata.annotations),
    };
  }
  const twice = <T>(value: T) => [value, value];

  it("has the job's annotations beside the administrator's", () => {
    const own = { [`${NGINX}/proxy-body-size`]: "1m", [`${NGINX}/auth-type`]: "basic" };
    expect(both(own, LOGIN)).toEqual({ codes: [], created: twice({ ...LOGIN, ...own }) });
  });

  it.for([`${NGINX}/auth-type`, `${NGINX}/auth-secret`, `${NGINX}/auth-cache-key`, "kubernetes.io/ingress.class"])(
    "keeps the administrator's login against %s",
    (key) => {
      expect(both({ [key]: "" }, LOGIN)).toEqual({ codes: twice("overridden"), created: twice(LOGIN) });
      expect(both({ [key]: "" }, LOGIN, [key])).toEqual({ codes: [], created: twice({ ...LOGIN, [key]: "" }) });
    },
  );

  it("keeps the administrator's list of addresses against its other spelling, and lets a job add one to a login", () => {
    const [theirs, own] = [
      { [`${NGINX}/whitelist-source-range`]: "10.0.0.0/8" },
      { [`${NGINX}/allowlist-source-range`]: "0.0.0.0/0" },
    ];
    expect(both(own, theirs)).toEqual({ codes: twice("overridden"), created: twice(theirs) });
    expect(both({ ...own, "a.test/author": "b" }, LOGIN).codes).toEqual([]);
  });

  it("keeps the job's own login where the administrator has none", () => {
    expect(both(LOGIN, { a: "b" })).toEqual({ codes: [], created: twice({ a: "b", ...LOGIN }) });
  });

  it.for([
    [`${NGINX}/configuration-snippet`, "proxy_pass http://db.other;"],
    ["nginx.org/server-snippets", "auth_basic off;"],
    [`${NGINX}/mirror-target`, "http://db.other"],
    [`${NGINX}/ssl-passthrough`, "true"],
    [`${NGINX}/canary`, "true"],
    [`${NGINX}/server-alias`, "shop.test"],
    [`${NGINX}/default-backend`, "strangers"],
    [`${NGINX}/enable-global-auth`, "false"],
    [`${NGINX}/satisfy`, "any"],
    [`${NGINX}/proxy-ssl-secret`, "other/client"],
  ] as const)("is not created with %s, unless the administrator allows it", ([key, value]) => {
    expect(both({ [key]: value }, {})).toEqual({ codes: twice("not-allowed"), created: [] });
    expect(both({ [key]: value }, {}, [key])).toEqual({ codes: [], created: twice({ [key]: value }) });
  });

  const BY_PATH = "https://spark.test/{{$appNamespace}}/{{$appName}}";
  const BY_HOST = "{{$appName}}.{{ $appNamespace }}.spark.test";
  it.for([
    [BY_PATH, "spark.test/{{$appNamespace}}/{{$appName}}-api", true],
    [BY_PATH, "api.test/other/job", true],
    [BY_PATH, "SPARK.test:443/other/job", false],
    [BY_PATH, "spark.test/default-two/job", false],
    [BY_PATH, "spark.test", false],
    [BY_PATH, "spark.test/default/a|/other/job", false],
    [BY_HOST, "api-{{$appName}}.{{$appNamespace}}.spark.test", true],
    [BY_PATH, "/other/job", false],
    [BY_PATH, "*.test/other/job", false],
    ["spark.test/{{$appName}}/{{$appNamespace}}", "spark.test/pay/other", false],
    ["spark.test/{{$appName}}/{{$appNamespace}}", "spark.test/pay", false],
    ["spark.test/{{$appName}}/{{$appNamespace}}", "spark.test/api/default", true],
    ["spark.test/{{$appName}}-{{$appNamespace}}", "spark.test/pay-other", false],
    ["spark.test/ui/{{$appNamespace}}/{{$appName}}", "spark.test/api/other", true],
    ["{{$appName}}-{{$appNamespace}}.spark.test", "metrics.spark.test", true],
    [BY_HOST, "job.other.spark.test", false],
    [BY_HOST, "*.spark.test", false],
    ["{{$appName}}.spark.test", "api.spark.test", true],
  ] as const)("beside UIs at %s, for %s is created: %s", ([urlFormat, ingressURLFormat, isCreated]) => {
    const planWith = (...allowedIngressFields: string[]) =>
      planOf(
        { driverIngressOptions: [{ servicePort: 80, ingressURLFormat }] },
        { settings: { ingress: { urlFormat }, allowedIngressFields } },
      );
    expect(planWith().rendered!.endpoints.objects.some(({ metadata }) => metadata.name === "job-ing-80")).toBe(
      isCreated,
    );
    expect(codesOf(planWith())).toEqual(isCreated ? [] : ["not-allowed spec.driverIngressOptions[0].ingressURLFormat"]);
    expect(planWith("ingressURLFormat").findings).toEqual([]);
  });
});

describe("the operator's own labels", () => {
  const keys = ["app-name", "connect-name", "submission-id"].map((name) => `sparkoperator.k8s.io/${name}`);
  const labels = Object.fromEntries(
    [...keys, "firesteel/held", "firesteel/app-uid", "firesteel/run"].map((key) => [key, "forged"]),
  );
  const role = { template: { metadata: { labels, annotations: { "firesteel/memory-limit": "forged" } } } };
  const inKeys = (prefix: string) =>
    Object.fromEntries(Object.keys(labels).map((key) => [`spark.kubernetes.${prefix}.label.${key}`, "forged"]));

  it("reach no object from anywhere in an application", () => {
    const serviceLabels = labels;
    const spec = {
      driver: { ...role, labels, serviceLabels },
      executor: { ...role, labels },
      sparkConf: inKeys("executor"),
      sparkUIOptions: { serviceLabels },
      driverIngressOptions: [{ servicePort: 80, ingressURLFormat: "api.test", serviceLabels }],
    };
    const { objects, template, conf } = render(spec, { metadata: { labels } });
    const executors = Object.entries(conf).filter(([key]) => key.includes(".executor."));
    expect(JSON.stringify([objects.map(({ metadata }) => metadata), template, executors])).not.toContain("forged");
  });

  it("reach none from a server, and each is reported", () => {
    const spec = { server: { ...role, service: { metadata: { labels } } }, executor: role };
    expect(JSON.stringify(renderServer(spec).objects)).not.toContain("forged");
    expect(planServer(spec).findings.map(({ code }) => code)).toEqual(Array(20).fill("overridden"));
    expect(codesOf(planServer(spec))).toContain('overridden spec.server.template.metadata.labels["firesteel/held"]');
  });

  it("make no application a schedule's run that is not named as one", () => {
    const labels = { "sparkoperator.k8s.io/scheduled-app-name": "nightly", "firesteel/held": "1" };
    const scheduleOf = (name: string) => viewRun({ metadata: { name, labels } } as any)?.schedule.name;
    expect(["nightly-1767225600", "nightly-now-3", "mine", "mine-1"].map(scheduleOf)).toEqual([
      "nightly",
      "nightly",
      undefined,
      undefined,
    ]);
  });
});
