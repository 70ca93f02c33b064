// Creates applications, and times each until its driver may be scheduled.
import { randomBytes } from "node:crypto";
import pino from "pino";
import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import type { Client } from "../../src/kube/client.ts";
import { Informer } from "../../src/kube/informer.ts";
import { type KubeObject, pathOf, RESOURCES, type Resource } from "../../src/kube/resources.ts";
import type { Pod } from "../harness/driver-tracker.ts";
import { eventually } from "../machine/commands.ts";

const CLIENTS = 16;
const PATIENCE_MS = 300_000;

const SPEC = {
  type: "Scala",
  mode: "cluster",
  image: "spark:4.0.0",
  sparkVersion: "4.0.0",
  mainClass: "bench.Job",
  mainApplicationFile: "local:///opt/spark/bench.jar",
  driver: { cores: 1, memory: "512m", serviceAccount: "spark" },
  executor: { cores: 1, memory: "512m", instances: 5 },
};

/** Does `work` for 0 up to `count`, that many at once. */
export async function inParallel(
  count: number,
  work: (n: number) => Promise<unknown>,
  atOnce = CLIENTS,
): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: atOnce }, worker));
}

interface Awaited {
  hasDriver(pod: Pod): void;
  isSubmitted(): void;
}

/** A namespace of its own, watched. */
export class Workload {
  readonly namespace = `bench-${randomBytes(4).toString("hex")}`;
  readonly #client: Client;
  readonly #stop = new AbortController();
  readonly #awaited = new Map<string, Awaited>();

  constructor(client: Client) {
    this.#client = client;
  }

  static async open(client: Client): Promise<Workload> {
    const load = new Workload(client);
    const { namespace: name } = load;
    await client.json({ method: "POST", path: pathOf(RESOURCES.Namespace), body: { metadata: { name } } });
    await load.create({ apiVersion: "v1", plural: "serviceaccounts" }, { metadata: { name: "spark" } });
    await load.#watch<Pod>(RESOURCES.Pod, (pod) => {
      if (!pod.spec?.schedulingGates) load.#awaited.get(pod.metadata.name.replace(/-driver$/, ""))?.hasDriver(pod);
    });
    await load.#watch<StoredApplication>(APPLICATION, ({ metadata, status }) => {
      if (status?.driverInfo?.podName) load.#awaited.get(metadata.name)?.isSubmitted();
    });
    return load;
  }

  [Symbol.dispose](): void {
    this.#stop.abort();
  }

  create(resource: Resource, body: object): Promise<KubeObject> {
    return this.#client.json({ method: "POST", path: pathOf(resource, this.namespace), body });
  }

  /** Resolves once the application is stored. `done` does once it has its driver and says so, with the time to that driver. */
  async apply(name: string): Promise<{ done: Promise<{ driver: Pod; ms: number }> }> {
    const start = performance.now();
    const driver = Promise.withResolvers<{ driver: Pod; ms: number }>();
    const status = Promise.withResolvers<void>();
    this.#awaited.set(name, {
      hasDriver: (pod) => driver.resolve({ driver: pod, ms: performance.now() - start }),
      isSubmitted: status.resolve,
    });
    const giveUp = (): void => {
      for (const { reject } of [driver, status]) reject(new Error(`${name} was never submitted`));
    };
    const limit = setTimeout(giveUp, PATIENCE_MS);
    const both = Promise.all([driver.promise, status.promise]);
    const { apiVersion, kind } = APPLICATION;
    await this.create(APPLICATION, { apiVersion, kind, metadata: { name }, spec: SPEC });
    return { done: both.then(([made]) => made).finally(() => clearTimeout(limit)) };
  }

  /** Deletes the applications. With no scheduler, their drivers would be reported as stuck in the middle of a later measure. */
  async clear(): Promise<void> {
    await this.#client.text({ method: "DELETE", path: pathOf(APPLICATION, this.namespace), deadlineMs: PATIENCE_MS });
    for (const resource of [RESOURCES.Pod, RESOURCES.Service]) {
      await eventually(`the ${resource.plural} to go`, async () => {
        const { length } = await this.#client.list(pathOf(resource, this.namespace), {});
        if (length > 0) throw new Error(`${length} are left`);
      });
    }
  }

  /** The floor: the five writes that any operator must make, as small as they can be, by a client that decides nothing. */
  async submitByHand(name: string): Promise<void> {
    const labels = { job: name };
    const service = (suffix: string, spec: object): Promise<unknown> =>
      this.create(RESOURCES.Service, { metadata: { name: name + suffix }, spec: { selector: labels, ...spec } });
    await Promise.all([
      this.create(RESOURCES.ConfigMap, { metadata: { name }, data: { conf: "x".repeat(1600) } }),
      service("", { clusterIP: "None", ports: [{ port: 7078 }] }),
      service("-ui", { ports: [{ port: 4040 }] }),
    ]);
    const podName = `${name}-driver`;
    const containers = [{ name: "spark", image: SPEC.image }];
    await this.create(RESOURCES.Pod, {
      metadata: { name: podName, labels },
      spec: { serviceAccountName: "spark", restartPolicy: "Never", containers },
    });
    await this.#client.json({
      method: "PATCH",
      path: pathOf(APPLICATION, this.namespace, name, "status"),
      body: { status: { applicationState: { state: "SUBMITTED" }, driverInfo: { podName } } },
    });
  }

  #watch<T extends KubeObject>(resource: Resource, see: (object: T) => void): Promise<void> {
    return new Informer<T, never>(this.#client, pino({ level: "silent" }), {
      resource,
      namespaces: [this.namespace],
      watchSeconds: 600,
      view: (object) => {
        see(object);
        return undefined;
      },
      groupOf: () => "",
      onChange: () => {},
    }).start(this.#stop.signal);
  }
}
