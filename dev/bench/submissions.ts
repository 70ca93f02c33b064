// Measures how fast applications get their drivers, and at what cost. The baseline ("floor") is the API server alone.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../src/kube/client.ts";
import { step } from "../machine/progress.ts";
import { type Figure, median, ofRounds } from "./figure.ts";
import { apiServerCpuMs, countWrites, cpuMs, memoryMiB } from "./meters.ts";
import { LEADER_ELECTION, type Testbed, withTestbed, withTwoTestbeds } from "./testbed.ts";
import { inParallel, KUBELET_WRITES, Workload } from "./workload.ts";

const BURST = 1000;
const SERIAL = 100;
const SERIAL_TURN = 20;
const FLOOR_WRITES = 4;
/** V8 frees the 10 MiB that start-up used on a timer of about 8 s, which it may restart. */
const IDLE_MS = 30_000;

export interface Burst {
  perMinute: number;
  /** These three are for each application. */
  writes: number;
  cpu: number;
  serverCpu: number;
}

/** Returns a meter of the cost since this call, which waits for the writes that were put off. */
async function meterCost(
  client: Client,
  namespace: string,
  pid?: number,
): Promise<(applications: number) => Promise<Omit<Burst, "perMinute">>> {
  const writesSince = await countWrites(client, namespace);
  const [cpuBefore, serverBefore] = [pid ? cpuMs(pid) : 0, await apiServerCpuMs(client)];
  return async (applications) => ({
    // The write that creates the application is not the operator's, so it is subtracted.
    writes: (await writesSince()) / applications - 1,
    cpu: pid ? (cpuMs(pid) - cpuBefore) / applications : 0,
    serverCpu: ((await apiServerCpuMs(client)) - serverBefore) / applications,
  });
}

/** Submits `size` applications at once. Without an operator's pid, the benchmark makes the floor's writes itself. */
export async function burst(client: Client, size: number, pid?: number, shouldClear = !!pid): Promise<Burst> {
  using load = await Workload.open(client);
  const costSince = await meterCost(client, load.namespace, pid);
  const start = performance.now();
  const submissions: Promise<unknown>[] = [];
  await inParallel(size, async (n) => {
    submissions.push((await load.apply(`job-${n}`)).done);
    if (!pid) await load.submitDirectly(`job-${n}`);
  });
  await Promise.all(submissions);
  const perMinute = (size * 60_000) / (performance.now() - start);
  const cost = await costSince(size);
  if (shouldClear) await load.clear();
  return { perMinute, ...cost };
}

/** The median times of the floor and of the operator. */
async function oneAtATime(floorClient: Client, client: Client): Promise<{ floorMs: number; ms: number }> {
  using direct = await Workload.open(floorClient);
  using viaOperator = await Workload.open(client);
  const [floorTimes, times]: [number[], number[]] = [[], []];
  while (times.length < SERIAL) {
    for (const load of [direct, viaOperator]) {
      for (let n = 0; n < SERIAL_TURN; n++) {
        const soFar = load === direct ? floorTimes : times;
        const name = `job-${soFar.length}`;
        const { done } = await load.apply(name);
        if (load === direct) await load.submitDirectly(name);
        soFar.push((await done).ms);
      }
    }
  }
  return { floorMs: median(floorTimes), ms: median(times) };
}

/** The operator's writes and CPU, and the API server's CPU, for a job that is submitted, runs and completes. */
async function wholeLife({ client, startOperator }: Testbed): Promise<Omit<Burst, "perMinute">> {
  const { pid } = await startOperator(LEADER_ELECTION);
  using load = await Workload.open(client);
  const costSince = await meterCost(client, load.namespace, pid);
  await inParallel(BURST, async (n) => load.run(`job-${n}`, (await (await load.apply(`job-${n}`)).done).driver));
  const cost = await costSince(BURST);
  return { ...cost, writes: cost.writes - KUBELET_WRITES };
}

interface Round {
  serial: { floorMs: number; ms: number };
  floor: Burst;
  ours: Burst & { peak: number };
}

/** Each measurement has a new control plane and a new operator, so its cost includes the JIT's warm-up. */
async function round(shouldClear: boolean): Promise<Round> {
  const serial = await step("One at a time, in turn with the floor", () =>
    withTwoTestbeds(async (bare, { client, startOperator }) => {
      await startOperator(LEADER_ELECTION);
      return oneAtATime(bare.client, client);
    }),
  );
  const floor = await step("The floor, in a burst", () => withTestbed(({ client }) => burst(client, BURST)));
  if (floor.writes !== FLOOR_WRITES)
    throw new Error(`The floor's ${FLOOR_WRITES} writes were counted as ${floor.writes}`);
  const ours = await step("A burst", () =>
    withTestbed(async ({ client, startOperator }) => {
      const { pid } = await startOperator(LEADER_ELECTION);
      return { ...(await burst(client, BURST, pid, shouldClear)), peak: memoryMiB(pid, "peak") };
    }),
  );
  return { serial, floor, ours };
}

async function idleMemory({ startOperator }: Testbed): Promise<number> {
  const { pid } = await startOperator(LEADER_ELECTION);
  await sleep(IDLE_MS);
  return memoryMiB(pid, "now");
}

export async function measureSubmissions(rounds: number): Promise<Figure[]> {
  const all: Round[] = [];
  // Deleting a burst takes several times as long as all else in a round, so only the first does it.
  while (all.length < rounds) all.push(await round(all.length === 0));
  const life = await step("Whole jobs", () => withTestbed(wholeLife));
  const idle = await step("Idling", () => withTestbed(idleMemory));
  const of = (value: (one: Round) => number, baseline?: (one: Round) => number): ReturnType<typeof ofRounds> =>
    ofRounds(all.map(value), baseline && all.map(baseline));
  const besideFloor = (key: keyof Burst): ReturnType<typeof ofRounds> =>
    of(
      ({ ours }) => ours[key],
      ({ floor }) => floor[key],
    );
  const serial = of(
    (one) => one.serial.ms,
    (one) => one.serial.floorMs,
  );
  return [
    { measure: "Burst of 1,000", unit: "a minute", ...besideFloor("perMinute"), target: { atLeast: 0.45 } },
    { measure: "One at a time: median to a schedulable driver", unit: "ms", ...serial, target: { atMost: 2.2 } },
    { measure: "CPU for each submission", unit: "ms", ...of(({ ours }) => ours.cpu), target: { atMost: 12 } },
    { measure: "The API server's CPU for each submission", unit: "ms", ...besideFloor("serverCpu") },
    { measure: "API writes for each submission", unit: "", ...of(({ ours }) => ours.writes), target: { atMost: 6 } },
    { measure: "API writes for a job's whole life", unit: "", value: life.writes, target: { atMost: 12 } },
    { measure: "CPU for a job's whole life", unit: "ms", value: life.cpu },
    { measure: "The API server's CPU for a job's whole life", unit: "ms", value: life.serverCpu },
    { measure: "Memory when idle", unit: "MiB", value: idle, target: { atMost: 90 } },
    {
      measure: "Peak memory in the burst and its deletion",
      unit: "MiB",
      value: Math.max(...all.map(({ ours }) => ours.peak)),
      target: { atMost: 200 },
    },
  ];
}
