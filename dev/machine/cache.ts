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

/** A short digest of files, folders and settings: the name under which their product is cached. */
export function fingerprint(paths: string[], ...settings: string[]): string {
  const hash = createHash("sha256").update(JSON.stringify(settings));
  for (const file of paths.flatMap(filesUnder)) hash.update(readFileSync(file));
  return hash.digest("hex").slice(0, 12);
}

const underWay = new Map<string, Promise<string>>();

async function makeWhole(path: string, make: (draft: string) => Promise<unknown>): Promise<string> {
  const draft = `${path}.${process.pid}.draft`;
  const discard = (): void => rmSync(draft, { force: true, recursive: true });
  await mkdir(dirname(path), { recursive: true });
  process.once("exit", discard);
  try {
    await make(draft);
    // Another process may have got there first.
    await rename(draft, path).catch((error: unknown) => existsSync(path) || Promise.reject(error as Error));
    return path;
  } finally {
    underWay.delete(path);
    process.off("exit", discard);
    discard();
  }
}

/** Makes `path` unless it exists or is being made. An interrupted `make` leaves no half-written file under that name. */
export async function cached(path: string, make: (draft: string) => Promise<unknown>): Promise<string> {
  if (existsSync(path)) return path;
  const making = underWay.get(path) ?? makeWhole(path, make);
  underWay.set(path, making);
  return making;
}
