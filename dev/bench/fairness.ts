// How long one namespace waits for its drivers while another floods the operator.
import { setTimeout as sleep } from "node:timers/promises";
import { step } from "../machine/progress.ts";
import { type Figure, median } from "./figure.ts";
import { withTestbed } from "./testbed.ts";
import { inParallel, Workload } from "./workload.ts";

const FLOOD = 2000;
const IDLE_SAMPLES = 30;
const PAUSE_MS = 1000;

/** Submits one application at a time, and gives each one's time to its driver. */
async function trickle(load: Workload, prefix: string, shouldContinue: (count: number) => boolean): Promise<number[]> {
  const times: number[] = [];
  for (await sleep(PAUSE_MS); shouldContinue(times.length); await sleep(PAUSE_MS))
    times.push((await (await load.apply(`${prefix}-${times.length}`)).done).ms);
  return times;
}

export function measureFairness(): Promise<Figure[]> {
  return withTestbed(async ({ client, startOperator }) => {
    await startOperator();
    using quiet = await Workload.open(client);
    using noisy = await Workload.open(client);
    const idle = median(await step("One namespace alone", () => trickle(quiet, "idle", (n) => n < IDLE_SAMPLES)));

    let floodMs = 0;
    const flood = async (): Promise<void> => {
      const [start, submissions] = [performance.now(), [] as Promise<unknown>[]];
      await inParallel(FLOOD, async (n) => submissions.push((await noisy.apply(`job-${n}`)).done));
      await Promise.all(submissions);
      floodMs = performance.now() - start;
    };
    const [times] = await step("Beside a flood", () => Promise.all([trickle(quiet, "busy", () => !floodMs), flood()]));
    return [
      {
        measure: "Another namespace's median time to its driver in a burst of 2,000, beside idle",
        unit: "ms",
        value: median(times),
        baseline: idle,
        target: { atMost: 3 },
      },
      { measure: `The longest of those ${times.length}`, unit: "ms", value: Math.max(...times), baseline: idle },
      { measure: "The burst's own pace", unit: "a minute", value: (FLOOD * 60_000) / floodMs },
    ];
  });
}
