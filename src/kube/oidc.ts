// A kubeconfig's `auth-provider`. kubectl has kept only the one named oidc.
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import http from "node:http";
import https from "node:https";
import { json } from "node:stream/consumers";
import { agentFor, pemOf } from "./http-agent.ts";
import { parseKubeconfig, type UserEntry } from "./kubeconfig.ts";
import type { Login } from "./login-plugin.ts";
import { proxyFor } from "./proxy.ts";

type Fields = Record<string, string | undefined>;

const LEEWAY_MS = 10_000;
const DEADLINE_MS = 20_000;

function loginOf(token = ""): Login {
  try {
    const { exp } = JSON.parse(Buffer.from(token.split(".")[1] ?? "", "base64url").toString()) as { exp?: number };
    return { token, expiresAt: (exp ?? 0) * 1000 - LEEWAY_MS };
  } catch {
    return { expiresAt: 0 };
  }
}

async function fetchJson(
  url: URL,
  config: Fields,
  env: NodeJS.ProcessEnv,
  form?: Fields,
  auth?: string,
): Promise<Fields> {
  const ca = await pemOf(config, "idp-certificate-authority");
  const request = (url.protocol === "http:" ? http : https).request(url, {
    method: form ? "POST" : "GET",
    headers: form && { "content-type": "application/x-www-form-urlencoded" },
    auth,
    agent: agentFor(url, { ca }, proxyFor(url, undefined, env), env),
    signal: AbortSignal.timeout(DEADLINE_MS),
  });
  request.end(form && new URLSearchParams(form as Record<string, string>).toString());
  const [response] = (await once(request, "response")) as [http.IncomingMessage];
  if (response.statusCode === 200) return (await json(response)) as Fields;
  response.resume();
  throw new Error(`HTTP ${response.statusCode}`);
}

async function refresh(config: Fields, env: NodeJS.ProcessEnv): Promise<Fields> {
  const { "idp-issuer-url": issuer = "", "client-id": id = "", "client-secret": secret = "" } = config;
  const discovery = new URL(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`);
  const endpoint = new URL((await fetchJson(discovery, config, env)).token_endpoint ?? "");
  const grant = { grant_type: "refresh_token", refresh_token: config["refresh-token"] };
  // Providers differ in where they take the client's secret, and client-go tries both in this order.
  const tokens = await fetchJson(endpoint, config, env, grant, [id, secret].map(encodeURIComponent).join(":")).catch(
    () => fetchJson(endpoint, config, env, { ...grant, client_id: id, ...(secret && { client_secret: secret }) }),
  );
  if (!tokens.id_token) throw new Error("it gave no id_token");
  return { "id-token": tokens.id_token, "refresh-token": tokens.refresh_token || config["refresh-token"] };
}

/** A refresh token may be good for one use, so kubectl would be logged out if the new one were not written back. */
async function writeBack({ file, index }: NonNullable<UserEntry["origin"]>, tokens: Fields): Promise<void> {
  const document = parseKubeconfig(file, await readFile(file));
  if (!document) return;
  for (const [name, value] of Object.entries(tokens))
    document.setIn(["users", index, "user", "auth-provider", "config", name], value);
  await writeFile(file, document.toString({ lineWidth: 0 }));
}

export async function logInWithProvider(user: UserEntry, env: NodeJS.ProcessEnv): Promise<Login> {
  const { name, config = {} } = user["auth-provider"] ?? {};
  if (name !== "oidc")
    throw new Error(
      `The auth-provider ${name} is gone from kubectl too; get a kubeconfig with the cluster's login plugin.`,
    );
  const stored = loginOf(config["id-token"]);
  if (stored.expiresAt > Date.now()) return stored;
  try {
    if (!config["refresh-token"]) throw new Error("there is no refresh-token");
    const tokens = await refresh(config, env);
    // The context may be kept and not read again, so it gets the new tokens too.
    for (const [field, token] of Object.entries(tokens)) config[field] = token;
    if (user.origin) await writeBack(user.origin, tokens);
    return loginOf(tokens["id-token"]);
  } catch (error) {
    throw new Error(
      `The kubeconfig's id-token has expired and cannot be renewed (${(error as Error).message}); log in to the cluster again.`,
    );
  }
}
