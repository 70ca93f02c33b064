// How long a command bears with an API server that is down, or has just started.
import { hasCode } from "../kube/api-error.ts";
import { backoffMs, pause } from "../kube/backoff.ts";

/** A server that has just started refuses even rightful requests, until it has read its roles and CRDs. */
const STARTING_MS = 30_000;

/** For a command that follows a job. A refusal is final if it comes first, or lasts. */
export class RetryBudget {
  /** Absent until the server has served the request, or been down. */
  #refusals: { since?: number } | undefined;

  served(): void {
    this.#refusals = {};
  }

  bears(error: unknown): boolean {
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
