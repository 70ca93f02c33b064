import { backoffMs } from "./backoff.ts";
import { Congestion } from "./congestion.ts";

/** Does one pass over a key, and gives the time for another if one is wanted. A throw brings one after a back-off. */
export type Worker = (key: string) => Promise<number | undefined>;

/** Longer delays overflow Node's timers, which then fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;
/** The longest that a free worker waits for others. A pass that is older waits for something slow, and loads nothing. */
const REFILL_MS = 500;
/** A namespace can have one in this many of the workers, though others hold them all. */
const SHARES = 8;
/** Passes that write nothing never wait, and thousands in a row would hold up the lease's renewal and the probes. */
const STARTS_PER_TURN = 200;

interface Running {
  namespace: string;
  startedAt: number;
  done: Promise<void>;
}

/**
 * A queue of keys that begin with `<namespace>/`. Repeats merge, no key runs twice at once, and namespaces take turns, so that a
 * flood in one does not hold up the rest. A namespace with few passes under way may start more beyond the limit, since
 * another's slow webhook can hold every worker.
 */
export class WorkQueue {
  readonly #concurrency: number;
  readonly #congestion: Congestion;
  #worker: Worker | undefined;
  #refill: NodeJS.Timeout | undefined;
  #starts = 0;
  /** By namespace, in the order of their turns. */
  readonly #waiting = new Map<string, Set<string>>();
  readonly #running = new Map<string, Running>();
  readonly #again = new Set<string>();
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #gathering = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();

  constructor(concurrency: number) {
    this.#concurrency = concurrency;
    this.#congestion = new Congestion(concurrency);
  }

  get depth(): number {
    return [...this.#waiting.values()].reduce((sum, keys) => sum + keys.size, 0);
  }

  add(key: string): void {
    if (this.#running.has(key)) return void this.#again.add(key);
    const namespace = key.slice(0, key.indexOf("/"));
    this.#waiting.set(namespace, (this.#waiting.get(namespace) ?? new Set<string>()).add(key));
    // Not at once: the events that arrived together are then seen by one pass.
    if (this.#worker) queueMicrotask(() => this.#dispatch());
  }

  /** Adds a key after a delay that repeats do not extend, so that one pass sees a whole run of changes. */
  addAfter(key: string, delayMs: number): void {
    if (this.#gathering.has(key)) return;
    this.#gathering.set(key, setTimeout(() => this.add(key), delayMs).unref());
  }

  /** Until this is called, keys only gather. */
  start(worker: Worker): void {
    this.#worker = worker;
    this.#dispatch();
  }

  /** Starts nothing more, and waits for the passes under way. */
  async stop(): Promise<void> {
    this.#worker = undefined;
    await Promise.all([...this.#running.values()].map(({ done }) => done));
    for (const timer of this.#timers.values()) clearTimeout(timer);
  }

  /** Tells how long a pass's write of status took. */
  observeWrite(namespace: string, ms: number): void {
    this.#congestion.observe(namespace, ms, this.#running.size <= 1, Date.now());
  }

  /** Under load, passes start in groups. The same code then runs many times in a row, which saves a fifth of the CPU. */
  #dispatch(isRefill = false): void {
    const [now, concurrency] = [Date.now(), this.#concurrency];
    const isLoaded = !isRefill && this.#running.size > concurrency / 2;
    const limit = this.#congestion.limit(now);
    const byNamespace = new Map<string, number>();
    let busy = 0;
    const count = ({ namespace, startedAt }: Running): void => {
      byNamespace.set(namespace, (byNamespace.get(namespace) ?? 0) + 1);
      busy += Number(now - startedAt < REFILL_MS);
    };
    const mayStart = (own: number): boolean => {
      if (own === 0) return true;
      const hasRoom = !isLoaded && this.#running.size < concurrency;
      return busy < limit && (hasRoom || own < concurrency / SHARES);
    };
    if (this.#waiting.size > 0) for (const pass of this.#running.values()) count(pass);
    // A namespace that has had its turn is set again, and so comes round again in this very loop.
    for (const [namespace, keys] of this.#waiting) {
      if (!this.#worker || busy >= 2 * concurrency || this.#starts === STARTS_PER_TURN) break;
      if (!mayStart(byNamespace.get(namespace) ?? 0)) continue;
      const [key = ""] = keys;
      keys.delete(key);
      this.#waiting.delete(namespace);
      if (keys.size > 0) this.#waiting.set(namespace, keys);
      const pass = { namespace, startedAt: now, done: this.#run(key, this.#worker) };
      this.#running.set(key, pass);
      count(pass);
      if (++this.#starts === STARTS_PER_TURN) setImmediate(() => this.#nextTurn());
    }
    if (!isLoaded) {
      clearTimeout(this.#refill);
      this.#refill = undefined;
    }
    if (this.#worker && this.#waiting.size > 0)
      this.#refill ??= setTimeout(() => this.#dispatch(true), REFILL_MS).unref();
  }

  #nextTurn(): void {
    this.#starts = 0;
    this.#dispatch();
  }

  async #run(key: string, worker: Worker): Promise<void> {
    for (const timers of [this.#timers, this.#gathering]) {
      clearTimeout(timers.get(key));
      timers.delete(key);
    }
    let requeueAt: number | undefined;
    try {
      requeueAt = await Promise.resolve(key).then(worker);
      this.#failures.delete(key);
    } catch {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      requeueAt = Date.now() + backoffMs(failures, 50, 15_000);
    }
    this.#running.delete(key);
    if (this.#again.delete(key)) this.add(key);
    else if (requeueAt !== undefined) {
      this.#timers.set(
        key,
        setTimeout(() => this.add(key), Math.min(Math.max(requeueAt - Date.now(), 1), MAX_TIMER_MS)),
      );
    }
    this.#dispatch();
  }
}
