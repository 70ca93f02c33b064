// kubectl and Helm: conda-forge's, or else the user's, or else built from source.
import { join } from "node:path";
import { onPath } from "../machine/commands.ts";
import { conda, condaPrograms, MISSING_CONDA } from "../machine/conda.ts";
import { say } from "../machine/progress.ts";
import { describeMissing, hasVersion, type Missing, missingPrograms, Unsupported } from "../machine/requirements.ts";
import type { Client } from "./cluster.ts";
import { CONDA_HELM, CONDA_KUBERNETES } from "./from-conda.ts";
import { builtPrograms } from "./from-source.ts";

const CLIENTS = {
  kubectl: {
    what: "kubectl",
    packages: { "kubernetes-client": CONDA_KUBERNETES },
    isInstalled: async () => !!onPath("kubectl"),
  },
  helm: {
    what: "Helm 4",
    packages: { "kubernetes-helm": CONDA_HELM },
    isInstalled: () => hasVersion("helm version --short", /^v(\d+)/m, 4),
  },
};

const usesConda = (): boolean => !!conda() && process.env.FIRESTEEL_CLUSTER !== "source";

async function missingWithoutConda(client: Client): Promise<Missing[]> {
  const { what, isInstalled } = CLIENTS[client];
  if ((await isInstalled()) || (await missingPrograms("go")).length === 0) return [];
  return [{ what: `${what}, or micromamba to get it`, brew: client, command: MISSING_CONDA.command }];
}

export const missingForClient = async (client: Client): Promise<Missing[]> =>
  usesConda() ? [] : missingWithoutConda(client);

async function find(client: Client): Promise<string> {
  const { what, packages, isInstalled } = CLIENTS[client];
  if (usesConda()) {
    try {
      return join(await condaPrograms(what, packages), client);
    } catch (error) {
      say(`conda-forge did not give ${what}. ${String(error)}`);
    }
  }
  const lacks = await missingWithoutConda(client);
  if (lacks.length > 0) throw new Unsupported(describeMissing("This machine", lacks));
  return ((await isInstalled()) && onPath(client)) || join(await builtPrograms(client), client);
}

const found: Partial<Record<Client, Promise<string>>> = {};

/** The path of kubectl or helm, which is downloaded or built on first use. */
export const clientTool = (client: Client): Promise<string> => (found[client] ??= find(client));
