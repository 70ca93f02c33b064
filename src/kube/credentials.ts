import { existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import type http from "node:http";
import { isIP } from "node:net";
import { type ClusterChoice, type Context, chooseContext, conflictIn, type PodAccount } from "./choose-cluster.ts";
import { agentFor, pemOf, type TlsSettings } from "./http-agent.ts";
import { kubeconfigFiles, loadKubeconfig, type UserEntry } from "./kubeconfig.ts";
import { type Login, runLoginPlugin } from "./login-plugin.ts";
import { logInWithProvider } from "./oidc.ts";
import { hostOf, proxyFor } from "./proxy.ts";

export interface Connection {
  server: URL;
  options: { agent: http.Agent; headers: Record<string, string | string[]> };
  /** When the credentials' files must be read again, or the login expires. */
  validUntil: number;
}

const FRESH_MS = 60_000;
const ACCOUNT_FOLDER = "/var/run/secrets/kubernetes.io/serviceaccount";

async function podAccount(env: NodeJS.ProcessEnv): Promise<PodAccount | undefined> {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  const tokenFile = `${ACCOUNT_FOLDER}/token`;
  if (!host || !port || !existsSync(tokenFile)) return undefined;
  const namespace = env.POD_NAMESPACE || (await readFile(`${ACCOUNT_FOLDER}/namespace`, "utf8").catch(() => ""));
  return {
    server: `https://${isIP(host) === 6 ? `[${host}]` : host}:${port}`,
    tokenFile,
    authority: `${ACCOUNT_FOLDER}/ca.crt`,
    namespace: namespace.trim() || "default",
  };
}

/** The token file wins over an inline token, since the file rotates. */
async function tokenOf({ token, tokenFile }: UserEntry): Promise<string | undefined> {
  const stored = tokenFile && (await readFile(tokenFile, "utf8").catch(() => "")).trim();
  if (tokenFile && !stored && !token)
    throw new Error(`The token file ${tokenFile} is empty or cannot be read; check its path.`);
  return stored || token?.trim();
}

function headersOf(user: UserEntry, token: string | undefined): Connection["options"]["headers"] {
  const basic = user.username && Buffer.from(`${user.username}:${user.password ?? ""}`).toString("base64");
  const headers: [string, string | string[] | undefined][] = [
    ["authorization", token ? `Bearer ${token}` : basic && `Basic ${basic}`],
    ["impersonate-user", user.as],
    ["impersonate-uid", user["as-uid"]],
    ["impersonate-group", user["as-groups"]],
  ];
  for (const [key, values] of Object.entries(user["as-user-extra"] ?? {}))
    headers.push([`impersonate-extra-${encodeURIComponent(key)}`, values]);
  // Node writes a header as Latin-1, and the API server reads it as UTF-8.
  const bytesOf = (text: string): string => Buffer.from(text).toString("latin1");
  return Object.fromEntries(
    headers.flatMap(([name, value]) =>
      value?.length ? [[name, Array.isArray(value) ? value.map(bytesOf) : bytesOf(value)]] : [],
    ),
  );
}

/**
 * Credentials as kubectl finds them. Their files are read again every minute, since tokens and certificates rotate, but
 * the cluster never changes, even if `kubectl config use-context` is run meanwhile.
 */
export class Credentials {
  readonly #choice: ClusterChoice;
  readonly #env: NodeJS.ProcessEnv;
  #first: Promise<Context> | undefined;
  #context: Context | undefined;
  #connection: Connection | undefined;
  #connecting: Promise<Connection> | undefined;
  #login: Login | undefined;
  #pool: { identity: string; agent: http.Agent } | undefined;

  constructor(choice: ClusterChoice = {}, env = process.env) {
    this.#choice = choice;
    this.#env = env;
  }

  /** The context that was chosen at the start. Reading it runs no login plugin. */
  context(): Promise<Context> {
    this.#first ??= this.#readContext(this.#choice);
    return this.#first;
  }

  /** Requests that come together share one login. */
  async connection(): Promise<Connection> {
    if (this.#connection && Date.now() < this.#connection.validUntil) return this.#connection;
    this.#connecting ??= this.#connect().finally(() => {
      this.#connecting = undefined;
    });
    this.#connection = await this.#connecting;
    return this.#connection;
  }

  /** Drops credentials that the server refused, unless newer credentials have replaced them already. */
  forget(refused: Connection): void {
    if (refused !== this.#connection) return;
    this.#connection = undefined;
    this.#login = undefined;
  }

  async #readContext(choice: ClusterChoice): Promise<Context> {
    const config = await loadKubeconfig(choice.kubeconfig, this.#env);
    const context = chooseContext(config, choice, await podAccount(this.#env));
    const conflict = conflictIn(context);
    const source = context.name ? `context ${context.name}` : (choice.origin?.name ?? "choice of cluster");
    if (conflict) throw new Error(`The ${source} ${conflict}.`);
    return context;
  }

  /** Keeps the earlier context if the kubeconfig is half written, or is a pipe and so cannot be read twice. */
  async #rereadContext(before: Context): Promise<Context> {
    const files = kubeconfigFiles(this.#choice.kubeconfig, this.#env);
    const states = await Promise.all(files.map((file) => stat(file).catch(() => undefined)));
    if (!before.name || states.some((state) => state?.isFIFO())) return before;
    const after = await this.#readContext({ ...this.#choice, context: before.name }).catch(() => before);
    return after.server.href === before.server.href ? after : before;
  }

  async #logIn({ user, cluster }: Context, authority: Buffer | undefined): Promise<Login | undefined> {
    if (this.#login && Date.now() < this.#login.expiresAt) return this.#login;
    if (user.exec) this.#login = await runLoginPlugin(user.exec, cluster, authority, this.#env);
    else this.#login = user["auth-provider"] && (await logInWithProvider(user, this.#env));
    return this.#login;
  }

  async #connect(): Promise<Connection> {
    const context = this.#context ? await this.#rereadContext(this.#context) : await this.context();
    this.#context = context;
    const { server, cluster, user } = context;
    const ca = await pemOf(cluster, "certificate-authority");
    const cert = await pemOf(user, "client-certificate");
    const key = cert && (await pemOf(user, "client-key"));
    const token = await tokenOf(user);
    // As with kubectl, a plugin is run only for a user who has no credentials of their own.
    const login = token || user.username || (cert && user.exec) ? undefined : await this.#logIn(context, ca);
    const agent = this.#agent(context, {
      ca,
      cert: cert ?? login?.cert,
      key: key ?? login?.key,
      serverName: cluster["tls-server-name"],
      isInsecure: cluster["insecure-skip-tls-verify"],
    });
    return {
      server,
      options: { agent, headers: headersOf(user, token ?? login?.token) },
      validUntil: Math.min(Date.now() + FRESH_MS, login?.expiresAt ?? Number.POSITIVE_INFINITY),
    };
  }

  #agent({ server, cluster, isInPod }: Context, tls: TlsSettings): http.Agent {
    // A pod's $HTTPS_PROXY is for what lies outside the cluster, where a Service's address means nothing.
    const proxy = isInPod && isIP(hostOf(server)) ? undefined : proxyFor(server, cluster["proxy-url"], this.#env);
    const identity = [proxy, tls.ca, tls.cert, tls.key, tls.serverName, tls.isInsecure].join();
    if (this.#pool?.identity !== identity) this.#pool = { identity, agent: agentFor(server, tls, proxy, this.#env) };
    return this.#pool.agent;
  }
}
