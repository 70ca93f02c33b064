import { tryComet } from "./comet.ts";
import type { Advice } from "./finding.ts";
import { garbageCollection, idleExecutors, unusedMemory } from "./resources.ts";
import type { Run } from "./run-metrics.ts";
import { adviseOnStages } from "./stages.ts";

export function advise(run: Run): Advice[] {
  const found = [...adviseOnStages(run), garbageCollection(run)];
  const has = (...codes: Advice["code"][]): boolean => found.some((advice) => advice && codes.includes(advice.code));
  // Executors that wait for one slow task are not too many, and a job that is short of memory has none to give.
  if (!has("skew", "few-partitions")) found.push(idleExecutors(run));
  if (!has("garbage-collection") && !run.stages.some(({ memoryBytesSpilled }) => memoryBytesSpilled > 0))
    found.push(unusedMemory(run, "executor"));
  return [...found, unusedMemory(run, "driver"), tryComet(run)].filter((advice) => advice !== undefined);
}
