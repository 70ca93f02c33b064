import { cached, fingerprint } from "../machine/cache.ts";
import { goBuild } from "../machine/go.ts";
import { inCache } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";

/** The path of main.go as a program. */
export function healthTool(): Promise<string> {
  return cached(inCache("bin", `health-${fingerprint([import.meta.dirname])}`), (draft) =>
    step("Building the health checker, once", () => goBuild(import.meta.dirname, ["-o", draft, "."])),
  );
}
