import { namespaceOf } from "../queue-keys.ts";

/** One log is read this often, whatever the number of running jobs. */
export const POLL_INTERVAL_MS = 1000;
const MIN_JOB_INTERVAL_MS = 20_000;
/** The kubelet counts sinceSeconds back from when a request reaches it, which is at most a read's deadline later. */
const OVERLAP_SECONDS = 5;

/** Only its log shows that a driver's main thread has died while its executors run on, so running drivers are polled in turn. */
export class LogPoller {
  /** By namespace, in the order of their turns: when each running job may next be polled, the earliest first. */
  readonly #next = new Map<string, Map<string, number>>();
  readonly #due = new Set<string>();
  readonly #readAt = new Map<string, number>();

  start(enqueue: (key: string) => void, stop: AbortSignal): void {
    const timer = setInterval(() => {
      const key = this.advance(performance.now());
      if (key) enqueue(key);
    }, POLL_INTERVAL_MS);
    stop.addEventListener("abort", () => clearInterval(timer));
  }

  update(key: string, isRunning: boolean, now: number): void {
    const namespace = namespaceOf(key);
    const jobs = this.#next.get(namespace) ?? new Map<string, number>();
    if (!isRunning) {
      if (jobs.delete(key) && jobs.size === 0) this.#next.delete(namespace);
      this.#due.delete(key);
      this.#readAt.delete(key);
    } else if (!jobs.has(key)) this.#next.set(namespace, jobs.set(key, now + MIN_JOB_INTERVAL_MS));
  }

  /** Marks one job as due: in the next namespace that has one to poll, the job that has waited longest. */
  advance(now: number): string | undefined {
    for (const [namespace, jobs] of this.#next) {
      const [first] = jobs;
      if (!first || first[1] > now) continue;
      const [key] = first;
      jobs.delete(key);
      this.#next.delete(namespace);
      this.#next.set(namespace, jobs.set(key, now + MIN_JOB_INTERVAL_MS));
      this.#due.add(key);
      return key;
    }
    return undefined;
  }

  /** Whether the job is due. Asking clears the mark. */
  take(key: string): boolean {
    return this.#due.delete(key);
  }

  /** How far back a read must go to overlap the last one. Undefined before the first. */
  unreadSeconds(key: string, now: number): number | undefined {
    const at = this.#readAt.get(key);
    return at === undefined ? undefined : Math.ceil((now - at) / 1000) + OVERLAP_SECONDS;
  }

  /** `at` is when the read began. */
  markRead(key: string, at: number): void {
    if (this.#next.get(namespaceOf(key))?.has(key)) this.#readAt.set(key, at);
  }
}
