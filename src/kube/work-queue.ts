import { backoffMs } from "./backoff.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import { FairQueue } from "./fair-queue.ts";

/** Reconciles a key, and returns the time at which to requeue it, if any. After a throw, the key is requeued with back-off. */
type Worker = (key: string) => Promise<number | undefined>;

/** Longer delays overflow Node's timers, which then fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;
/** The longest that a free worker waits for a group to form. An older reconcile waits on something slow, and is no load. */
const REFILL_MS = 500;
/** A namespace can always have 1/SHARES of the workers, even while other namespaces hold them all. */
const SHARES = 8;
/** Reconciles that write nothing never wait, and thousands in a row would hold up the lease's renewal and the probes. */
const MAX_STARTS_PER_TICK = 200;

interface Running {
  namespace: string;
  startedAt: number;
  done: Promise<void>;
}

/**
 * A fair queue of keys that begin with `<namespace>/`. Repeats merge, and no key runs twice at once. A namespace with few
 * running reconciles may start more beyond the limit, since another namespace's slow webhook can hold every worker.
 */
export class WorkQueue {
  readonly #concurrency: number;
  readonly #concurrencyLimit: ConcurrencyLimit;
  #worker: Worker | undefined;
  #refill: NodeJS.Timeout | undefined;
  #starts = 0;
  readonly #waiting = new FairQueue<string>();
  readonly #running = new Map<string, Running>();
  readonly #dirty = new Set<string>();
  readonly #requeueTimers = new Map<string, NodeJS.Timeout>();
  readonly #delayTimers = new Map<string, NodeJS.Timeout>();
  readonly #failures = new Map<string, number>();

  constructor(concurrency: number) {
    this.#concurrency = concurrency;
    this.#concurrencyLimit = new ConcurrencyLimit(concurrency);
  }

  get depth(): number {
    return this.#waiting.size;
  }

  add(key: string): void {
    if (this.#running.has(key)) return void this.#dirty.add(key);
    this.#waiting.push(key.slice(0, key.indexOf("/")), key);
    // In a microtask, so that one reconcile observes all the events that arrived together.
    if (this.#worker) queueMicrotask(() => this.#dispatch());
  }

  /** Adds a key after a delay that repeats do not extend, so that one reconcile observes a whole series of changes. */
  addAfter(key: string, delayMs: number): void {
    if (this.#delayTimers.has(key)) return;
    this.#delayTimers.set(key, setTimeout(() => this.add(key), delayMs).unref());
  }

  /** Keys that are added before this call only wait. */
  start(worker: Worker): void {
    this.#worker = worker;
    this.#dispatch();
  }

  /** Starts nothing more, and waits for the running reconciles. */
  async stop(): Promise<void> {
    this.#worker = undefined;
    await Promise.all([...this.#running.values()].map(({ done }) => done));
    for (const timer of this.#requeueTimers.values()) clearTimeout(timer);
  }

  /** Reports how long a reconcile's status write took. */
  observeWrite(namespace: string, ms: number): void {
    this.#concurrencyLimit.observe(namespace, ms, this.#running.size <= 1, Date.now());
  }

  /** Under load, reconciles start in groups. The same code then runs many times in a row, which saves a fifth of the CPU. */
  #dispatch(isRefill = false): void {
    const [now, concurrency] = [Date.now(), this.#concurrency];
    const isLoaded = !isRefill && this.#running.size > concurrency / 2;
    const limit = this.#concurrencyLimit.limit(now);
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
    if (this.#waiting.size > 0) for (const running of this.#running.values()) count(running);
    for (const namespace of this.#waiting.namespaces()) {
      if (!this.#worker || busy >= 2 * concurrency || this.#starts === MAX_STARTS_PER_TICK) break;
      const key = mayStart(byNamespace.get(namespace) ?? 0) ? this.#waiting.take(namespace) : undefined;
      if (key === undefined) continue;
      const running = { namespace, startedAt: now, done: this.#run(key, this.#worker) };
      this.#running.set(key, running);
      count(running);
      if (++this.#starts === MAX_STARTS_PER_TICK) setImmediate(() => this.#nextTick());
    }
    this.#scheduleRefill(isLoaded);
  }

  /** Keys that still wait are tried again after REFILL_MS, even if no running reconcile ends by then. */
  #scheduleRefill(isLoaded: boolean): void {
    if (!isLoaded) {
      clearTimeout(this.#refill);
      this.#refill = undefined;
    }
    if (this.#worker && this.#waiting.size > 0)
      this.#refill ??= setTimeout(() => this.#dispatch(true), REFILL_MS).unref();
  }

  #nextTick(): void {
    this.#starts = 0;
    this.#dispatch();
  }

  async #run(key: string, worker: Worker): Promise<void> {
    for (const timers of [this.#requeueTimers, this.#delayTimers]) {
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
    if (this.#dirty.delete(key)) this.add(key);
    else if (requeueAt !== undefined) {
      const delayMs = Math.min(Math.max(requeueAt - Date.now(), 1), MAX_TIMER_MS);
      this.#requeueTimers.set(
        key,
        setTimeout(() => this.add(key), delayMs),
      );
    }
    this.#dispatch();
  }
}
