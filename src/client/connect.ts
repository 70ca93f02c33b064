// Forwarding a Spark Connect server to localhost.
import type { V1Pod } from "@kubernetes/client-node";
import { CONNECT, type ConnectStatus, type StoredConnect, sleepAfterMs } from "../api/connect.ts";
import { ANNOTATIONS } from "../api/labels.ts";
import { messageOf } from "../kube/api-error.ts";
import { RESOURCES } from "../kube/resources.ts";
import { findCondition } from "../workload/conditions.ts";
import type { Cluster, Found, OperationOptions } from "./cluster.ts";
import { Forbidden, NotReady } from "./errors.ts";
import { type ForwardOptions, forward } from "./port-forward.ts";
import { neverAborted } from "./retry.ts";
import { driverPort } from "./spark-api.ts";

/** The server's token: undefined if the server asks for none, and empty unless `isWanted`. */
async function tokenOf(cluster: Cluster, { spec }: V1Pod, isWanted = false): Promise<string | undefined> {
  const variable = spec?.containers[0]?.env?.findLast(({ name }) => name === "SPARK_CONNECT_AUTHENTICATE_TOKEN");
  if (!variable || !isWanted) return variable && "";
  const { name, key = "" } = variable.valueFrom?.secretKeyRef ?? {};
  if (!name) return variable.value;
  const path = cluster.path(RESOURCES.Secret, name);
  const { data } = await cluster.client.json<{ data?: Record<string, string> }>({ path });
  return Buffer.from(data?.[key] ?? "", "base64").toString();
}

/** Counts as a use of a server that can sleep. The operator's write to put it to sleep fails if this one came first. */
async function requestWake(cluster: Cluster, found: Found<StoredConnect>): Promise<Found<StoredConnect>> {
  const { name } = found.object.metadata;
  try {
    return await cluster.patch(found, { metadata: { annotations: { [ANNOTATIONS.wake]: new Date().toISOString() } } });
  } catch (error) {
    if (!(error instanceof Forbidden)) throw error;
    const current = await cluster.get(CONNECT, name);
    if (current.object.status?.state !== "Sleeping") return current;
    throw new Forbidden(
      `The server ${name} sleeps, and you may not wake it; ask for the right to patch ${CONNECT.plural} in the namespace ${cluster.namespace}.`,
      error,
    );
  }
}

/** Wakes the server if it sleeps, and gives its status once it is ready. */
async function awaitServer(
  cluster: Cluster,
  found: Found<StoredConnect>,
  { onNote, signal = neverAborted() }: OperationOptions,
): Promise<ConnectStatus> {
  let reported: string | undefined;
  const isSettled = ({ status }: StoredConnect): boolean => {
    if (/^(Ready|Failed)$/.test(status?.state ?? "")) return true;
    const why = findCondition({ status }, "Ready")?.message ?? "No operator has seen it yet.";
    const note =
      status?.state === "Sleeping" ? "The server sleeps, and is being woken." : `Waiting for the server: ${why}`;
    if (note !== reported) onNote?.(note);
    reported = note;
    return false;
  };
  const { object } = sleepAfterMs(found.object.spec) ? await requestWake(cluster, found) : found;
  const isKnown = isSettled(object) && object !== found.object;
  const status = (isKnown ? object : await cluster.until(found, isSettled, signal))?.status;
  if (status?.state === "Ready") return status;
  throw new NotReady(`The server is not ready; \`firesteel status connect/${object.metadata.name}\` says why.`);
}

/**
 * Waits until the server is ready. `remote` is the address for SPARK_REMOTE, and has the token only `withToken`. The
 * forwarding alone keeps no server awake, so one that is forgotten costs nothing. Each new connection wakes the server.
 */
export async function forwardConnect(
  cluster: Cluster,
  found: Found<StoredConnect>,
  options: ForwardOptions & { withToken?: boolean } = {},
): Promise<{ remote: string; needsToken: boolean }> {
  const status = await awaitServer(cluster, found, options);
  // A client that waits for the server connects again and again, and all those connections share one wait.
  let waking: Promise<void> | undefined;
  const wake = async (): Promise<void> => {
    await awaitServer(cluster, found, options).catch((error: unknown) => options.onNote?.(messageOf(error)));
    waking = undefined;
  };
  const prepare = sleepAfterMs(found.object.spec) ? (): Promise<void> => (waking ??= wake()) : undefined;
  const server = await driverPort(cluster, status.firesteel?.application, "spark-connect");
  const token = await tokenOf(cluster, server.pod, options.withToken);
  const port = await forward(cluster, server, options, prepare);
  const parameters = token ? `/;token=${encodeURIComponent(token).replaceAll("'", "%27")}` : "";
  return { remote: `sc://localhost:${port}${parameters}`, needsToken: token === "" };
}
