// Stands in for a pod's kubelet, and for the controllers around it, with the writes that the real ones make.
import type { V1ContainerState, V1PodStatus } from "@kubernetes/client-node";
import { timestamp } from "../../src/api/timestamp.ts";
import type { Client, Request } from "../../src/kube/client.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../src/kube/resources.ts";

/** The time in whole seconds, as the kubelet writes it. The client's types say Date where the wire has a string. */
export const now = (): Date => timestamp(Date.now()) as unknown as Date;

export const exited = (exitCode: number, reason = exitCode === 0 ? "Completed" : "Error"): V1ContainerState => ({
  terminated: { exitCode, reason, finishedAt: now() },
});

export class FakeKubelet {
  readonly #send: (request: Request) => Promise<unknown>;
  readonly #pod: KubeObject["metadata"];

  constructor(send: (request: Request) => Promise<unknown>, { metadata }: KubeObject) {
    this.#send = send;
    this.#pod = metadata;
  }

  #path(...subresource: string[]): string {
    return pathOf(RESOURCES.Pod, this.#pod.namespace, this.#pod.name, ...subresource);
  }

  /**
   * Only a bound pod is deleted gracefully. Pods of a missing node are deleted after 40 s, so each gets its own node.
   */
  bind(): Promise<unknown> {
    const { name, uid } = this.#pod;
    const body = { metadata: { name, uid }, target: { kind: "Node", name: uid } };
    return this.#send({ method: "POST", path: this.#path("binding"), body });
  }

  patch(status: V1PodStatus): Promise<unknown> {
    return this.#send({
      method: "PATCH",
      path: this.#path("status"),
      body: { metadata: { uid: this.#pod.uid }, status },
    });
  }

  /** Writes the pod's status with this state for its Spark container. */
  report(
    status: V1PodStatus,
    state: V1ContainerState,
    hasSandbox = false,
    lastState?: V1ContainerState,
  ): Promise<unknown> {
    const name = `spark-kubernetes-${this.#pod.labels?.["spark-role"]}`;
    const ready = !!state.running;
    const conditions = Object.entries({
      PodReadyToStartContainers: hasSandbox,
      Ready: ready,
      ContainersReady: ready,
    }).map(([type, isTrue]) => ({ type, status: isTrue ? "True" : "False" }));
    return this.patch({
      ...status,
      conditions: [...conditions, ...(status.conditions ?? [])],
      containerStatuses: [{ name, image: "spark", imageID: "", ready, restartCount: 0, state, lastState }],
    });
  }

  run(): Promise<unknown> {
    return this.report({ phase: "Running" }, { running: { startedAt: now() } }, true);
  }

  /** The kubelet reports a container's exit first, and the pod's phase only once the sandbox is down. */
  async exit(code: number, reason?: string): Promise<void> {
    const state = exited(code, reason);
    await this.report({ phase: "Running" }, state, true);
    await this.report({ phase: code === 0 ? "Succeeded" : "Failed" }, state);
  }

  delete(gracePeriodSeconds?: number): Promise<unknown> {
    const body = { gracePeriodSeconds, preconditions: { uid: this.#pod.uid } };
    return this.#send({ method: "DELETE", path: this.#path(), body });
  }

  /** Ends a pod that is being deleted. The final delete moves deletionTimestamp to the present. */
  async finishDeleting(state: V1ContainerState): Promise<void> {
    await this.report({ phase: state.terminated?.exitCode === 0 ? "Succeeded" : "Failed" }, state);
    await this.delete(0);
  }

  mark(reason: string, message: string): Promise<unknown> {
    return this.patch({
      conditions: [{ type: "DisruptionTarget", status: "True", reason, message, lastTransitionTime: now() }],
    });
  }

  drain(): Promise<unknown> {
    const { name, uid } = this.#pod;
    const body = {
      apiVersion: "policy/v1",
      kind: "Eviction",
      metadata: { name },
      deleteOptions: { preconditions: { uid } },
    };
    return this.#send({ method: "POST", path: this.#path("eviction"), body });
  }

  warn(reason: string, message: string): Promise<unknown> {
    const { name, namespace, uid } = this.#pod;
    const involvedObject = { kind: "Pod", name, namespace, uid };
    const body = {
      metadata: { name: `${uid}.${reason.toLowerCase()}` },
      involvedObject,
      type: "Warning",
      reason,
      message,
    };
    return this.#send({ method: "POST", path: pathOf(RESOURCES.Event, namespace), body });
  }
}

/** Reports that a pod's Spark container is running, or has exited with this code. */
export async function reportPod(client: Client, pod: KubeObject, outcome: "running" | number): Promise<void> {
  const kubelet = new FakeKubelet((request) => client.json(request), pod);
  if (outcome === "running") await kubelet.run();
  else await kubelet.report({ phase: outcome === 0 ? "Succeeded" : "Failed" }, exited(outcome));
}
