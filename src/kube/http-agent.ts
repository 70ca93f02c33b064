// Pooled connections to one server: its TLS settings, and the tunnel through a proxy.
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import querystring from "node:querystring";
import type { Duplex } from "node:stream";
import tls from "node:tls";
import { hostOf, portOf } from "./proxy.ts";

export interface TlsSettings {
  ca?: Buffer;
  cert?: Buffer | string;
  key?: Buffer | string;
  serverName?: string;
  isInsecure?: boolean;
}

const DIAL_MS = 20_000;
/** An idle socket is closed before a load balancer would drop it silently. */
const POOLING = { keepAlive: true, timeout: 30_000, noDelay: true };
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

/** The PEM that a kubeconfig entry gives as a path in `field`, or in base64 in `field-data`. */
export async function pemOf(entry: Record<string, unknown>, field: string): Promise<Buffer | undefined> {
  const [file, data] = [entry[field], entry[`${field}-data`]];
  if (typeof data === "string") return Buffer.from(data, "base64");
  if (typeof file !== "string") return undefined;
  return readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw new Error(`The ${field} ${file} cannot be read (${code}); check its path.`);
  });
}

/** kubectl trusts the machine's store, which holds a company's own authority. Node by itself trusts only its own list. */
function systemAuthorities(env: NodeJS.ProcessEnv): string[] {
  const files = [env.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync), env.NODE_EXTRA_CA_CERTS];
  const bundles = files.flatMap((file) => (file && existsSync(file) ? [readFileSync(file, "utf8")] : []));
  // Node 20 cannot read macOS's keychain or $SSL_CERT_DIR.
  const stored = "getCACertificates" in tls ? tls.getCACertificates("system") : [];
  return [...tls.rootCertificates, ...bundles, ...stored];
}

/** Go skips a PEM block that it cannot read, where Node would stop at that block. */
function certificatesIn(bundle: Buffer): string[] {
  const blocks = bundle.toString().match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g) ?? [];
  return blocks.flatMap((pem) => {
    try {
      return [new X509Certificate(pem).toString()];
    } catch {
      return [];
    }
  });
}

function tlsOptions(settings: TlsSettings, env: NodeJS.ProcessEnv): tls.ConnectionOptions {
  const { ca, cert, key, serverName, isInsecure } = settings;
  const given = ca?.length ? certificatesIn(ca) : undefined;
  if (given?.length === 0)
    throw new Error("The cluster's certificate authority holds no PEM certificate; check it in the kubeconfig.");
  const authorities = given ?? (isInsecure ? undefined : systemAuthorities(env));
  try {
    return {
      // Go trusts any certificate that it is given, even an intermediate or the server's own.
      secureContext: tls.createSecureContext({ ca: authorities, cert, key, allowPartialTrustChain: true }),
      rejectUnauthorized: !isInsecure,
      ...(serverName && {
        servername: net.isIP(serverName) ? "" : serverName,
        checkServerIdentity: (_, certificate) => tls.checkServerIdentity(serverName, certificate),
      }),
    };
  } catch (error) {
    throw new Error(`The client certificate and its key cannot be used (${(error as Error).message}); check both.`);
  }
}

function proxyHeaders({ username, password }: URL): Record<string, string> {
  // A URL holds only ASCII, and its escapes are bytes, in whatever encoding.
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return username ? { "proxy-authorization": `Basic ${btoa(bytes)}` } : {};
}

/** As in Go, an HTTPS proxy is verified against the cluster's certificate authority. */
function dial(proxy: URL, secure: tls.ConnectionOptions): net.Socket {
  const address = { host: hostOf(proxy), port: portOf(proxy), noDelay: true };
  const servername = net.isIP(address.host) ? "" : address.host;
  return proxy.protocol === "https:" ? tls.connect({ ...address, servername, ...secure }) : net.connect(address);
}

/** The proxy resolves the server's name, which this machine may not know. */
async function tunnel(proxy: URL, server: URL, secure: tls.ConnectionOptions): Promise<net.Socket> {
  if (proxy.protocol.startsWith("socks")) {
    const { SocksClient } = await import("socks");
    const [userId, password] = [proxy.username, proxy.password].map((part) => querystring.unescape(part));
    const { socket } = await SocksClient.createConnection({
      command: "connect",
      proxy: { type: 5, host: hostOf(proxy), port: portOf(proxy), userId, password },
      destination: { host: hostOf(server), port: portOf(server) },
      timeout: DIAL_MS,
      set_tcp_nodelay: true,
    });
    return socket;
  }
  const host = `${server.hostname}:${portOf(server)}`;
  const request = http.request({
    method: "CONNECT",
    path: host,
    headers: { host, ...proxyHeaders(proxy) },
    createConnection: () => dial(proxy, secure),
    signal: AbortSignal.timeout(DIAL_MS),
  });
  const [answer, socket] = (await once(request.end(), "connect")) as [http.IncomingMessage, net.Socket];
  if (answer.statusCode === 200) return socket;
  socket.destroy();
  throw new Error(`it answered ${answer.statusCode} ${answer.statusMessage}`);
}

/** An HTTP proxy takes a plain request with its whole URL, and would refuse a tunnel to port 80. */
function forwardingAgent(server: URL, proxy: URL, secure: tls.ConnectionOptions): http.Agent {
  const agent = new http.Agent(POOLING) as http.Agent & {
    addRequest: (request: http.ClientRequest, options: object) => void;
  };
  const addRequest = agent.addRequest.bind(agent);
  agent.createConnection = (): Duplex => dial(proxy, secure);
  agent.addRequest = (request, options): void => {
    request.path = server.origin + request.path;
    for (const [name, value] of Object.entries(proxyHeaders(proxy))) request.setHeader(name, value);
    addRequest(request, options);
  };
  return agent;
}

export function agentFor(
  server: URL,
  settings: TlsSettings,
  proxy: URL | undefined,
  env: NodeJS.ProcessEnv,
): http.Agent {
  const isPlain = server.protocol === "http:";
  const secure = isPlain && proxy?.protocol !== "https:" ? {} : tlsOptions(settings, env);
  if (isPlain && proxy?.protocol.startsWith("http")) return forwardingAgent(server, proxy, secure);
  const agent = isPlain ? new http.Agent(POOLING) : new https.Agent({ ...POOLING, ...secure });
  if (!proxy) return agent;
  agent.createConnection = (options, done): undefined => {
    const finish = done as (error: Error | null, socket?: Duplex) => void;
    tunnel(proxy, server, secure).then(
      (socket) => finish(null, isPlain ? socket : tls.connect({ ...(options as tls.ConnectionOptions), socket })),
      (error: Error) => finish(new Error(`through the proxy ${proxy.host}: ${error.message}`)),
    );
  };
  return agent;
}
