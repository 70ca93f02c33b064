import { constants } from "node:os";

/** Longer delays overflow Node's timers, which then fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** As AbortSignal.timeout, for a time of any length. */
export function timeLimit(ms: number, controller = new AbortController()): AbortSignal {
  const next = (): unknown => (ms > MAX_TIMER_MS ? timeLimit(ms - MAX_TIMER_MS, controller) : controller.abort());
  setTimeout(next, Math.min(ms, MAX_TIMER_MS)).unref();
  return controller.signal;
}

/** Aborted by the first Ctrl-C or request to end, which also sets the exit code. A second one ends the process. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      process.exitCode = 128 + constants.signals[signal];
      if (controller.signal.aborted) process.exit();
      controller.abort(signal);
    });
  }
  return controller.signal;
}
