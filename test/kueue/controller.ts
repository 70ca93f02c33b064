import { spawn } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { type ClusterAccess, kubectl } from "../../dev/cluster/cluster.ts";
import type { OperatorAccess } from "../../dev/harness/install.ts";
import { kubeconfigFor } from "../../dev/harness/operator-process.ts";
import { kueueTool } from "../../dev/kueue/tool.ts";
import { eventually, run } from "../../dev/machine/commands.ts";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

const documentsIn = (file: string) => parseAllDocuments(readFileSync(file, "utf8")).map((each) => each.toJS());

/** Kueue's own role, and the one right that it lacks where owner references are enforced. */
function accessOf(config: string) {
  const [role] = documentsIn(`${config}/components/rbac/role.yaml`);
  role.rules.push(...documentsIn(`${config}/components/rbac/manager_secrets_role.yaml`)[0].rules, {
    apiGroups: ["sparkoperator.k8s.io"],
    resources: ["sparkapplications/finalizers"],
    verbs: ["update"],
  });
  const account = { kind: "ServiceAccount", name: "kueue", namespace: "default" };
  return [
    role,
    { apiVersion: "v1", kind: account.kind, metadata: { name: account.name, namespace: account.namespace } },
    {
      apiVersion: role.apiVersion,
      kind: "ClusterRoleBinding",
      metadata: { name: "kueue" },
      roleRef: { apiGroup: "rbac.authorization.k8s.io", kind: "ClusterRole", name: role.metadata.name },
      subjects: [account],
    },
  ];
}

/** Kueue's webhooks for its own kinds and ours. With no node, the API server calls them on loopback. */
function webhooksOf(config: string, port: number, caBundle: string) {
  return documentsIn(`${config}/components/webhook/manifests.yaml`).map((each) => ({
    ...each,
    metadata: { name: `kueue-${each.metadata.name}` },
    webhooks: each.webhooks
      .filter(({ rules }) => ["kueue.x-k8s.io", "sparkoperator.k8s.io"].includes(rules[0].apiGroups[0]))
      .map((hook) => ({
        ...hook,
        clientConfig: { caBundle, url: `https://127.0.0.1:${port}${hook.clientConfig.service.path}` },
      })),
  }));
}

/** Runs Kueue's controller and webhooks for SparkApplications, and returns a function that stops them. */
export async function startKueue(cluster: ClusterAccess, access: OperatorAccess) {
  const { program, config } = await kueueTool();
  const folder = mkdtempSync(join(tmpdir(), "firesteel-kueue-"));
  const inFolder = (name: string) => join(folder, name);
  const apply = (items: object[]) =>
    kubectl(cluster, ["apply", "--filename=-"], JSON.stringify({ apiVersion: "v1", kind: "List", items }));

  await kubectl(cluster, ["apply", "--server-side", `--filename=${config}/components/crd/bases`]);
  await kubectl(cluster, ["wait", "--for=condition=Established", "crd", "--all"]);
  await apply(accessOf(config));
  const token = (await kubectl(cluster, ["create", "token", "--duration=24h", "kueue"])).trim();
  writeFileSync(inFolder("kubeconfig"), kubeconfigFor({ ...access, token }), { mode: 0o600 });
  // Kueue keeps the certificate in its Secret if the DNS names match, so we can supply one that also covers loopback.
  const names = "IP:127.0.0.1,DNS:kueue-ca,DNS:kueue-webhook-service.default.svc";
  const request = `req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=kueue-ca -addext subjectAltName=${names}`;
  await run("openssl", [...request.split(" "), "-keyout", inFolder("tls.key"), "-out", inFolder("tls.crt")]);
  const key = createPrivateKey(readFileSync(inFolder("tls.key")));
  writeFileSync(inFolder("tls.key"), key.export({ type: "pkcs1", format: "pem" }));
  const files = ["tls", "ca"].flatMap((name) =>
    ["crt", "key"].map((type) => `--from-file=${name}.${type}=${inFolder(`tls.${type}`)}`),
  );
  await kubectl(cluster, ["create", "secret", "generic", "kueue-webhook-server-cert", ...files]);

  const port = await freePort();
  const settings = {
    apiVersion: "config.kueue.x-k8s.io/v1beta2",
    kind: "Configuration",
    health: { healthProbeBindAddress: "0" },
    metrics: { bindAddress: "0" },
    webhook: { host: "127.0.0.1", port, certDir: folder },
    leaderElection: { leaderElect: false },
    namespace: "default",
    integrations: { frameworks: ["sparkoperator.k8s.io/sparkapplication"] },
    featureGates: { SparkApplicationIntegration: true, VisibilityOnDemand: false },
  };
  writeFileSync(inFolder("config.json"), JSON.stringify(settings));
  const caBundle = readFileSync(inFolder("tls.crt"), "base64");
  await apply(webhooksOf(config, port, caBundle));
  const webhook = {
    conversionReviewVersions: ["v1"],
    clientConfig: { caBundle, url: `https://127.0.0.1:${port}/convert` },
  };
  const conversion = JSON.stringify({ spec: { conversion: { strategy: "Webhook", webhook } } });
  for (const plural of ["localqueues", "clusterqueues", "workloads", "cohorts", "multikueueclusters"])
    await kubectl(cluster, ["patch", "crd", `${plural}.kueue.x-k8s.io`, "--type=merge", `--patch=${conversion}`]);
  const log = openSync(inFolder("log"), "a");
  const child = spawn(program, [`--config=${inFolder("config.json")}`], {
    env: { KUBECONFIG: inFolder("kubeconfig") },
    stdio: ["ignore", log, log],
  });
  const stop = () => {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  };
  process.once("exit", stop);
  const flavor = {
    apiVersion: "kueue.x-k8s.io/v1beta2",
    kind: "ResourceFlavor",
    metadata: { name: "spot" },
    spec: { nodeLabels: { pool: "spot" }, tolerations: [{ key: "spot", operator: "Exists" }] },
  };
  const urgent = {
    apiVersion: flavor.apiVersion,
    kind: "WorkloadPriorityClass",
    metadata: { name: "urgent" },
    value: 100,
  };
  await eventually("Kueue's webhooks", () => apply([flavor, urgent]), 30).catch((error) => {
    const logTail = readFileSync(inFolder("log"), "utf8").slice(-3000);
    stop();
    throw new Error(`${error.message}\n${logTail}`);
  });
  return stop;
}
