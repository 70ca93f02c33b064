import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { inject } from "vitest";
import { parseAllDocuments } from "yaml";
import { clientTool } from "../../dev/cluster/clients.ts";
import { kubectl as kubectlOn } from "../../dev/cluster/cluster.ts";
import { eventually, run } from "../../dev/machine/commands.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { Client } from "../../src/kube/client.ts";
import { pathOf, RESOURCES } from "../../src/kube/resources.ts";

const KINDS = {
  ...RESOURCES,
  SparkApplication: { apiVersion: "sparkoperator.k8s.io/v1beta2", plural: "sparkapplications" },
  ScheduledSparkApplication: { apiVersion: "sparkoperator.k8s.io/v1beta2", plural: "scheduledsparkapplications" },
  SparkConnect: { apiVersion: "sparkoperator.k8s.io/v1alpha1", plural: "sparkconnects" },
  SparkCluster: { apiVersion: "spark.apache.org/v1", plural: "sparkclusters" },
  ResourceQuota: { apiVersion: "v1", plural: "resourcequotas" },
};
type Kind = keyof typeof KINDS;

const DRIVER_ACCESS = parseAllDocuments(readFileSync(inProject("manifests/job-namespace.yaml"), "utf8")).map(
  (document) => document.toJS(),
);

export const admin = new Client();

export const helm = async (args: string[], values?: object) =>
  run(await clientTool("helm"), values ? [...args, "--values=-"] : args, { input: JSON.stringify(values) });

export const kubectl = (args: string[], input?: string) => kubectlOn(inject("cluster"), args, input);

/** Repeats a check until it passes. */
export const until = <T>(check: () => Promise<T> | T, seconds = 240) =>
  eventually("a condition", async () => check(), seconds);

export const stateOf = (app) => app?.status?.applicationState?.state;
export const conditionOf = (app, type: string) => app.status?.conditions?.find((condition) => condition.type === type);
export const reasonOf = (app) => conditionOf(app, "Ready")?.reason;

/** One namespace of the real cluster, as its administrator sees it. */
export class Namespace {
  name: string;

  constructor(name: string) {
    this.name = name;
  }

  /** Creates a namespace with the account `spark-operator-spark`, which has the rights that the chart gives drivers. */
  static async create(labels = {}) {
    const ns = new Namespace(`test-${randomBytes(4).toString("hex")}`);
    await admin.json({ method: "POST", path: "/api/v1/namespaces", body: { metadata: { name: ns.name, labels } } });
    // This avoids kubectl, which takes longer to start than most tests' own requests take.
    for (const body of DRIVER_ACCESS) {
      const resource = { apiVersion: body.apiVersion, plural: `${body.kind.toLowerCase()}s` };
      await admin.json({ method: "POST", path: pathOf(resource, ns.name), body });
    }
    await until(() => admin.json({ path: ns.path("ServiceAccount", "default") }));
    return ns;
  }

  path(kind: Kind, ...rest: string[]) {
    return pathOf(KINDS[kind], this.name, ...rest);
  }

  get(kind: Kind, name: string): Promise<any> {
    return admin.find(this.path(kind, name));
  }

  list(kind: Kind, labelSelector?: string): Promise<any[]> {
    return admin.list(this.path(kind), { labelSelector });
  }

  create(kind: Kind, object: object): Promise<any> {
    return admin.json({ method: "POST", path: this.path(kind), body: object });
  }

  kubectl(...args: string[]) {
    return kubectl(["--namespace", this.name, ...args]);
  }

  apply(manifest: object) {
    return kubectl(["--namespace", this.name, "apply", "--filename=-"], JSON.stringify(manifest));
  }

  edit(name: string, spec: object) {
    return this.kubectl("patch", "sparkapp", name, "--type=merge", "--patch", JSON.stringify({ spec }));
  }

  app(name: string) {
    return this.get("SparkApplication", name);
  }

  /** Waits until an application satisfies `test`. If the application ends first, this fails with its driver's log. */
  async appWhen(name: string, test: (app) => unknown, { mayEnd = false } = {}) {
    const app = await until(async () => {
      const current = await this.app(name);
      const isCurrent = current.status?.observedGeneration === current.metadata.generation;
      const hasEnded = !mayEnd && ["COMPLETED", "FAILED"].includes(stateOf(current));
      if (isCurrent && (test(current) || hasEnded)) return current;
      throw new Error(JSON.stringify(current.status));
    });
    if (test(app)) return app;
    const log = await this.log(`${name}-driver`).catch(() => "");
    throw new Error(`${name} ended too soon: ${JSON.stringify(app.status.applicationState)}\n${log.slice(-6000)}`);
  }

  appIn(name: string, state: string) {
    return this.appWhen(name, (app) => stateOf(app) === state);
  }

  appWithReason(name: string, reason: string) {
    return this.appWhen(name, (app) => reasonOf(app) === reason);
  }

  /** Waits until a standalone cluster's status satisfies `test`, for its latest spec. */
  clusterWhen(name: string, test: (cluster) => unknown) {
    return until(async () => {
      const cluster = await this.get("SparkCluster", name);
      if (cluster.status?.observedGeneration === cluster.metadata.generation && test(cluster)) return cluster;
      throw new Error(JSON.stringify(cluster.status));
    });
  }

  log(pod: string) {
    return admin.text({ path: this.path("Pod", pod, "log"), query: { container: "spark-kubernetes-driver" } });
  }

  async events(name: string, reason?: string, kind = "SparkApplication") {
    const events = await this.list("Event");
    return events.filter(
      ({ involvedObject: subject, ...event }) =>
        subject.kind === kind && subject.name === name && (!reason || event.reason === reason),
    );
  }

  /** Lists, as `kind/name`, every object in the namespace that a job could have left behind. */
  async contents() {
    const kinds: Kind[] = ["Pod", "ConfigMap", "Service", "Ingress", "PodDisruptionBudget", "PersistentVolumeClaim"];
    const lists = await Promise.all(
      kinds.map(async (kind) => (await this.list(kind)).map(({ metadata }) => `${kind}/${metadata.name}`)),
    );
    return lists.flat().filter((name) => name !== "ConfigMap/kube-root-ca.crt");
  }
}
