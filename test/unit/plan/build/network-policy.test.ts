import { describe, expect, it } from "vitest";
import { planConnect } from "../../../../src/controllers/connect/plan.ts";
import { DEFAULT_SETTINGS } from "../../../../src/plan/operator-settings.ts";
import { connect } from "../../../support/manifests.ts";
import { ATTEMPT, render } from "../planning.ts";

describe("an attempt's NetworkPolicy", () => {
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
