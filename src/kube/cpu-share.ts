import { setTimeout as sleep } from "node:timers/promises";

/** An ordinary object's steps take a millisecond or two. */
const LONG_MS = 25;

/**
 * Keeps one namespace to half of the process's time. An object near the limits takes some tenths of a second, and dozens
 * in a row would hold up every other namespace, and the lease.
 */
export class CpuShare {
  readonly #restsUntil = new Map<string, number>();

  /** Runs a step that does not wait for anything. After a long one, the namespace's next waits as long. */
  async run<T>(namespace: string, step: () => T): Promise<T> {
    const restMs = (): number => (this.#restsUntil.get(namespace) ?? 0) - performance.now();
    for (let ms = restMs(); ms > 0; ms = restMs()) await sleep(ms);
    this.#restsUntil.delete(namespace);
    const start = performance.now();
    try {
      return step();
    } finally {
      const end = performance.now();
      if (end - start > LONG_MS) this.#restsUntil.set(namespace, end + (end - start));
    }
  }
}
