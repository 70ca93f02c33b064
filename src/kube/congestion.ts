/** After a namespace's last write, how long the others keep the API server quick for it. */
const SHARED_MS = 60_000;
/** How much slower than when it is alone a write may get. */
const TOLERATED = 1.2;
const FEWEST = 2;
/** The limit settles where one write in five is slow. */
const [UP, DOWN] = [0.125, -0.5];
/** The weight of a new sample in the time that a write takes alone. */
const WEIGHT = 0.2;

/**
 * How many passes the API server takes at once before its answers slow down. Taking turns is not enough: another
 * namespace's requests would wait there, behind those of a burst. A server that is only far away allows the most.
 */
export class Congestion {
  readonly #most: number;
  #limit = FEWEST;
  #aloneMs: number | undefined;
  #last: { namespace: string; at: number } | undefined;
  #sharedUntil = Number.NEGATIVE_INFINITY;

  constructor(most: number) {
    this.#most = most;
  }

  /** Takes the time of one kind of write, so that all are alike. `isAlone` says that no other pass was under way. */
  observe(namespace: string, ms: number, isAlone: boolean, now: number): void {
    if (this.#last && this.#last.namespace !== namespace) this.#sharedUntil = this.#last.at + SHARED_MS;
    this.#last = { namespace, at: now };
    const aloneMs = this.#aloneMs ?? ms;
    this.#aloneMs = isAlone ? aloneMs + WEIGHT * (ms - aloneMs) : aloneMs;
    if (isAlone) return;
    const step = ms > TOLERATED * aloneMs ? DOWN : UP;
    this.#limit = Math.max(Math.min(this.#limit + step, this.#most), FEWEST);
  }

  /** A namespace that is alone has no limit, since a burst is cheapest in large groups. */
  limit(now: number): number {
    return now < this.#sharedUntil ? Math.floor(this.#limit) : Number.POSITIVE_INFINITY;
  }
}
