import { cached, fingerprint } from "../machine/cache.ts";
import { goBuild, moduleFolder } from "../machine/go.ts";
import { inCache } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";

const MODULE = "sigs.k8s.io/kueue";

/** Kueue at the version that go.mod names: its controller, and the folder of its CRDs, roles and webhooks. */
export async function kueueTool(): Promise<{ program: string; config: string }> {
  const here = import.meta.dirname;
  const program = await cached(inCache("bin", `kueue-${fingerprint([`${here}/go.sum`])}`), (tempPath) =>
    step("Building Kueue, once", () => goBuild(here, ["-o", tempPath, `${MODULE}/cmd/kueue`])),
  );
  return { program, config: `${await moduleFolder(MODULE, here)}/config` };
}
