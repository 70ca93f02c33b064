import { hasCode } from "../../kube/api-error.ts";
import type { PodView } from "../../workload/pod-view.ts";

/** How long to remember that the cluster cannot resize pods. It can be upgraded while the operator runs. */
const UNSERVED_MS = 3_600_000;

/** Resizes executors' memory limits in place. No refused resize is repeated, and a cluster that cannot resize is asked once. */
export class MemoryResizes {
  /** The uids of executors that were refused, and of the drivers whose jobs have had a warning. */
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

  /** Gives the API server's message for the first refusal among a driver's executors. */
  async tryOnce(pod: PodView, driverUid: string, resize: () => Promise<void>): Promise<string | undefined> {
    if (this.#refused.has(pod.uid)) return undefined;
    // Until the cluster is known to resize pods, requests go one by one.
    const answer = this.#isServed ? this.#ask(pod, resize) : this.#queue.then(() => this.#ask(pod, resize));
    this.#queue = answer.catch(() => {});
    const refusal = await answer;
    if (!refusal) return undefined;
    const isFirst = !this.#refused.has(driverUid);
    this.#refused.add(pod.uid).add(driverUid);
    return isFirst ? refusal : undefined;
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
