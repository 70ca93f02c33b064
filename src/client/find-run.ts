// Finding a driver's run by what a user calls it.
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { CLUSTER } from "../api/cluster.ts";
import { CONNECT } from "../api/connect.ts";
import { objectName } from "../api/names.ts";
import { SCHEDULE } from "../api/schedule.ts";
import type { Status } from "../api/status.ts";
import { hasEnded } from "../workload/status-summary.ts";
import { type Cluster, type Found, isKind } from "./cluster.ts";
import { NotFound, NotReady } from "./errors.ts";

export interface FoundRun {
  name: string;
  status?: Status;
  /** Absent for a Connect server. */
  application?: Found<StoredApplication>;
  /** It is a Connect server that sleeps. */
  isSleeping?: boolean;
  /** It is a standalone cluster, which has a master and workers, and no driver. */
  isStandalone?: boolean;
}

export function requireAwake({ name, isSleeping }: FoundRun): void {
  if (isSleeping)
    throw new NotReady(`The server ${name} sleeps, and has no pod; \`firesteel connect ${name}\` wakes it.`);
}

/** Finds what runs Spark: an application, a Connect server, a standalone cluster, or a schedule's last run. */
export async function findRun(cluster: Cluster, target: string): Promise<FoundRun> {
  const found = await cluster.find(target, [APPLICATION, SCHEDULE, CONNECT, CLUSTER]);
  const { name } = found.object.metadata;
  if (isKind(found, APPLICATION)) return { name, status: found.object.status, application: found };
  if (isKind(found, CLUSTER)) return { name, isStandalone: true };
  if (isKind(found, CONNECT)) {
    const { firesteel, state } = found.object.status ?? {};
    return { name, status: firesteel?.application, ...(state === "Sleeping" && { isSleeping: true }) };
  }
  const last = isKind(found, SCHEDULE) && found.object.status?.lastRunName;
  if (!last) throw new NotFound(`The schedule ${name} has not run yet; \`firesteel run-now ${name}\` starts a run.`);
  return findRun(cluster, `${APPLICATION.id}/${last}`);
}

/** Finds applications as spark-submit's --status and --kill do: by a driver's name, or by a prefix that ends in `*`. */
export async function findByDriver(cluster: Cluster, pattern: string): Promise<Found<StoredApplication>[]> {
  const isPrefix = pattern.endsWith("*");
  const matches = (name = ""): boolean =>
    name !== "" && (isPrefix ? name.startsWith(pattern.slice(0, -1)) : name === pattern);
  const all = await cluster.list(APPLICATION);
  const byDriver = all.filter(({ object }) => matches(object.status?.driverInfo?.podName));
  // Between two attempts, as in a queue, status names no driver.
  const byNextDriver = all.filter(
    ({ object: { metadata, spec, status } }) =>
      !status?.driverInfo?.podName && matches(spec.driver?.podName || objectName(metadata.name, "driver")),
  );
  const byName = all.filter(({ object }) => matches(object.metadata.name));
  // Several applications may have had one driver name, and only the one that has not ended can still have the pod.
  const drivers = [...byDriver, ...byNextDriver];
  const meant = drivers.find(({ object }) => !hasEnded(object)) ?? byDriver[0] ?? byName[0] ?? drivers[0];
  if (meant) return isPrefix ? [...new Set([...byName, ...drivers])] : [meant];
  throw new NotFound(
    `No application or driver in the namespace ${cluster.namespace} is named ${pattern}; \`firesteel list -A\` shows what there is.`,
  );
}
