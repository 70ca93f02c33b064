// Creates applications, and times each until its driver may be scheduled.
import { randomBytes } from "node:crypto";
import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pino from "pino";
import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import type { State, Status } from "../../src/api/status.ts";
import type { Client } from "../../src/kube/client.ts";
import { Informer } from "../../src/kube/informer.ts";
import { type KubeObject, pathOf, RESOURCES, type Resource } from "../../src/kube/resources.ts";
import type { Pod } from "../harness/driver-tracker.ts";
import { FakeKubelet } from "../harness/fake-kubelet.ts";
import { eventually } from "../machine/commands.ts";

const CLIENTS = 16;
const TIMEOUT_MS = 300_000;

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

/** Calls `work` with each number from 0 to `count` - 1, with at most `concurrency` calls at a time. */
export async function inParallel(
  count: number,
  work: (n: number) => Promise<unknown>,
  concurrency = CLIENTS,
): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: concurrency }, worker));
}

interface SubmissionListener {
  onDriver(pod: Pod): void;
  onSubmitted(): void;
}

/** The writes of `Workload.run` itself. */
export const KUBELET_WRITES = 3;

/** A new namespace, with watches on its pods and applications. */
export class Workload {
  readonly namespace = `bench-${randomBytes(4).toString("hex")}`;
  readonly #client: Client;
  readonly #stop = new AbortController();
  readonly #awaited = new Map<string, SubmissionListener>();
  readonly #states = new EventEmitter().setMaxListeners(0);

  constructor(client: Client) {
    this.#client = client;
  }

  static async open(client: Client): Promise<Workload> {
    const load = new Workload(client);
    const { namespace: name } = load;
    await client.json({ method: "POST", path: pathOf(RESOURCES.Namespace), body: { metadata: { name } } });
    await load.create({ apiVersion: "v1", plural: "serviceaccounts" }, { metadata: { name: "spark" } });
    await load.#watch<Pod>(RESOURCES.Pod, (pod) => {
      if (!pod.spec?.schedulingGates) load.#awaited.get(pod.metadata.name.replace(/-driver$/, ""))?.onDriver(pod);
    });
    await load.#watch<StoredApplication>(APPLICATION, ({ metadata, status }) => {
      if (status?.driverInfo?.podName) load.#awaited.get(metadata.name)?.onSubmitted();
      load.#states.emit(`${metadata.name} ${status?.applicationState?.state}`, status);
    });
    return load;
  }

  [Symbol.dispose](): void {
    this.#stop.abort();
  }

  create(resource: Resource, body: object): Promise<KubeObject> {
    return this.#client.json({ method: "POST", path: pathOf(resource, this.namespace), body });
  }

  /** Resolves once the application is stored. `done` resolves once its driver is ungated and named in its status. */
  async apply(name: string): Promise<{ done: Promise<{ driver: Pod; ms: number }> }> {
    const start = performance.now();
    const driver = Promise.withResolvers<{ driver: Pod; ms: number }>();
    const status = Promise.withResolvers<void>();
    this.#awaited.set(name, {
      onDriver: (pod) => driver.resolve({ driver: pod, ms: performance.now() - start }),
      onSubmitted: status.resolve,
    });
    const giveUp = (): void => {
      for (const { reject } of [driver, status]) reject(new Error(`${name} was never submitted`));
    };
    const limit = setTimeout(giveUp, TIMEOUT_MS);
    const both = Promise.all([driver.promise, status.promise]);
    const { apiVersion, kind } = APPLICATION;
    await this.create(APPLICATION, { apiVersion, kind, metadata: { name }, spec: SPEC });
    return { done: both.then(([result]) => result).finally(() => clearTimeout(limit)) };
  }

  /** Plays the kubelet: the driver starts, and exits with 0 after `ms`. Resolves once the application has completed. */
  async run(name: string, driver: Pod, ms = 0): Promise<void> {
    const kubelet = new FakeKubelet((request) => this.#client.json(request), driver);
    const report = async (write: () => Promise<unknown>, state: State): Promise<Status> => {
      const seen = once(this.#states, `${name} ${state}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      await write();
      return ((await seen) as [Status])[0];
    };
    const { driverInfo } = await report(() => kubelet.run(), "RUNNING");
    if (!driverInfo?.webUIAddress) throw new Error(`${name} runs with no Service for its UI`);
    await sleep(ms);
    await report(() => kubelet.exit(0), "COMPLETED");
  }

  /** Deletes the applications. With no scheduler, their drivers would be reported as stuck in a later measurement. */
  async clear(): Promise<void> {
    await this.#client.text({ method: "DELETE", path: pathOf(APPLICATION, this.namespace), deadlineMs: TIMEOUT_MS });
    for (const resource of [RESOURCES.Pod, RESOURCES.Service]) {
      await eventually(`the ${resource.plural} to go`, async () => {
        const { length } = await this.#client.list(pathOf(resource, this.namespace), {});
        if (length > 0) throw new Error(`${length} are left`);
      });
    }
  }

  /** The floor: the four writes that a driver needs, as small as they can be, with no operator involved. */
  async submitDirectly(name: string): Promise<void> {
    const labels = { job: name };
    const headless = { clusterIP: "None", selector: labels, ports: [{ port: 7078 }] };
    await Promise.all([
      this.create(RESOURCES.ConfigMap, { metadata: { name }, data: { conf: "x".repeat(1600) } }),
      this.create(RESOURCES.Service, { metadata: { name }, spec: headless }),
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

  #watch<T extends KubeObject>(resource: Resource, onObject: (object: T) => void): Promise<void> {
    return new Informer<T, never>(this.#client, pino({ level: "silent" }), {
      resource,
      namespaces: [this.namespace],
      watchSeconds: 600,
      view: (object) => {
        onObject(object);
        return undefined;
      },
      groupOf: () => "",
      onChange: () => {},
    }).start(this.#stop.signal);
  }
}
