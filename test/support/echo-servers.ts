// Fake API servers that echo their own name and the caller's identity, and proxies for them. All are on loopback.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { join } from "node:path";

/** Makes `NAME.crt` and `NAME.key` in a folder. */
export function certificate(folder: string, name: string, { signer = "", names = "" } = {}) {
  writeFileSync(join(folder, "openssl.cnf"), "[req]\ndistinguished_name=dn\n[dn]\n");
  const words = [
    `req -config openssl.cnf -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name}`,
    `-keyout ${name}.key -out ${name}.crt -addext basicConstraints=critical,CA:${names ? "FALSE" : "TRUE"}`,
    names && `-addext subjectAltName=${names}`,
    signer && `-CA ${signer}.crt -CAkey ${signer}.key`,
  ];
  execFileSync("openssl", words.filter(Boolean).join(" ").split(" "), { cwd: folder, stdio: "pipe" });
  const [cert, key] = ["crt", "key"].map((ending) => readFileSync(join(folder, `${name}.${ending}`), "utf8"));
  return { cert, key };
}

const DISCOVERY = {
  "/api": { kind: "APIVersions", versions: ["v1"] },
  "/apis": { kind: "APIGroupList", groups: [] },
  "/api/v1": {
    kind: "APIResourceList",
    groupVersion: "v1",
    resources: [{ name: "configmaps", namespaced: true, kind: "ConfigMap", verbs: ["list"] }],
  },
};

export class EchoServers {
  /** The echo of each list request so far. */
  readonly seen: Record<string, any>[] = [];
  /** Bearer tokens that get 401. */
  readonly refused = new Set<string>();
  readonly #servers: net.Server[] = [];
  readonly #sockets = new Set<net.Socket>();
  /** Keyed by both ports of a proxy's onward connection, since the kernel reuses a source port across destinations. */
  readonly #tunnels = new Map<string, string>();

  #noteTunnel(onward: net.Socket, via: string) {
    const ports = `${onward.localPort} ${onward.remotePort}`;
    this.#tunnels.set(ports, via);
    onward.on("close", () => this.#tunnels.delete(ports));
  }

  async listen(server: net.Server) {
    this.#servers.push(server.on("connection", (socket) => this.#sockets.add(socket.on("error", () => {}))));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return (server.address() as net.AddressInfo).port;
  }

  stop() {
    for (const server of this.#servers) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Starts a server that answers a list request with one ConfigMap, which holds the echo. */
  apiServer(name: string, tls?: https.ServerOptions) {
    const answer = (request, response) => {
      const path = new URL(request.url, "http://any").pathname;
      const { socket, headersDistinct, headers } = request;
      const echo = {
        server: name,
        path,
        via: this.#tunnels.get(`${socket.remotePort} ${socket.localPort}`),
        client: socket.getPeerCertificate?.().subject?.CN,
        ...Object.fromEntries(
          Object.entries(headersDistinct).filter(([key]) => /^(authorization|impersonate-)/.test(key)),
        ),
      };
      const discovery = DISCOVERY[path.replace(/^.*?(?=\/api)/, "")];
      if (!discovery) this.seen.push(echo);
      const items = [{ metadata: { name: "echo" }, spec: {}, data: { echo: JSON.stringify(echo) } }];
      response
        .writeHead(this.refused.has(headers.authorization?.slice(7)) ? 401 : 200, {
          "content-type": "application/json",
        })
        .end(JSON.stringify(discovery ?? { kind: "ConfigMapList", apiVersion: "v1", metadata: {}, items }));
    };
    return this.listen(
      tls
        ? https.createServer({ ...tls, requestCert: true, rejectUnauthorized: false }, answer)
        : http.createServer(answer),
    );
  }

  /** A proxy ignores the requested host, and connects to the requested port on loopback. */
  async #join(client: net.Socket, port: number, via: string, greet: (upstream: net.Socket) => void) {
    const upstream = net.connect(port, "127.0.0.1").on("error", () => client.destroy());
    this.#sockets.add(upstream);
    await once(upstream, "connect");
    this.#noteTunnel(upstream, via);
    greet(upstream);
    client.pipe(upstream).pipe(client);
  }

  httpProxy(name: string, tls?: https.ServerOptions) {
    const viaOf = ({ method, url, headers }) =>
      `${name} ${method === "CONNECT" ? url : new URL(url).origin} ${headers["proxy-authorization"] ?? ""}`;
    const server = tls ? https.createServer(tls) : http.createServer();
    server.on("connect", (request, client: net.Socket) => {
      const port = Number(request.url?.split(":").at(-1));
      this.#join(client, port, viaOf(request as any), () => client.write("HTTP/1.1 200 OK\r\n\r\n")).catch(() => {});
    });
    server.on("request", (request, response) => {
      const { port, pathname } = new URL(request.url!);
      const onward = http.get({ host: "127.0.0.1", port, path: pathname, headers: request.headers, agent: false });
      onward.on("socket", (socket) =>
        socket.prependOnceListener("connect", () => this.#noteTunnel(socket, viaOf(request as any))),
      );
      onward.on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode!, answer.headers)));
      onward.on("error", () => response.destroy());
    });
    return this.listen(server);
  }

  socksProxy(name: string) {
    const serve = async (client: net.Socket) => {
      const ask = async (...reply: number[]) => {
        if (reply.length > 0) client.write(Buffer.from(reply));
        return (await once(client, "data"))[0] as Buffer;
      };
      const hasLogin = (await ask()).subarray(2).includes(2);
      const login = hasLogin ? (await ask(5, 2)).toString("hex") : "";
      const request = await (hasLogin ? ask(1, 0) : ask(5, 0));
      const via = `${name} ${request.subarray(3).toString("hex")} ${login}`;
      const granted = Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
      await this.#join(client, request.readUInt16BE(request.length - 2), via, () => client.write(granted));
    };
    return this.listen(net.createServer((client) => void serve(client).catch(() => {})));
  }
}
