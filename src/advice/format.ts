// Numbers as advice writes them.
import { MIB, toMebibytes } from "../spark/units.ts";

export const seconds = (ms: number): string =>
  ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
export const percent = (share: number): string => `${Math.round(share * 100)}%`;
export const count = (value: number): string => Math.round(value).toLocaleString("en-US");
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const size = (bytes: number): string =>
  bytes < 1024 * MIB ? `${Math.ceil(bytes / MIB)} MiB` : `${(bytes / 1024 / MIB).toFixed(1)} GiB`;

/** A heap size as a manifest writes it, rounded up to 256 MiB. */
export function heapField(bytes: number): string {
  const mebibytes = Math.ceil(toMebibytes(bytes) / 256) * 256;
  return mebibytes % 1024 === 0 ? `${mebibytes / 1024}g` : `${mebibytes}m`;
}
