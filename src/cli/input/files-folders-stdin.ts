import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { error, type Finding } from "../../api/finding.ts";

export const STDIN = "-";
/** Room for a manifest with the largest upload. */
const MAX_BYTES = 40 * 1024 * 1024;

/** A file that cannot be read as manifests at all. */
export class Unreadable extends Error {
  readonly finding: Finding;
  readonly line: number;

  constructor(problem: string, fix: string, line = 1) {
    super(`${problem}; ${fix}`);
    this.finding = error("unreadable-file", [], problem, fix);
    this.line = line;
  }
}

/** The manifests below a folder, skipping hidden folders and node_modules. */
async function manifestsIn(folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    if (entry.isDirectory()) found.push(...(await manifestsIn(join(folder, entry.name))));
    else if (/\.(ya?ml|json)$/i.test(entry.name)) found.push(join(folder, entry.name));
  }
  return found.sort();
}

/** `isNamed` is false for a file that was only found in a folder. */
export async function expandPath(path: string): Promise<{ file: string; isNamed: boolean }[]> {
  const isFolder = path !== STDIN && (await stat(path).catch(() => undefined))?.isDirectory();
  return isFolder
    ? (await manifestsIn(path)).map((file) => ({ file, isNamed: false }))
    : [{ file: path, isNamed: true }];
}

export async function readBytes(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === STDIN ? process.stdin : createReadStream(file)) {
      chunks.push(chunk as Buffer);
      size += (chunk as Buffer).length;
      if (size > MAX_BYTES) break;
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Unreadable(code === "ENOENT" ? "does not exist" : `cannot be opened (${code})`, "check the path");
  }
  if (size > MAX_BYTES) throw new Unreadable("is larger than 40 MiB", "split it into several files");
  return Buffer.concat(chunks);
}

/** Reads UTF-8, or UTF-16 with a byte-order mark, as kubectl does. A legacy code page is refused, and never guessed. */
export function decode(bytes: Buffer, { isLossy = false } = {}): string {
  const mark = bytes.subarray(0, 2).toString("hex");
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[mark] ?? "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  const lineOf = (character: string): number => text.slice(0, text.indexOf(character)).split("\n").length;
  if (text.includes("\0"))
    throw new Unreadable("has NUL bytes, as UTF-16 without a byte-order mark does", "save it as UTF-8", lineOf("\0"));
  try {
    return new TextDecoder(encoding, { fatal: !isLossy }).decode(bytes);
  } catch {
    const problem = `is not valid ${encoding.toUpperCase()}, and may be in a legacy code page`;
    throw new Unreadable(problem, "save it as UTF-8", lineOf("\uFFFD"));
  }
}

/** Reads a file through `parse`, and names the file in any error. */
export async function readAndParse<T>(path: string, parse: (bytes: Buffer) => T): Promise<T> {
  try {
    return parse(await readBytes(path));
  } catch (error) {
    throw error instanceof Unreadable ? new Error(`${path} ${error.message}.`) : error;
  }
}
