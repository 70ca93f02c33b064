import { mkdir, readdir } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "./cache.ts";
import { onPath, run } from "./commands.ts";
import { inCache } from "./paths.ts";
import { step } from "./progress.ts";
import { installPrograms } from "./requirements.ts";

/**
 * The path of promtool, which conda-forge's Prometheus comes without. Debian's package is only unpacked, since installing
 * it would start a Prometheus server.
 */
export async function promtool(): Promise<string> {
  const installed = onPath("promtool");
  if (installed) return installed;
  await installPrograms("promtool");
  const folder = await cached(inCache("prometheus"), (cwd) =>
    step("Fetching promtool with apt, once", async () => {
      await mkdir(join(cwd, "lists/partial"), { recursive: true });
      // With package lists of its own, it needs no root.
      const apt = (...args: string[]): Promise<string> =>
        run("apt-get", [`-oDir::State::Lists=${cwd}/lists`, `-oDir::Cache=${cwd}`, ...args], { cwd });
      await apt("update");
      await apt("download", "promtool").catch(() => apt("download", "prometheus"));
      const [archive = ""] = (await readdir(cwd)).filter((name) => name.endsWith(".deb"));
      await run("dpkg", ["--extract", archive, "."], { cwd });
    }),
  );
  return join(folder, "usr/bin/promtool");
}
