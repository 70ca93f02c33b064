// Checks whether a parser crashes on an input, or takes time out of proportion to its size. CPU times are compared only
// with others from the same run, so neither the machine's speed nor its load decides.
import { runInNewContext } from "node:vm";
import { Dice } from "./recipe.ts";
import type { Case, Target } from "./targets.ts";

const GROWTH = 8;
/** Linear work grows 8 times, and quadratic work 64 times. */
const MAX_GROWTH = 26;
/** In multiples of `measureUnit()`. A cost below the minimum is noise. */
const [MIN_COST, MAX_COST] = [2, 250];
const TRIES = 4;
/** This timeout only ends a run that would otherwise hang. */
const HUNG_MS = 120_000;

function costOf({ work }: Pick<Case, "work">): number {
  const before = process.threadCpuUsage();
  runInNewContext("work()", { work }, { timeout: HUNG_MS, displayErrors: false });
  const { user, system } = process.threadCpuUsage(before);
  return user + system;
}

/** The unit of cost, a "yardstick" in reports: the CPU time to copy a document that is near the size limits. */
function measureUnit(): number {
  const entries = Array.from({ length: 20_000 }, (_, at) => [`spark.key.${at}`, { value: `value ${at}` }] as const);
  return costOf({ work: () => structuredClone(JSON.parse(JSON.stringify(Object.fromEntries(entries))) as unknown) });
}

let unit: number | undefined;

/** Runs the case that this seed generates, and describes its failure if it has one. */
export function checkCase(target: Target, seed: string): string | undefined {
  const recipe = target(new Dice(seed));
  const shown = (): string => `Its input begins: ${JSON.stringify(recipe(1 / 1000).input).slice(0, 1200)}`;
  try {
    costOf(recipe(1 / 1000));
    const large = recipe(1);
    let [smallCost, largeCost] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
    // Garbage collection or JIT compilation can only slow a try down, so the fastest try counts.
    for (let tries = 0; tries < TRIES; tries++) {
      if (tries > 0 || !unit) unit = measureUnit();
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
