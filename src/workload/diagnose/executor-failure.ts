import { type Cause, cause } from "../../api/reasons.ts";
import { causeFromPodStatus } from "../pod-endings.ts";
import type { PodView } from "../pod-view.ts";
import { findMemoryErrorAfter, findUncaughtMemoryError, isOutOfHeap, OUT_OF_MEMORY_EXIT } from "./out-of-memory.ts";

export const executorIdOf = (podName: string): number => Number(/(?<!\d)\d+$/.exec(podName)?.[0] ?? 0);

/** An executor reports a task's OutOfMemoryError to the driver just before that error makes it exit. */
export const findTaskMemoryError = (id: number, driverLog: string): string | undefined =>
  findMemoryErrorAfter(
    (line) => line.includes("Lost task ") && / executor (\d+)\b/.exec(line)?.[1] === String(id),
    driverLog,
  );

/** A log is empty if it was not read. If neither log says which memory ran out, the heap is assumed. */
export function diagnoseExecutorFailure(pod: PodView, log = "", driverLog = ""): Cause {
  const evident = causeFromPodStatus(pod);
  if (evident) return evident;
  const ended = `The executor ${pod.name} ${pod.exit ? `exited with code ${pod.exit.code}` : "has failed"}`;
  if (pod.exit?.code !== OUT_OF_MEMORY_EXIT) return cause("ExecutorFailed", ended);
  const error = findUncaughtMemoryError(log) ?? findTaskMemoryError(executorIdOf(pod.name), driverLog);
  return error && !isOutOfHeap(error)
    ? cause("ExecutorFailed", `${ended}, and not for want of heap: ${error}`)
    : cause("ExecutorOutOfHeap", `${ended}, out of heap; raise executor.memory`);
}
