import { hasCode } from "../../kube/api-error.ts";
import type { PodView } from "../../workload/pod-view.ts";

/** A cluster can be upgraded under a running operator. */
const UNSERVED_MS = 3_600_000;

/** Remembers which resizes were refused, so that none is asked for twice, and a cluster that has none is asked once. */
export class Resizes {
  /** The uids of executors that were refused, and of the drivers whose applications have been told. */
  readonly #refused = new Set<string>();
  #unserved: { refusal: string; until: number } | undefined;
  #isServed = false;
  #queue: Promise<unknown> = Promise.resolve();

  wasRefused(uid: string): boolean {
    return this.#refused.has(uid);
  }

  forget(uid: string): void {
    this.#refused.delete(uid);
  }

  /** Gives the cluster's words for the first refusal under each driver. */
  async tryOnce(pod: PodView, driverUid: string, resize: () => Promise<void>): Promise<string | undefined> {
    if (this.#refused.has(pod.uid)) return undefined;
    // Until the cluster is known to resize pods, requests go one by one.
    const answer = this.#isServed ? this.#ask(pod, resize) : this.#queue.then(() => this.#ask(pod, resize));
    this.#queue = answer.catch(() => {});
    const refusal = await answer;
    if (!refusal) return undefined;
    const isNews = !this.#refused.has(driverUid);
    this.#refused.add(pod.uid).add(driverUid);
    return isNews ? refusal : undefined;
  }

  async #ask({ name }: PodView, resize: () => Promise<void>): Promise<string | undefined> {
    if (this.#unserved && Date.now() < this.#unserved.until) return this.#unserved.refusal;
    try {
      await resize();
      this.#isServed = true;
      return undefined;
    } catch (error) {
      if (!hasCode(error, 403, 404, 405, 422)) throw error;
      if (error.message === `pods "${name}" not found`) return undefined;
      const refusal = error.message.replaceAll(name, "...");
      if (hasCode(error, 404, 405)) this.#unserved = { refusal, until: Date.now() + UNSERVED_MS };
      return refusal;
    }
  }
}
