// The earlier releases, whose stored objects every later release must be able to read.
import { join } from "node:path";
import { cached } from "./machine/cache.ts";
import { run } from "./machine/commands.ts";
import { inCache, inProject } from "./machine/paths.ts";
import { step } from "./machine/progress.ts";

/** The releases' commits, oldest first. The upgrade test starts from each. */
export const RELEASES = [
  "6dd90f31796cd0e0b430bb13fa8086cdac13be3c", // Format 1
];

/** The folder of a release's files from Git's history, with the bundle that its own script builds. */
export function builtRelease(commit: string): Promise<string> {
  return cached(inCache("releases", commit), (tempPath) =>
    step(`Building the release ${commit.slice(0, 7)}, once`, async () => {
      const extract = 'mkdir "$1" && git archive "$0" | tar --extract --directory "$1"';
      await run("bash", ["-o", "pipefail", "-c", extract, commit, tempPath], { cwd: inProject() });
      await run("npm", ["run", "build", "--prefix", tempPath], { cwd: tempPath });
      await run("rm", ["-r", join(tempPath, "node_modules"), join(tempPath, "dev/node/node_modules")]);
    }),
  );
}
