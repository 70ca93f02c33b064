import { describe, expect, it } from "vitest";
import { managerOf } from "../../../src/api/gitops.ts";
import { planConnect } from "../../../src/controllers/connect/plan.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/settings.ts";
import { connect } from "../../support/manifests.ts";
import { ATTEMPT, render } from "./planning.ts";

describe("the default account", () => {
  const settings = { defaultServiceAccount: "shared" };
  const accounts = (spec: object) => {
    const { driver, preview } = render(spec, { settings });
    return [driver, preview].map((pod) => pod.spec.serviceAccountName);
  };

  it("goes to an application that names none, in any way", () => {
    expect(accounts({ driver: null })).toEqual(["shared", "shared"]);
    expect(accounts({ driver: null, executor: { serviceAccount: "own" } })).toEqual(["shared", "own"]);
    expect(
      accounts({ driver: null, sparkConf: { "spark.kubernetes.authenticate.driver.serviceAccountName": "own" } }),
    ).toEqual(["own", "own"]);
    expect(accounts({ driver: { serviceAccount: null, template: { spec: { serviceAccountName: "own" } } } })[0]).toBe(
      "own",
    );
  });
});

describe("an attempt's fence", () => {
  const ops = { namespaceSelector: { matchLabels: { team: "ops" } } };
  const policyIn = (objects) => objects.find(({ kind }) => kind === "NetworkPolicy")?.spec;

  it("covers both roles, and admits only each other", () => {
    const { objects, driver, preview } = render({}, { settings: { networkPeers: [] } });
    const { podSelector, ingress } = policyIn(objects);
    for (const { metadata } of [driver, preview]) expect(metadata.labels).toMatchObject(podSelector.matchLabels);
    expect(ingress).toEqual([{ from: [{ podSelector }] }]);
    expect(policyIn(render().objects)).toBeUndefined();
  });

  it("admits the administrator's peers to the served ports, and to none of Spark's own", () => {
    const spec = {
      executor: { ports: [{ containerPort: 9000, protocol: "UDP" }] },
      driverIngressOptions: [{ servicePort: 8000 }],
    };
    const { ingress } = policyIn(render(spec, { settings: { networkPeers: [ops] } }).objects);
    expect(ingress[1]).toEqual({
      from: [ops],
      ports: [{ port: 4040 }, { port: 8000 }, { port: 9000, protocol: "UDP" }],
    });
    expect(
      policyIn(render({ sparkConf: { "spark.ui.port": "0" } }, { settings: { networkPeers: [ops] } }).objects).ingress,
    ).toHaveLength(1);
  });

  it("lets a Connect server's namespace reach its port", () => {
    const { rendered } = planConnect(connect("sql"), {
      attempt: ATTEMPT,
      settings: { ...DEFAULT_SETTINGS, networkPeers: [] },
    });
    expect(policyIn(rendered?.support).ingress[1]).toEqual({ from: [{ podSelector: {} }], ports: [{ port: 15002 }] });
  });
});

it.for([
  [{ labels: { "helm.toolkit.fluxcd.io/name": "a" } }, "Flux"],
  [{ annotations: { "meta.helm.sh/release-name": "a" } }, "Helm"],
  [{ annotations: { "argocd.argoproj.io/sync-wave": "1" } }, "Argo CD"],
  [{ annotations: { "argocd.argoproj.io/sync-wave": "1", "argocd.argoproj.io/hook": "PostSync" } }, undefined],
  [
    { labels: { "kustomize.toolkit.fluxcd.io/name": "a" }, ownerReferences: [{ kind: "ScheduledSparkApplication" }] },
    undefined,
  ],
  [{ labels: { "app.kubernetes.io/instance": "a" }, managedFields: [{ manager: "kubectl" }] }, undefined],
] as const)("tells who manages %j", ([metadata, tool]) => {
  expect(managerOf(metadata)).toBe(tool);
});
