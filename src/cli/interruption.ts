import { constants } from "node:os";

/** The first SIGINT, SIGTERM or SIGHUP aborts the signal and sets the exit code. The second ends the process. */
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
