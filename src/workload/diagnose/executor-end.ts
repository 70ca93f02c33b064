import { type Cause, cause } from "../../api/reasons.ts";
import { evidentCause } from "../pod-endings.ts";
import type { PodView } from "../pod-view.ts";
import { isOutOfHeap, memoryErrorAfter, OUT_OF_MEMORY_EXIT, uncaughtMemoryError } from "./memory-errors.ts";

export const executorIdOf = (podName: string): number => Number(/(?<!\d)\d+$/.exec(podName)?.[0] ?? 0);

/** An executor reports the error of its task to the driver just before it exits over it. */
export const taskMemoryError = (id: number, driverLog: string): string | undefined =>
  memoryErrorAfter(
    (line) => line.includes("Lost task ") && / executor (\d+)\b/.exec(line)?.[1] === String(id),
    driverLog,
  );

/** Either log is empty if it was not read. An OutOfMemoryError that neither names is taken for the usual one, of heap. */
export function diagnoseExecutorEnd(pod: PodView, log = "", driverLog = ""): Cause {
  const evident = evidentCause(pod);
  if (evident) return evident;
  const ended = `The executor ${pod.name} ${pod.exit ? `exited with code ${pod.exit.code}` : "has failed"}`;
  if (pod.exit?.code !== OUT_OF_MEMORY_EXIT) return cause("ExecutorFailed", ended);
  const error = uncaughtMemoryError(log) ?? taskMemoryError(executorIdOf(pod.name), driverLog);
  return error && !isOutOfHeap(error)
    ? cause("ExecutorFailed", `${ended}, and not for want of heap: ${error}`)
    : cause("ExecutorOutOfHeap", `${ended}, out of heap; raise executor.memory`);
}
