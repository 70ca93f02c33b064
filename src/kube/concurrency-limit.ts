/** For this long after a namespace's last write, the limit holds for the other namespaces. */
const SHARED_MS = 60_000;
/** A write counts as slow if it takes this many times as long as a write on an idle server. */
const SLOW_FACTOR = 1.2;
const MIN_LIMIT = 2;
/** The limit settles where one write in five is slow. */
const [UP, DOWN] = [0.125, -0.5];
/** The weight of a new sample in the moving average of a write's time on an idle server. */
const WEIGHT = 0.2;

/**
 * How many reconciles the API server takes at once before its answers slow down. A fair queue is not enough: a quiet
 * namespace's requests would still wait in the server, behind a burst's. A server that is only far away allows `max`.
 */
export class ConcurrencyLimit {
  readonly #max: number;
  #limit = MIN_LIMIT;
  #aloneMs: number | undefined;
  #last: { namespace: string; at: number } | undefined;
  #sharedUntil = Number.NEGATIVE_INFINITY;

  constructor(max: number) {
    this.#max = max;
  }

  /** Only status writes are timed, so that samples compare. `isAlone` says that no other reconcile was running. */
  observe(namespace: string, ms: number, isAlone: boolean, now: number): void {
    if (this.#last && this.#last.namespace !== namespace) this.#sharedUntil = this.#last.at + SHARED_MS;
    this.#last = { namespace, at: now };
    const aloneMs = this.#aloneMs ?? ms;
    this.#aloneMs = isAlone ? aloneMs + WEIGHT * (ms - aloneMs) : aloneMs;
    if (isAlone) return;
    const step = ms > SLOW_FACTOR * aloneMs ? DOWN : UP;
    this.#limit = Math.max(Math.min(this.#limit + step, this.#max), MIN_LIMIT);
  }

  /** While only one namespace writes there is no limit, since a burst is cheapest in large groups. */
  limit(now: number): number {
    return now < this.#sharedUntil ? Math.floor(this.#limit) : Number.POSITIVE_INFINITY;
  }
}
