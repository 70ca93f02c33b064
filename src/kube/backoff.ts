import { setTimeout as sleep } from "node:timers/promises";

/** Doubles with each failure up to a cap, with jitter so that many clients do not come back at once. */
export function backoffMs(failures: number, firstMs: number, maxMs: number): number {
  return Math.min(firstMs * 2 ** (failures - 1), maxMs) * (0.75 + Math.random() / 4);
}

/** Sleeps, and returns early without an error when `signal` aborts. */
export const pause = (ms: number, signal: AbortSignal): Promise<void> =>
  sleep(ms, undefined, { signal }).catch(() => {});
