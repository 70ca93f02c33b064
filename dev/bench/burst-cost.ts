// Measures what a submission costs a warmed-up operator, so that two operators can be compared.
import type { Client } from "../../src/kube/client.ts";
import { cpuMs } from "./meters.ts";
import { type Burst, burst } from "./submissions.ts";

/** Small, so that a burst ends before any of its drivers has been pending for long. */
const BURST = 250;
/** As many warm-up rounds run first: an operator that has listed a fleet has a warm JIT, so its rival needs one. */
const ROUNDS = 4;

interface Operator {
  client: Client;
  pid: number;
}

interface Cost {
  cpu: number;
  /** Also counts the CPU time between bursts, where a full garbage collection could hide. */
  allCpu: number;
  perMinute: number;
}

/** Gives the operators bursts in turn, and returns their costs in the order of the arguments. */
export async function measureInterleaved<const Ops extends Operator[]>(
  operators: Ops,
): Promise<{ [N in keyof Ops]: Cost }> {
  for (let round = 0; round < ROUNDS; round++) for (const { client, pid } of operators) await burst(client, BURST, pid);
  const tallies = operators.map((operator) => ({ ...operator, cpuBefore: cpuMs(operator.pid), bursts: [] as Burst[] }));
  for (let round = 0; round < ROUNDS; round++)
    for (const { client, pid, bursts } of tallies) bursts.push(await burst(client, BURST, pid));
  const writes = new Set(tallies.flatMap(({ bursts }) => bursts.map((one) => Math.round(one.writes * 10) / 10)));
  if (writes.size > 1) throw new Error(`The bursts did unlike work: ${[...writes].join(", ")} writes a submission`);
  return tallies.map(({ pid, cpuBefore, bursts }) => ({
    cpu: bursts.reduce((sum, { cpu }) => sum + cpu, 0) / ROUNDS,
    allCpu: (cpuMs(pid) - cpuBefore) / (ROUNDS * BURST),
    perMinute: ROUNDS / bursts.reduce((sum, { perMinute }) => sum + 1 / perMinute, 0),
  })) as { [N in keyof Ops]: Cost };
}
