import type { Prerequisite } from "./decide-types.ts";

/** What one step of a state machine did: the next step runs, the decision is complete, or something must be read first. */
export type Step<P = Prerequisite> = { kind: "continue" } | { kind: "done" } | Needs<P>;
export type Needs<P> = { kind: "needs"; prerequisite: P };

export const CONTINUE = { kind: "continue" } as const;
export const DONE = { kind: "done" } as const;
export const needs = <const P>(prerequisite: P): Needs<P> => ({ kind: "needs", prerequisite });

/** Runs the steps in order, until one does not continue. */
export function runSteps<Builder, P>(builder: Builder, ...steps: ((builder: Builder) => Step<P>)[]): Step<P> {
  for (const step of steps) {
    const result = step(builder);
    if (result.kind !== "continue") return result;
  }
  return CONTINUE;
}
