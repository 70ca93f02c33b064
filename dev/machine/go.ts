import { tmpdir } from "node:os";
import { run } from "./commands.ts";

/** Builds that share these flags share Go's cache. */
export function goBuild(module: string, args: string[]): Promise<string> {
  const flags = ["-buildvcs=false", "-gcflags=all=-dwarf=false"];
  return run("go", ["build", ...flags, ...args], { cwd: module, env: { CGO_ENABLED: "0" } });
}

/** Where the files of a Go module are, given as `path@version`. */
export async function moduleFolder(module: string): Promise<string> {
  return (JSON.parse(await run("go", ["mod", "download", "-json", module], { cwd: tmpdir() })) as { Dir: string }).Dir;
}
