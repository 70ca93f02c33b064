// Measures how fast applications get their drivers, and at what cost. The baseline ("floor") is the API server alone.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../src/kube/client.ts";
import { step } from "../machine/progress.ts";
import { type Figure, median } from "./figure.ts";
import { countWrites, cpuMs, memoryMiB } from "./meters.ts";
import { withTwoTestbeds } from "./testbed.ts";
import { inParallel, Workload } from "./workload.ts";

const BURST = 1000;
const SERIAL = 100;
const SERIAL_TURN = 20;
const FLOOR_WRITES = 5;
/** V8 frees the 10 MiB that start-up used on a timer of about 8 s, which it may restart. */
const IDLE_MS = 30_000;

export interface Burst {
  perMinute: number;
  /** `writes` and `cpu` are per submission. */
  writes: number;
  cpu: number;
}

/** Submits `size` applications at once. Without an operator's pid, the benchmark makes the floor's writes itself. */
export async function burst(client: Client, size: number, pid?: number): Promise<Burst> {
  using load = await Workload.open(client);
  const writesSince = await countWrites(client, load.namespace);
  const cpuBefore = pid ? cpuMs(pid) : 0;
  const start = performance.now();
  const submissions: Promise<unknown>[] = [];
  await inParallel(size, async (n) => {
    submissions.push((await load.apply(`job-${n}`)).done);
    if (!pid) await load.submitDirectly(`job-${n}`);
  });
  await Promise.all(submissions);
  const perMinute = (size * 60_000) / (performance.now() - start);
  // The write that creates the application is not the operator's, so it is subtracted.
  const writes = (await writesSince()) / size - 1;
  const cpu = pid ? (cpuMs(pid) - cpuBefore) / size : 0;
  if (pid) await load.clear();
  return { perMinute, writes, cpu };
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
  await viaOperator.clear();
  return { floorMs: median(floorTimes), ms: median(times) };
}

export function measureSubmissions(): Promise<Figure[]> {
  return withTwoTestbeds(async (bare, { client, startOperator }) => {
    const first = await startOperator();
    await sleep(IDLE_MS);
    const idle = memoryMiB(first.pid, "now");
    const { floorMs, ms } = await step("One at a time, in turn with the floor", () => oneAtATime(bare.client, client));
    await first.stop();
    const floor = await step("The floor, in a burst", () => burst(bare.client, BURST));
    if (floor.writes !== FLOOR_WRITES)
      throw new Error(`The floor's ${FLOOR_WRITES} writes were counted as ${floor.writes}`);
    // A new process, so that the burst's cost includes the JIT's warm-up.
    const { pid } = await startOperator();
    const { perMinute, writes, cpu } = await step("A burst", () => burst(client, BURST, pid));
    return [
      {
        measure: "Burst of 1,000",
        unit: "a minute",
        value: perMinute,
        baseline: floor.perMinute,
        target: { atLeast: 0.5 },
      },
      {
        measure: "One at a time: median to a schedulable driver",
        unit: "ms",
        value: ms,
        baseline: floorMs,
        target: { atMost: 2.5 },
      },
      { measure: "CPU for each submission", unit: "ms", value: cpu, target: { atMost: 12 } },
      { measure: "API writes for each submission", unit: "", value: writes, target: { atMost: 7 } },
      { measure: "Memory when idle", unit: "MiB", value: idle, target: { atMost: 90 } },
      {
        measure: "Peak memory in the burst and its deletion",
        unit: "MiB",
        value: memoryMiB(pid, "peak"),
        target: { atMost: 200 },
      },
    ];
  });
}
