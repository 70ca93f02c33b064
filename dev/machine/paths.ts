import { homedir } from "node:os";
import { join, resolve } from "node:path";

export function inProject(...parts: string[]): string {
  return resolve(import.meta.dirname, "../..", ...parts);
}

/** Everything that is slow to build is cached outside the checkout, so that all clones share it. */
export function inCache(...parts: string[]): string {
  const base =
    process.env.FIRESTEEL_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "firesteel");
  return resolve(base, ...parts);
}
