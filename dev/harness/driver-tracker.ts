import type { V1Pod } from "@kubernetes/client-node";
import pino from "pino";
import type { Client } from "../../src/kube/client.ts";
import { Informer } from "../../src/kube/informer.ts";
import { type KubeObject, RESOURCES } from "../../src/kube/resources.ts";

export type Pod = V1Pod & KubeObject;

/** Counts, from the API server's own watch, the driver pods that were free to run: those with no scheduling gate. */
export class DriverTracker {
  /** By application name, in the order of their release. */
  readonly released = new Map<string, Pod[]>();
  /** Drivers that were a second one for their attempt, or were released while another attempt's pod still existed. */
  readonly duplicates: string[] = [];
  onRelease: (pod: Pod, nth: number) => void = () => {};
  readonly #informer: Informer<Pod, Pod>;
  readonly #stop = new AbortController();

  constructor(client: Client, namespaces: string[]) {
    this.#informer = new Informer<Pod, Pod>(client, pino({ level: "silent" }), {
      resource: RESOURCES.Pod,
      namespaces,
      watchSeconds: 60,
      view: (pod) => pod,
      groupOf: ({ metadata }) => metadata.labels?.["sparkoperator.k8s.io/app-name"] ?? "",
      onChange: (name, pod) => this.#observe(name, pod),
    });
  }

  start(): Promise<void> {
    return this.#informer.start(this.#stop.signal);
  }

  stop(): void {
    this.#stop.abort();
  }

  #observe(name: string, pod: Pod): void {
    const { uid, labels = {} } = pod.metadata;
    const earlier = this.released.get(name) ?? [];
    if (
      labels["spark-role"] !== "driver" ||
      pod.spec?.schedulingGates ||
      earlier.some(({ metadata }) => metadata.uid === uid)
    )
      return;
    const runOf = ({ metadata }: Pod): string | undefined => metadata.labels?.["firesteel/run"];
    const overlaps = this.#informer
      .group(name)
      .some((other) => other.metadata.uid !== uid && !other.spec?.schedulingGates && runOf(other) !== runOf(pod));
    if (overlaps || earlier.some((other) => runOf(other) === runOf(pod))) this.duplicates.push(`${name} ${uid}`);
    this.released.set(name, [...earlier, pod]);
    this.onRelease(pod, earlier.length);
  }
}
