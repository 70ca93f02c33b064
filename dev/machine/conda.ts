import { join } from "node:path";
import { cached } from "./cache.ts";
import { onPath, run } from "./commands.ts";
import { inCache } from "./paths.ts";
import { step } from "./progress.ts";
import type { Missing } from "./requirements.ts";

export const conda = (): string | undefined => ["micromamba", "mamba", "conda"].map(onPath).find(Boolean);

export const MISSING_CONDA: Missing = {
  what: "micromamba, mamba or conda",
  brew: "micromamba",
  command: "bash <(curl -L https://micro.mamba.pm/install.sh) && export PATH=~/.local/bin:$PATH",
};

/** Installs these versions of conda-forge's packages into our cache, once, and gives the folder of their programs. */
export async function condaPrograms(title: string, versions: Record<string, string>): Promise<string> {
  const specs = Object.entries(versions).map(([name, version]) => `${name}==${version}`);
  // The user's own package cache and list of environments stay as they are.
  const env = {
    CONDA_PKGS_DIRS: inCache("conda/packages"),
    CONDA_REGISTER_ENVS: "false",
    MAMBA_REGISTER_ENVS: "false",
  };
  const create = ["create", "--yes", "--quiet", "--override-channels", "--channel=conda-forge"];
  // Go programs do not embed their conda prefix, so the folder can be renamed once it is complete.
  const prefix = await cached(inCache("conda", specs.join("_").replaceAll("==", "-")), (tempPath) =>
    step(`Getting ${title} from conda-forge, once`, () =>
      run(conda() ?? "conda", [...create, "--prefix", tempPath, ...specs], { env }),
    ),
  );
  return join(prefix, "bin");
}
