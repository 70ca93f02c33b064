// Measurements that come from the kernel and the API server, and not from the operator's own metrics.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../src/kube/client.ts";
import { type KubeObject, pathOf, RESOURCES } from "../../src/kube/resources.ts";

const TICK_MS = 10;

/** User and system time, of all threads. */
export function cpuMs(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /s, "").split(" ").slice(11);
  return (Number(user) + Number(system)) * TICK_MS;
}

/** Resident memory: now, or the most that it has ever been. */
export function memoryMiB(pid: number, when: "now" | "peak"): number {
  const line = new RegExp(`^${when === "now" ? "VmRSS" : "VmHWM"}:\\s*(\\d+)`, "m");
  return Number(line.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

/** The API server's own user and system time. */
export async function apiServerCpuMs(client: Client): Promise<number> {
  return Number(/^process_cpu_seconds_total (\S+)$/m.exec(await client.text({ path: "/metrics" }))?.[1]) * 1000;
}

const WRITES =
  /^apiserver_request_total\{.*resource="(?:spark\w+|pods|services|configmaps|ingresses|networkpolicies|poddisruptionbudgets)".*verb="(?:POST|PUT|PATCH|APPLY|DELETE)".* (\S+)$/gm;
const MAX_SETTLE_SECONDS = 60;

/** Counts every client's writes, failed ones too, to the kinds that a submission can create. */
async function requestsSoFar(client: Client): Promise<number> {
  const counts = [...(await client.text({ path: "/metrics" })).matchAll(WRITES)];
  if (counts.length === 0) throw new Error("The API server's metrics count no writes");
  return counts.reduce((sum, [, count]) => sum + Number(count), 0);
}

/** How often each of our events was written. The API server's metrics would include Kubernetes' own events. */
async function eventsSoFar(client: Client, namespace?: string): Promise<Map<string, number>> {
  const events = await client.list<KubeObject & { count?: number }>(pathOf(RESOURCES.Event, namespace), {
    fieldSelector: "source=firesteel",
  });
  return new Map(events.map(({ metadata, count = 1 }) => [metadata.uid, count]));
}

/** Waits until a second passes with no write, so that trailing ones count toward the cost. */
async function settled(client: Client, namespace?: string): Promise<{ requests: number; events: Map<string, number> }> {
  let before = "";
  for (let second = 0; ; second++) {
    const [requests, events] = [await requestsSoFar(client), await eventsSoFar(client, namespace)];
    const now = `${requests} ${events.size}`;
    if (now === before || second === MAX_SETTLE_SECONDS) return { requests, events };
    before = now;
    await sleep(1000);
  }
}

/** Returns a counter of the writes since this call. Pass a namespace if you can: a fleet's events list slowly. */
export async function countWrites(client: Client, namespace?: string): Promise<() => Promise<number>> {
  const start = await settled(client, namespace);
  return async () => {
    const { requests, events } = await settled(client, namespace);
    const sent = [...events].reduce((sum, [uid, count]) => sum + count - (start.events.get(uid) ?? 0), 0);
    return requests - start.requests + sent;
  };
}
