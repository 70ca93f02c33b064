import { masterUrlOf, readinessOf, type StoredCluster } from "../../api/cluster.ts";
import { findCondition } from "../../workload/conditions.ts";
import { type Describer, elapsed } from "../describe.ts";

const stateOf = ({ status }: StoredCluster): string => status?.currentState?.currentStateSummary ?? "New";

function workersOf({ status }: StoredCluster): string | undefined {
  const { registeredWorkers, wantedWorkers } = status?.firesteel ?? {};
  return wantedWorkers === undefined ? undefined : `${registeredWorkers}/${wantedWorkers}`;
}

function problemOf(cluster: StoredCluster): string | undefined {
  const hasState = /Fail/.test(stateOf(cluster));
  const problem =
    findCondition(cluster, "Stalled") ?? findCondition(cluster, "Blocked") ?? (hasState && readinessOf(cluster));
  return problem ? `${problem.reason}: ${problem.message}` : undefined;
}

export const describe: Describer<StoredCluster> = {
  columns: ["STATE!", "WORKERS", "AGE?", "MASTER?", "PROBLEM"],
  row: (cluster, now) => [
    stateOf(cluster),
    workersOf(cluster),
    elapsed(now, cluster.metadata.creationTimestamp),
    masterUrlOf(cluster),
    problemOf(cluster),
  ],
  details(cluster) {
    const workers = cluster.status?.firesteel?.workers ?? [];
    const rows = workers.map((each) => [
      each.podName,
      each.state,
      each.address,
      each.cores,
      each.memoryMiB && `${each.memoryMiB} MiB`,
    ]);
    return {
      facts: {
        State: stateOf(cluster),
        Why: readinessOf(cluster).message,
        Master: masterUrlOf(cluster),
        Registered: workersOf(cluster),
      },
      sections: [{ title: "Workers", columns: ["POD", "STATE!", "ADDRESS?", "CORES", "MEMORY"], rows }],
    };
  },
};
