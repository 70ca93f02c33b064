// Whether a parser crashes on an input, or works out of proportion to it. Every figure is CPU time beside another from
// the same run, so neither the machine's speed nor its load decides.
import { runInNewContext } from "node:vm";
import { Dice } from "./recipe.ts";
import type { Case, Target } from "./targets.ts";

const GROWTH = 8;
/** Linear work grows 8 times, and quadratic work 64 times. */
const MAX_GROWTH = 26;
/** In yardsticks. Below the first, a time is noise. */
const [MIN_COST, MAX_COST] = [2, 250];
const TRIES = 4;
/** Only to end a run that would otherwise hang. */
const HUNG_MS = 120_000;

function costOf({ work }: Pick<Case, "work">): number {
  const before = process.threadCpuUsage();
  runInNewContext("work()", { work }, { timeout: HUNG_MS, displayErrors: false });
  const { user, system } = process.threadCpuUsage(before);
  return user + system;
}

/** Plain work on a document near the limits. */
function yardstick(): number {
  const entries = Array.from({ length: 20_000 }, (_, at) => [`spark.key.${at}`, { value: `value ${at}` }] as const);
  return costOf({ work: () => structuredClone(JSON.parse(JSON.stringify(Object.fromEntries(entries))) as unknown) });
}

let unit: number | undefined;

/** What is wrong with the case of this seed, if anything is. */
export function checkCase(target: Target, seed: string): string | undefined {
  const recipe = target(new Dice(seed));
  const shown = (): string => `Its input begins: ${JSON.stringify(recipe(1 / 1000).input).slice(0, 1200)}`;
  try {
    costOf(recipe(1 / 1000));
    const large = recipe(1);
    let [smallCost, largeCost] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
    // A collection or a compilation may fall into one try, and only makes it slower.
    for (let tries = 0; tries < TRIES; tries++) {
      if (tries > 0 || !unit) unit = yardstick();
      largeCost = Math.min(largeCost, costOf(large));
      if (largeCost < MIN_COST * unit) return undefined;
      smallCost = Math.min(smallCost, costOf(recipe(1 / GROWTH)));
      if (largeCost < MAX_GROWTH * smallCost && largeCost < MAX_COST * unit) return undefined;
    }
    const [growth, cost] = [largeCost / smallCost, largeCost / Number(unit)].map(Math.round);
    return `${seed}: ${GROWTH} times the input took ${growth} times the work, and ${cost} yardsticks. ${shown()}`;
  } catch (error) {
    return `${seed}: ${(error as Error).stack?.slice(0, 700)}\n${shown()}`;
  }
}
