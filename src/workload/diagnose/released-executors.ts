// Spark gives up executors that it believes are still pending, and deletes only the pods that are. One that has started
// meanwhile is turned away when it registers, and exits with 1. Its pod looks like any failure, and only the logs tell.

export const TURNED_AWAY_EXIT = 1;

const SIGNS = [
  // The driver's, at the level INFO.
  /Deleting \d+ excess pod requests \(([\d,]+)\)/g,
  /Rejecting (\d+) as it has been excluded/g,
  // The executor's own, at any level. On Kubernetes, Spark excludes only those that it has given up.
  /Executor is excluded due to failures: (\d+)/g,
];

/** The ids of the executors that these logs, of a driver and its executors, show Spark to have given up. */
export function releasedIn(logs: string): Set<number> {
  const lists = SIGNS.flatMap((sign) => [...logs.matchAll(sign)].map(([, ids = ""]) => ids));
  return new Set(lists.flatMap((ids) => ids.split(",").map(Number)));
}
