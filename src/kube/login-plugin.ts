// A kubeconfig's `exec` plugin, such as those of EKS, GKE, AKS and kubelogin.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, isAbsolute, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { isatty } from "node:tty";
import { parse } from "yaml";
import * as z from "zod";
import type { ClusterEntry, ExecEntry } from "./kubeconfig.ts";

/** What a plugin or an identity provider gave. It is used until it expires or is refused. */
export interface Login {
  token?: string;
  cert?: string;
  key?: string;
  expiresAt: number;
}

const GROUP = "client.authentication.k8s.io";

const answerSchema = z.object({
  apiVersion: z.string(),
  status: z.object({
    token: z.string().nullish(),
    clientCertificateData: z.string().nullish(),
    clientKeyData: z.string().nullish(),
    expirationTimestamp: z.string().nullish(),
  }),
});

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Whether the plugin gets our standard input. It throws for an entry that kubectl would refuse to run. */
function isInteractive({ command, apiVersion, interactiveMode }: ExecEntry): boolean {
  if (!command) throw new Error("The kubeconfig's login plugin has no command; set exec.command.");
  if (apiVersion !== `${GROUP}/v1` && apiVersion !== `${GROUP}/v1beta1`)
    throw new Error(
      `The login plugin ${command} has no apiVersion that is still served; set exec.apiVersion to ${GROUP}/v1.`,
    );
  const mode = interactiveMode ?? (apiVersion.endsWith("beta1") ? "IfAvailable" : "");
  if (!["Never", "IfAvailable", "Always"].includes(mode))
    throw new Error(`The login plugin ${command} needs exec.interactiveMode; write Never, IfAvailable or Always.`);
  if (mode === "Always" && !isatty(0))
    throw new Error(`The login plugin ${command} has to ask for input; run this command in a terminal.`);
  return mode !== "Never" && isatty(0);
}

function clusterInfo(cluster: ClusterEntry, authority: Buffer | undefined): object {
  return {
    server: cluster.server,
    "tls-server-name": cluster["tls-server-name"],
    "insecure-skip-tls-verify": cluster["insecure-skip-tls-verify"] || undefined,
    "certificate-authority-data": authority?.toString("base64"),
    "proxy-url": cluster["proxy-url"],
    "disable-compression": cluster["disable-compression"] || undefined,
    config: cluster.extensions?.find(({ name }) => name === `${GROUP}/exec`)?.extension ?? null,
  };
}

/** No error repeats the output, which may hold a token. */
function parseLogin(output: string, { command, apiVersion }: ExecEntry): Login {
  const wrong = (what: string): Error =>
    new Error(`The login plugin ${command} printed ${what}; run it by hand to check it.`);
  let answer: z.infer<typeof answerSchema>;
  try {
    answer = answerSchema.parse(parse(output, { logLevel: "error", uniqueKeys: false }));
  } catch {
    throw wrong("no ExecCredential");
  }
  if (answer.apiVersion !== apiVersion) throw wrong(`${answer.apiVersion}, where the kubeconfig says ${apiVersion}`);
  const { token, clientCertificateData: cert, clientKeyData: key, expirationTimestamp } = answer.status;
  if (!cert !== !key || !(token || cert)) throw wrong("neither a token nor a certificate with its key");
  const expiresAt = Date.parse(expirationTimestamp ?? "");
  return {
    token: token || undefined,
    cert: cert || undefined,
    key: key || undefined,
    // Go writes the year 1 for no expiry.
    expiresAt: expiresAt >= 0 ? expiresAt : Number.POSITIVE_INFINITY,
  };
}

/** The plugin prompts on our standard error. It gets our input only from a terminal, so it cannot eat a piped manifest. */
export async function runLoginPlugin(
  exec: ExecEntry,
  cluster: ClusterEntry,
  authority: Buffer | undefined,
  env: NodeJS.ProcessEnv,
): Promise<Login> {
  const interactive = isInteractive(exec);
  const { command = "", args = [], apiVersion, installHint } = exec;
  const spec = { cluster: exec.provideClusterInfo ? clusterInfo(cluster, authority) : undefined, interactive };
  // Node would look for the command on the PATH that exec.env gives it, and Go looks on ours.
  const program = (env.PATH ?? "")
    .split(delimiter)
    .filter(isAbsolute)
    .map((folder) => resolve(folder, command))
    .find(isProgram);
  const child = spawn(program ?? command, args, {
    env: {
      ...env,
      ...Object.fromEntries((exec.env ?? []).map(({ name = "", value = "" }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify({ kind: "ExecCredential", apiVersion, spec }),
    },
    stdio: [interactive ? "inherit" : "ignore", "pipe", "inherit"],
  });
  const [output] = await Promise.all([text(child.stdout), once(child, "close")]).catch(
    ({ code }: NodeJS.ErrnoException) => {
      const hint = installHint?.replace(/[\s\p{Cc}]+/gu, " ").trim();
      throw new Error(
        code === "ENOENT"
          ? `The login plugin ${command} is not found; install it${hint ? `: ${hint}` : "."}`
          : `The login plugin ${command} cannot be run (${code}); check exec.command in the kubeconfig.`,
      );
    },
  );
  if (child.exitCode !== 0)
    throw new Error(
      `The login plugin ${command} ended with ${child.signalCode ?? `code ${child.exitCode}`}; log in to the cluster again.`,
    );
  return parseLogin(output, exec);
}
