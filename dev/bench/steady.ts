// Whether the time to a driver stays the same under a steady load, while applications pile up in one namespace.
import { setTimeout as sleep } from "node:timers/promises";
import { say, step } from "../machine/progress.ts";
import { type Figure, median } from "./figure.ts";
import { LEADER_ELECTION, type Testbed, withTestbed } from "./testbed.ts";
import { Workload } from "./workload.ts";

const PER_MINUTE = 600;
const MINUTES = 5;
const RUN_MS = 5000;
/** From 1 to 1.1 s, so that a driver's start meets later submissions at every phase of their rhythm. */
const startMs = (n: number): number => 1000 + ((n * 37) % 100);

interface Load {
  /** Whether each driver starts and ends, so that the work which a submission puts off is part of the load. */
  driversRun: boolean;
}

/** Gives each application's time to its driver. The next one is created on time, however long the earlier ones take. */
async function submitSteadily({ client, startOperator }: Testbed, { driversRun }: Load): Promise<number[]> {
  await startOperator(LEADER_ELECTION);
  using load = await Workload.open(client);
  const job = async (n: number): Promise<number> => {
    await sleep((n * 60_000) / PER_MINUTE);
    const { driver, ms } = await (await load.apply(`job-${n}`)).done;
    if (driversRun) await sleep(startMs(n)).then(() => load.run(`job-${n}`, driver, RUN_MS));
    return ms;
  };
  return await Promise.all(Array.from({ length: PER_MINUTE * MINUTES }, (_, n) => job(n)));
}

const p99 = (times: number[]): number => times.toSorted((a, b) => a - b)[Math.floor(0.99 * times.length)] ?? 0;

export async function measureSteadyLoad(load: Load): Promise<Figure[]> {
  const times = await step("Ten a second, for five minutes", () => withTestbed((bed) => submitSteadily(bed, load)));
  const minutes = Array.from({ length: MINUTES }, (_, n) => times.slice(n * PER_MINUTE, (n + 1) * PER_MINUTE));
  const beside = (measure: string, pick: (minute: number[]) => number): Figure => {
    const values = minutes.map(pick);
    say(`${measure}, by minute: ${values.map(Math.round).join(", ")} ms`);
    const [baseline, value = 0] = [values[0], values.at(-1)];
    return { measure: `${measure} in the last minute, beside the first`, unit: "ms", value, baseline };
  };
  return [
    {
      ...beside(`Median time to a driver${load.driversRun ? " while jobs run" : ""}`, median),
      target: { atMost: 1.25 },
    },
    beside("Its 99th percentile", p99),
  ];
}
