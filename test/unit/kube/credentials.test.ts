// What test/api/kubeconfig.test.ts cannot ask kubectl: pods, spark-submit's settings, and all that takes more than one request.
import { readFileSync } from "node:fs";
import http from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, it, vi } from "vitest";
import { parse, stringify } from "yaml";
import { Client } from "../../../src/kube/client.ts";
import { chooseContext } from "../../../src/kube/context.ts";
import { Credentials } from "../../../src/kube/credentials.ts";
import { proxyFor } from "../../../src/kube/proxy.ts";
import { certificate, EchoServers } from "../../support/echo-servers.ts";
import { Workspace } from "../../support/workspace.ts";

describe("the choice of a cluster", () => {
  const POD = { server: "https://10.96.0.1:443", tokenFile: "/token", authority: "/ca.crt", namespace: "own" };
  const NONE = { clusters: new Map(), users: new Map(), contexts: new Map() };
  const GATEWAY = {
    currentContext: "dev",
    clusters: new Map(["dev", "prod"].map((name) => [name, { server: `https://gate.test/clusters/${name}` }])),
    users: new Map([["me", { token: "mine", "client-certificate": "me.crt" }]]),
    contexts: new Map(["dev", "prod"].map((name) => [name, { cluster: name, user: "me" }])),
  };

  it("tells the clusters behind one gateway apart", () => {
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

it.for<[string, string, boolean]>([
  ["example.test", "api.example.test", false],
  ["example.test", "example.test", false],
  ["example.test", "myexample.test", true],
  [".example.test", "example.test", true],
  ["*.EXAMPLE.test", "api.example.test", false],
  ["example.test:6443", "example.test:6443", false],
  ["example.test:6443", "example.test", true],
  ["fd00::/8", "[fd00::1]", false],
  ["[fd00::1]:443", "[fd00::1]", false],
  ["10.0.0.0/99,,:", "10.0.0.1", true],
  // kubectl 1.30 matches the end of an address as if it were a name, and 1.34 does not.
  [".0.1", "10.0.0.1", true],
  ["", "localhost", false],
  ["", "[::1]", false],
])("with NO_PROXY=%s, the proxy is used for %s: %s", ([no_proxy, host, isProxied]) => {
  const env = { HTTPS_PROXY: "proxy.test:3128", no_proxy };
  expect(proxyFor(new URL(`https://${host}`), undefined, env)?.href).toBe(
    isProxied ? "http://proxy.test:3128/" : undefined,
  );
});

describe("a client that lasts", () => {
  async function bench(test) {
    const [workspace, servers] = [new Workspace(test), new EchoServers()];
    vi.useFakeTimers({ toFake: ["Date"] });
    test.onTestFinished(() => {
      servers.stop();
      vi.useRealTimers();
    });
    const tls = certificate(workspace.folder, "server", { names: "IP:127.0.0.1" });
    const ports = { dev: await servers.apiServer("dev", tls), prod: await servers.apiServer("prod", tls) };
    const configure = (user: object, current = "dev") =>
      workspace.save(
        "config",
        `# Mine.\n${stringify({
          "current-context": current,
          clusters: Object.entries(ports).map(([name, port]) => ({
            name,
            cluster: { server: `https://127.0.0.1:${port}`, "certificate-authority": "server.crt" },
          })),
          users: [{ name: "me", user }],
          contexts: Object.keys(ports).map((name) => ({ name, context: { cluster: name, user: "me" } })),
        })}`,
      );
    const client = new Client(new Credentials({ kubeconfig: `${workspace.folder}/config` }));
    const askAfter = async (seconds: number) => {
      vi.setSystemTime(Date.now() + seconds * 1000);
      await Promise.all([1, 2, 3].map(() => client.text({ path: "/things" })));
      const { server, authorization } = servers.seen.at(-1)!;
      return `${server} ${authorization[0].slice(7)}`;
    };
    return { workspace, servers, configure, askAfter };
  }

  it("stays on its cluster when the current context changes, and takes up a new token", async (test) => {
    const { workspace, configure, askAfter } = await bench(test);
    configure({ tokenFile: workspace.save("token", "one") });
    expect(await askAfter(0)).toBe("dev one");
    configure({ tokenFile: workspace.save("token", "two") }, "prod");
    expect(await askAfter(61)).toBe("dev two");
    workspace.save("config", "clusters: [");
    expect(await askAfter(61)).toBe("dev two");
  });

  it("runs a login plugin once for many requests, and again only when its token expires or is refused", async (test) => {
    const { workspace, servers, configure, askAfter } = await bench(test);
    const apiVersion = "client.authentication.k8s.io/v1";
    const script = `echo >> runs; printf '{"apiVersion":"${apiVersion}","status":{"token":"%s","expirationTimestamp":"%s"}}' $(wc -l < runs) $(cat expiry)`;
    const expireIn = (seconds: number) => workspace.save("expiry", new Date(Date.now() + seconds * 1000).toISOString());
    configure({
      exec: {
        apiVersion,
        interactiveMode: "Never",
        command: "sh",
        args: ["-c", `cd "$0"; ${script}`, workspace.folder],
      },
    });
    expireIn(900);
    expect([await askAfter(0), await askAfter(800)]).toEqual(["dev 1", "dev 1"]);
    expireIn(9000);
    expect(await askAfter(101)).toBe("dev 2");
    servers.refused.add("2");
    expect([await askAfter(0), await askAfter(61)]).toEqual(["dev 3", "dev 3"]);
  });

  it("renews an expired OIDC token, and writes the new ones back for kubectl", async (test) => {
    const { servers, configure, askAfter } = await bench(test);
    const jwt = (exp: number) => `e30.${Buffer.from(JSON.stringify({ exp })).toString("base64url")}.x`;
    const [fresh, grants] = [jwt(Date.now() / 1000 + 900), [] as string[]];
    const provider = http.createServer((request, response) => {
      if (request.method === "GET")
        response.end(JSON.stringify({ token_endpoint: `http://${request.headers.host}/token` }));
      else
        void text(request).then((form) => {
          grants.push(`${form} ${atob(request.headers.authorization!.slice(6))}`);
          response.end(JSON.stringify({ id_token: fresh, refresh_token: "second" }));
        });
    });
    const issuer = `http://127.0.0.1:${await servers.listen(provider)}`;
    const config = {
      "idp-issuer-url": issuer,
      "client-id": "me",
      "client-secret": "s",
      "id-token": jwt(1),
      "refresh-token": "first",
    };
    const file = configure({ "auth-provider": { name: "oidc", config } });
    expect([await askAfter(0), await askAfter(61)]).toEqual([`dev ${fresh}`, `dev ${fresh}`]);
    expect(grants).toEqual(["grant_type=refresh_token&refresh_token=first me:s"]);
    expect(readFileSync(file, "utf8")).toMatch(/^# Mine/);
    expect(parse(readFileSync(file, "utf8")).users[0].user["auth-provider"].config).toEqual({
      ...config,
      "id-token": fresh,
      "refresh-token": "second",
    });
  });
});
