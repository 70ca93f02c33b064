// How long an operation waits: for an API server that is down or has just started, and under a time limit.
import { hasCode } from "../kube/api-error.ts";
import { backoffMs, pause } from "../kube/backoff.ts";

/** A server that has just started refuses even permitted requests, until it has read its roles and CRDs. */
const STARTING_MS = 30_000;

/** For following a job. A 401, 403 or 404 is final if it is the server's first answer, or lasts for STARTING_MS. */
export class RetryBudget {
  /** Absent until the server has served the request, or been down. */
  #refusals: { since?: number } | undefined;

  served(): void {
    this.#refusals = {};
  }

  allowsRetry(error: unknown): boolean {
    if (!hasCode(error, 401, 403, 404)) {
      this.#refusals = {};
      return true;
    }
    if (!this.#refusals) return false;
    this.#refusals.since ??= performance.now();
    return performance.now() - this.#refusals.since < STARTING_MS;
  }
}

/** Repeats a request while it fails in a way that `mayRepeat` allows, for up to half a minute. */
export async function withRetries<T>(
  request: (isRepeat: boolean) => Promise<T>,
  mayRepeat: (error: unknown) => boolean,
  signal: AbortSignal,
): Promise<T> {
  const start = performance.now();
  for (let failures = 0; ; await pause(backoffMs(++failures, 250, 4000), signal)) {
    try {
      return await request(failures > 0);
    } catch (error) {
      if (signal.aborted || !mayRepeat(error) || performance.now() - start > STARTING_MS) throw error;
    }
  }
}

/** Longer delays overflow Node's timers, which then fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** As AbortSignal.timeout, for a time of any length. */
export function timeLimit(ms: number, controller = new AbortController()): AbortSignal {
  const next = (): unknown => (ms > MAX_TIMER_MS ? timeLimit(ms - MAX_TIMER_MS, controller) : controller.abort());
  setTimeout(next, Math.min(ms, MAX_TIMER_MS)).unref();
  return controller.signal;
}

export const neverAborted = (): AbortSignal => new AbortController().signal;
