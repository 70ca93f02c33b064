import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { mkdir, rename } from "node:fs/promises";
import { dirname, join } from "node:path";

function filesUnder(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

/** A short digest of files, folders and settings, used as the cache key of what is built from them. */
export function fingerprint(paths: string[], ...settings: string[]): string {
  const hash = createHash("sha256").update(JSON.stringify(settings));
  for (const file of paths.flatMap(filesUnder)) hash.update(readFileSync(file));
  return hash.digest("hex").slice(0, 12);
}

const inProgress = new Map<string, Promise<string>>();

async function makeAtomically(path: string, make: (tempPath: string) => Promise<unknown>): Promise<string> {
  const tempPath = `${path}.${process.pid}.draft`;
  const discard = (): void => rmSync(tempPath, { force: true, recursive: true });
  await mkdir(dirname(path), { recursive: true });
  process.once("exit", discard);
  try {
    await make(tempPath);
    // Another process may have got there first.
    await rename(tempPath, path).catch((error: unknown) => existsSync(path) || Promise.reject(error as Error));
    return path;
  } finally {
    inProgress.delete(path);
    process.off("exit", discard);
    discard();
  }
}

/** Creates `path` unless it exists or is being created. An interrupted `make` leaves no half-written file there. */
export async function cached(path: string, make: (tempPath: string) => Promise<unknown>): Promise<string> {
  if (existsSync(path)) return path;
  const making = inProgress.get(path) ?? makeAtomically(path, make);
  inProgress.set(path, making);
  return making;
}
