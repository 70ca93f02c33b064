// Spark releases surplus executors that it believes are pending, but deletes only the pods that still are. An executor
// that has started meanwhile is rejected when it registers, and exits with 1. Only the logs tell that from a failure.

export const REJECTED_EXECUTOR_EXIT = 1;

const RELEASE_MESSAGES = [
  // The driver logs these two at the level INFO.
  /Deleting \d+ excess pod requests \(([\d,]+)\)/g,
  /Rejecting (\d+) as it has been excluded/g,
  // The executor logs this at any level. On Kubernetes, Spark excludes only the executors that it has released.
  /Executor is excluded due to failures: (\d+)/g,
];

/** The ids of the executors that Spark has released, according to the logs of a driver and its executors. */
export function findReleasedExecutors(logs: string): Set<number> {
  const lists = RELEASE_MESSAGES.flatMap((pattern) => [...logs.matchAll(pattern)].map(([, ids = ""]) => ids));
  return new Set(lists.flatMap((ids) => ids.split(",").map(Number)));
}
