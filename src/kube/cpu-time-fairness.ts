import { setTimeout as sleep } from "node:timers/promises";

/** An ordinary object's steps take a millisecond or two. */
const LONG_MS = 25;

/**
 * Keeps one namespace to half of the process's time. An object near the size limits takes some tenths of a second, and dozens
 * in a row would hold up every other namespace, and the lease.
 */
export class CpuTimeFairness {
  readonly #pausedUntil = new Map<string, number>();

  /** Runs a synchronous step. After a long step, the namespace's next step waits for as long as that one took. */
  async run<T>(namespace: string, step: () => T): Promise<T> {
    const pauseMs = (): number => (this.#pausedUntil.get(namespace) ?? 0) - performance.now();
    for (let ms = pauseMs(); ms > 0; ms = pauseMs()) await sleep(ms);
    this.#pausedUntil.delete(namespace);
    const start = performance.now();
    try {
      return step();
    } finally {
      const end = performance.now();
      if (end - start > LONG_MS) this.#pausedUntil.set(namespace, end + (end - start));
    }
  }
}
