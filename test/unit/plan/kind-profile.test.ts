import { expect, it } from "vitest";
import { APPLICATION } from "../../../src/api/application.ts";
import { warning } from "../../../src/api/finding.ts";
import { APPLICATION_PROFILE, type Profile } from "../../../src/plan/kind-profile.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/operator-settings.ts";
import { objectsOf, plan } from "../../../src/plan/plan.ts";
import { application } from "../../support/manifests.ts";
import { ATTEMPT } from "./planning.ts";

const profile: Profile = {
  ...APPLICATION_PROFILE,
  owner: { ...APPLICATION, kind: "SqlGateway", nameLabel: "example.test/gateway" },
  driverRole: "gateway",
  driverNameSuffix: "gw",
  clientPorts: [{ name: "thrift", key: "spark.gateway.port", byDefault: 10000 }],
  driverSteps: [(pod) => void (pod.annotations.step = "ran")],
  checksAfter: { checkApplicationFields: () => [warning("conflict", ["spec", "own"], "is its own", "fix it")] },
};

const planGateway = (spec = {}) =>
  plan(application("sql", spec), { attempt: ATTEMPT, settings: { ...DEFAULT_SETTINGS, networkPeers: [] } }, profile);

it("builds the objects of a kind that only its profile describes", () => {
  const objects: any[] = objectsOf(planGateway().rendered!);
  for (const { metadata } of objects)
    expect(metadata).toMatchObject({
      labels: { "example.test/gateway": "sql" },
      ownerReferences: [{ kind: "SqlGateway" }],
    });
  expect(JSON.stringify(objects)).not.toContain(APPLICATION.nameLabel);
  const { metadata, spec } = objects.at(-1);
  expect(metadata).toMatchObject({ name: "sql-gw", labels: { "spark-role": "gateway" }, annotations: { step: "ran" } });
  expect(spec.containers[0].ports).toContainEqual({ name: "thrift", containerPort: 10000, protocol: "TCP" });
  const policy = objects.find(({ kind }) => kind === "NetworkPolicy");
  expect(policy.spec.ingress).toContainEqual({ from: [{ podSelector: {} }], ports: [{ port: 10000 }] });
});

it("reports a kind's own findings after those of the check that it names", () => {
  const { findings } = planGateway({ mode: "client", sparkConf: { unprefixed: "1" } });
  expect(findings.map(({ path }) => path[1])).toEqual(["mode", "own", "sparkConf"]);
});

it("refuses a client port of 0", () => {
  const { findings } = planGateway({ sparkConf: { "spark.gateway.port": "0" } });
  expect(findings).toContainEqual(expect.objectContaining({ severity: "error", code: "conflict" }));
});
