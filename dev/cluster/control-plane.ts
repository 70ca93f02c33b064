import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { stringify } from "yaml";
import { eventually, run } from "../machine/commands.ts";
import { startServer } from "../sandbox/inside.ts";

/** One self-signed pair serves as authority, server, kubelet client and token signer: the cluster is throwaway. */
export const CERTIFICATE = resolve("tls.crt");
export const KUBECONFIG = resolve("internal.kubeconfig");
const KEY = resolve("tls.key");
const ETCD = "unix://etcd-client:0";
const ADMIN_TOKEN = randomBytes(24).toString("hex");

export function kubectl(...args: string[]): Promise<string> {
  return run("kubectl", ["--kubeconfig", KUBECONFIG, "--cache-dir", "kubectl-cache", ...args]);
}

export function writeKubeconfig(path: string, port: number): void {
  const cluster = {
    server: `https://127.0.0.1:${port}`,
    "certificate-authority-data": readFileSync(CERTIFICATE, "base64"),
  };
  const config = {
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name: "local", cluster }],
    users: [{ name: "admin", user: { token: ADMIN_TOKEN } }],
    contexts: [{ name: "local", context: { cluster: "local", user: "admin" } }],
    "current-context": "local",
  };
  writeFileSync(path, stringify(config), { mode: 0o600 });
}

export function flags(values: Record<string, string | number | boolean>): string[] {
  return Object.entries(values).map(([name, value]) => `--${name}=${value}`);
}

interface ControlPlane {
  port: number;
  apiServerFlags: string[];
  nodeAddress?: string;
}

async function startApiServer({ port, apiServerFlags, nodeAddress }: ControlPlane): Promise<() => Promise<void>> {
  const kill = startServer(
    "kube-apiserver",
    flags({
      "etcd-servers": ETCD,
      "secure-port": port,
      ...(nodeAddress
        ? { "advertise-address": nodeAddress }
        : { "bind-address": "127.0.0.1", "advertise-address": "127.0.0.1", "endpoint-reconciler-type": "none" }),
      "service-cluster-ip-range": "10.96.0.0/16",
      "tls-cert-file": CERTIFICATE,
      "tls-private-key-file": KEY,
      "token-auth-file": "tokens.csv",
      "authorization-mode": "RBAC",
      "allow-privileged": true,
      "kubelet-preferred-address-types": "InternalIP",
      "kubelet-client-certificate": CERTIFICATE,
      "kubelet-client-key": KEY,
      "service-account-key-file": CERTIFICATE,
      "service-account-signing-key-file": KEY,
      "service-account-issuer": "https://kubernetes.default.svc",
      // OpenShift enables this plugin, so our roles are tested against its stricter rule.
      "enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
    }).concat(apiServerFlags),
  );
  await eventually("the API server", () => kubectl("get", "--raw", "/readyz"));
  return kill;
}

/** Starts etcd, the API server and the controllers. Returns a function that kills and restarts the API server. */
export async function startControlPlane(plane: ControlPlane): Promise<() => Promise<void>> {
  const { port, nodeAddress } = plane;
  const addresses = ["127.0.0.1", "10.96.0.1", ...(nodeAddress ? [nodeAddress] : [])].map((ip) => `IP:${ip}`);
  await run("openssl", [
    ..."req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=firesteel-local".split(" "),
    ...`-addext subjectAltName=DNS:kubernetes.default.svc,${addresses.join(",")}`.split(" "),
    "-keyout",
    KEY,
    "-out",
    CERTIFICATE,
  ]);
  writeFileSync("tokens.csv", `${ADMIN_TOKEN},admin,admin,system:masters\n`);
  writeKubeconfig(KUBECONFIG, port);

  // etcd has no login, so it listens only on sockets in this private folder.
  const peer = "unix://etcd-peer:0";
  startServer(
    "etcd",
    flags({
      "data-dir": "etcd",
      "unsafe-no-fsync": true,
      "quota-backend-bytes": 8 * 2 ** 30,
      "log-level": "warn",
      "listen-client-urls": ETCD,
      "advertise-client-urls": ETCD,
      "listen-peer-urls": peer,
      "initial-advertise-peer-urls": peer,
      "initial-cluster": `default=${peer}`,
    }),
  );
  let killApiServer = await startApiServer(plane);
  startServer(
    "kube-controller-manager",
    flags({
      kubeconfig: KUBECONFIG,
      "leader-elect": false,
      "secure-port": 0,
      "service-account-private-key-file": KEY,
      "root-ca-file": CERTIFICATE,
      "flex-volume-plugin-dir": resolve("volume-plugins"),
      "kube-api-qps": 500,
      "kube-api-burst": 500,
    }),
  );
  await eventually("the controllers", () => kubectl("get", "serviceaccount", "default"));
  return async () => {
    await killApiServer();
    killApiServer = await startApiServer(plane);
  };
}
