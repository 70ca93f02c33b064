// Readings that do not rest on the operator's word: the kernel's, and the API server's.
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

const WRITES =
  /^apiserver_request_total\{.*resource="(?:spark\w+|pods|services|configmaps|ingresses|networkpolicies|poddisruptionbudgets)".*verb="(?:POST|PUT|PATCH|APPLY|DELETE)".* (\S+)$/gm;
const MAX_SECONDS_TO_REST = 60;

/** By anyone, to the kinds that a submission can make, whether they succeeded or not. */
async function requestsSoFar(client: Client): Promise<number> {
  const counts = [...(await client.text({ path: "/metrics" })).matchAll(WRITES)];
  if (counts.length === 0) throw new Error("The API server's metrics count no writes");
  return counts.reduce((sum, [, count]) => sum + Number(count), 0);
}

/** How often each of ours was written. They are counted apart, since Kubernetes' own controllers send events too. */
async function eventsSoFar(client: Client, namespace?: string): Promise<Map<string, number>> {
  const events = await client.list<KubeObject & { count?: number }>(pathOf(RESOURCES.Event, namespace), {
    fieldSelector: "source=firesteel",
  });
  return new Map(events.map(({ metadata, count = 1 }) => [metadata.uid, count]));
}

/** Waits until a second passes with no write, so that trailing ones count toward the cost. */
async function atRest(client: Client, namespace?: string): Promise<{ requests: number; events: Map<string, number> }> {
  let before = "";
  for (let second = 0; ; second++) {
    const [requests, events] = [await requestsSoFar(client), await eventsSoFar(client, namespace)];
    const now = `${requests} ${events.size}`;
    if (now === before || second === MAX_SECONDS_TO_REST) return { requests, events };
    before = now;
    await sleep(1000);
  }
}

/** Starts to count writes, and gives the way to read the count. Name the namespace if there is one: a fleet's events are slow to list. */
export async function countWrites(client: Client, namespace?: string): Promise<() => Promise<number>> {
  const start = await atRest(client, namespace);
  return async () => {
    const { requests, events } = await atRest(client, namespace);
    const sent = [...events].reduce((sum, [uid, count]) => sum + count - (start.events.get(uid) ?? 0), 0);
    return requests - start.requests + sent;
  };
}
