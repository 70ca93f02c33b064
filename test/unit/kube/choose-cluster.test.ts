import { describe, expect, it } from "vitest";
import { chooseContext } from "../../../src/kube/choose-cluster.ts";

describe("the choice of a cluster", () => {
  const POD = { server: "https://10.96.0.1:443", tokenFile: "/token", authority: "/ca.crt", namespace: "own" };
  const NONE = { clusters: new Map(), users: new Map(), contexts: new Map() };
  const GATEWAY = {
    currentContext: "dev",
    clusters: new Map(["dev", "prod"].map((name) => [name, { server: `https://gate.test/clusters/${name}` }])),
    users: new Map([["me", { token: "mine", "client-certificate": "me.crt" }]]),
    contexts: new Map(["dev", "prod"].map((name) => [name, { cluster: name, user: "me" }])),
  };

  it("distinguishes the clusters behind one gateway", () => {
    expect(chooseContext(GATEWAY, { server: "https://GATE.test:443/clusters/prod/" }).name).toBe("prod");
    expect(() => chooseContext(GATEWAY, { server: "https://gate.test" })).toThrow("No context");
    expect(() => chooseContext(GATEWAY, { server: "https://gate.test/clusters/prod", context: "dev" })).toThrow(
      "does not point",
    );
  });

  it.for(["10.96.0.1", "kubernetes.default.svc:443", "kubernetes.default.svc.cluster.local", "kubernetes"])(
    "in a pod takes %s for its own, whatever a kubeconfig's context",
    (host) => {
      for (const config of [NONE, GATEWAY])
        expect(chooseContext(config, { server: `https://${host}` }, POD)).toMatchObject({
          isInPod: true,
          namespace: "own",
        });
    },
  );

  it.for([
    "https://10.96.0.2",
    "https://kubernetes.default.svc:8443",
    "https://kubernetes.example.test",
    "http://10.96.0.1:443",
  ])("in a pod refuses %s", (server) => {
    expect(() => chooseContext(NONE, { server }, POD)).toThrow("nor this pod's account");
  });

  it("in a pod takes its account only if no kubeconfig names a server", () => {
    expect(chooseContext(NONE, {}, POD).user).toEqual({ tokenFile: "/token" });
    expect(chooseContext(NONE, { context: "inClusterContext" }, POD).isInPod).toBe(true);
    expect(chooseContext(GATEWAY, {}, POD).name).toBe("dev");
    expect(() => chooseContext({ ...GATEWAY, currentContext: "gone" }, {}, POD)).toThrow("no context gone");
  });

  it("sends a given token alone, and no other credentials to a server that no context has", () => {
    const user = { token: "given" };
    for (const server of [undefined, "https://gate.test/clusters/prod", "https://far.test"])
      expect(chooseContext(GATEWAY, { server, user }, POD).user).toEqual(user);
    expect(chooseContext(GATEWAY, { server: "https://far.test", user }).server.href).toBe("https://far.test/");
  });
});
