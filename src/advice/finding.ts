import type { Spec } from "../api/application-spec.ts";

export interface Advice {
  /** Scripts filter on the code, so no code is ever renamed. */
  code:
    | "skew"
    | "spill"
    | "garbage-collection"
    | "few-partitions"
    | "many-partitions"
    | "idle-executors"
    | "unused-memory"
    | "comet";
  stage?: number;
  /** What was observed, with its numbers. */
  message: string;
  fix: string;
  /** The fields to lay over spec. It is empty if the fix needs more than fields: a change to the job's code, or another image. */
  change: Partial<Spec>;
}
