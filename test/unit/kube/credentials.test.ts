// What test/api/kubeconfig.test.ts cannot ask kubectl: all that takes more than one request.
import { readFileSync } from "node:fs";
import http from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, it, vi } from "vitest";
import { parse, stringify } from "yaml";
import { Client } from "../../../src/kube/client.ts";
import { Credentials } from "../../../src/kube/credentials.ts";
import { certificate, EchoServers } from "../../support/echo-servers.ts";
import { Workspace } from "../../support/workspace.ts";

describe("a long-lived client", () => {
  async function setUp(test) {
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
    const { workspace, configure, askAfter } = await setUp(test);
    configure({ tokenFile: workspace.save("token", "one") });
    expect(await askAfter(0)).toBe("dev one");
    configure({ tokenFile: workspace.save("token", "two") }, "prod");
    expect(await askAfter(61)).toBe("dev two");
    workspace.save("config", "clusters: [");
    expect(await askAfter(61)).toBe("dev two");
  });

  it("runs a login plugin once for many requests, and again only when its token expires or is refused", async (test) => {
    const { workspace, servers, configure, askAfter } = await setUp(test);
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
    const { servers, configure, askAfter } = await setUp(test);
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
