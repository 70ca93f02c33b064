import type { Spec } from "../api/application-spec.ts";
import { MIB, parseSize, toMebibytes } from "../spark/units.ts";
import type { Run } from "./run.ts";

export interface Advice {
  /** Scripts filter on it, so none is ever renamed. */
  code:
    | "skew"
    | "spill"
    | "garbage-collection"
    | "few-partitions"
    | "many-partitions"
    | "idle-executors"
    | "unused-memory";
  stage?: number;
  /** What was seen, with its numbers. */
  message: string;
  fix: string;
  /** The lines to lay over spec. There are none if only the code can mend it without harm to other stages. */
  change: Partial<Spec>;
}

export const seconds = (ms: number): string =>
  ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
export const percent = (share: number): string => `${Math.round(share * 100)}%`;
export const count = (value: number): string => Math.round(value).toLocaleString("en-US");
export const size = (bytes: number): string =>
  bytes < 1024 * MIB ? `${Math.ceil(bytes / MIB)} MiB` : `${(bytes / 1024 / MIB).toFixed(1)} GiB`;

export const heapOf = ({ conf }: Run, role: string): number =>
  parseSize(conf.get(`spark.${role}.memory`) ?? "", MIB) ?? 1024 * MIB;

/** As a manifest writes it, rounded up to 256 MiB. */
export function heapField(bytes: number): string {
  const mebibytes = Math.ceil(toMebibytes(bytes) / 256) * 256;
  return mebibytes % 1024 === 0 ? `${mebibytes / 1024}g` : `${mebibytes}m`;
}
