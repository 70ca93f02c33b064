// What `firesteel doctor` asks of a cluster.
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { formatPath } from "../api/finding.ts";
import { LABELS } from "../api/labels.ts";
import { unreadableInGo } from "../api/unreadable-by-go.ts";
import { hasCode, ignoreCodes, messageOf } from "../kube/api-error.ts";
import { RESOURCES } from "../kube/resources.ts";
import { crdProblem } from "../runtime/crd-check.ts";
import { isAtLeast } from "../spark/version.ts";
import type { Cluster } from "./cluster.ts";
import { readShipped } from "./install-manifests.ts";
import { hasKueue } from "./kueue.ts";
import { timeLimit } from "./retry.ts";

export interface Check {
  check: string;
  outcome: "ok" | "warning" | "failed" | "unknown";
  message: string;
}

type Verdict = Omit<Check, "check">;
const ok = (message: string): Verdict => ({ outcome: "ok", message });
const failed = (message: string): Verdict => ({ outcome: "failed", message });

const firstFew = (items: string[], max: number): string =>
  items.slice(0, max).join(", ") + (items.length > max ? ` and ${items.length - max} more` : "");

async function checkVersion({ client }: Cluster): Promise<Verdict> {
  const { gitVersion } = await client.json<{ gitVersion: string }>({ path: "/version" });
  const { server } = await client.credentials.context();
  return isAtLeast(gitVersion, 1, 30)
    ? ok(`Kubernetes ${gitVersion} answers at ${server.origin}.`)
    : failed(`Kubernetes is ${gitVersion}; upgrade it to 1.30 or later.`);
}

async function checkCrds({ client, kinds: all }: Cluster): Promise<Verdict> {
  const kinds = all.filter(({ optional }) => !optional);
  const problem = await crdProblem(client, kinds, true);
  return problem
    ? failed(problem)
    : ok(`All ${kinds.length === 3 ? "three" : kinds.length} are installed and current.`);
}

/** Only an answer proves that an operator serves this namespace. The probe gets no pod, and expires if it is left behind. */
async function checkOperator(cluster: Cluster, waitMs: number): Promise<Verdict> {
  const { apiVersion, kind } = APPLICATION;
  const metadata = { generateName: "firesteel-doctor-", labels: { [LABELS.uploading]: "true" } };
  const body = { apiVersion, kind, metadata, spec: { suspend: true, mainApplicationFile: "local:///none" } };
  const path = cluster.path(APPLICATION);
  const object = await cluster.client.json<StoredApplication>({ method: "POST", path, body });
  const probe = { kind: APPLICATION, object };
  try {
    const answered = await cluster.until(probe, ({ status }) => status?.firesteel, timeLimit(waitMs));
    if (answered) return ok(`One is alive, and serves ${cluster.namespace}.`);
    return failed(
      `None has answered in ${waitMs / 1000} s; see that its pod is ready, and that the chart's spark.jobNamespaces has ${cluster.namespace}.`,
    );
  } finally {
    await cluster.delete(probe);
  }
}

async function checkDriverRights(cluster: Cluster, named: string | undefined): Promise<Verdict> {
  const { client, namespace } = cluster;
  const shipped = await readShipped("job-namespace.yaml");
  const account = named ?? shipped.find(({ kind }) => kind === "ServiceAccount")?.metadata.name ?? "";
  const fix = "apply manifests/job-namespace.yaml there, or name the drivers' account with --service-account";
  if (!(await client.find(cluster.path(RESOURCES.ServiceAccount, account))))
    return failed(`${namespace} has no account ${account}; ${fix}.`);
  const wanted = shipped
    .flatMap(({ rules = [] }) => rules)
    .flatMap(({ resources, verbs }) =>
      resources.flatMap((resource) => verbs.map((verb) => ({ namespace, resource, verb }))),
    );
  const who = {
    user: `system:serviceaccount:${namespace}:${account}`,
    groups: ["system:serviceaccounts", `system:serviceaccounts:${namespace}`, "system:authenticated"],
  };
  const path = cluster.path({ apiVersion: "authorization.k8s.io/v1", plural: "localsubjectaccessreviews" });
  const answers = await Promise.all(
    wanted.map((resourceAttributes) => {
      const body = { metadata: { namespace }, spec: { ...who, resourceAttributes } };
      return client.json<{ status: { allowed: boolean } }>({ method: "POST", path, body });
    }),
  );
  const lacking = wanted
    .filter((_, at) => !answers[at]?.status.allowed)
    .map(({ verb, resource }) => `${verb} ${resource}`);
  if (lacking.length === 0) return ok(`${account} may do all that a driver does.`);
  return failed(`${account} may not ${firstFew(lacking, 4)}; ${fix}.`);
}

/** Kueue lists the applications of all namespaces, and admits nothing while it cannot read one. */
async function checkGoClients(cluster: Cluster): Promise<Verdict> {
  const everywhere = await cluster.list(APPLICATION, { allNamespaces: true }).catch(ignoreCodes(403));
  const unreadable = (everywhere ?? (await cluster.list(APPLICATION))).flatMap(({ object }) => {
    const [path] = unreadableInGo(object);
    return path ? [`${object.metadata.namespace}/${object.metadata.name} (${formatPath(path)})`] : [];
  });
  if (unreadable.length === 0)
    return ok(`They can read every application in ${everywhere ? "the cluster" : cluster.namespace}.`);
  return {
    outcome: (await hasKueue(cluster)) ? "failed" : "warning",
    message: `They cannot read ${firstFew(unreadable, 10)}, and one such application stops Kueue for the whole cluster; correct each as \`firesteel lint\` says, or delete it.`,
  };
}

export async function runDoctorChecks(
  cluster: Cluster,
  { serviceAccount, timeoutMs = 20_000 }: { serviceAccount?: string; timeoutMs?: number } = {},
): Promise<Check[]> {
  const checks = {
    Cluster: () => checkVersion(cluster),
    CRDs: () => checkCrds(cluster),
    Operator: () => checkOperator(cluster, timeoutMs),
    "Driver's rights": () => checkDriverRights(cluster, serviceAccount),
    "Go clients": () => checkGoClients(cluster),
  };
  const results: Check[] = [];
  for (const [check, run] of Object.entries(checks)) {
    const verdict = await run().catch((error: unknown): Verdict => {
      if (hasCode(error, 0, 401)) throw error;
      const outcome = hasCode(error, 403) ? "unknown" : "failed";
      return { outcome, message: `It cannot be checked: ${messageOf(error)}` };
    });
    results.push({ check, ...verdict });
  }
  return results;
}
