// kubectl and Helm: conda-forge's, or else the user's, or else built from source.
import { join } from "node:path";
import { onPath } from "../machine/commands.ts";
import { CONDA_LACK, conda, condaPrograms } from "../machine/conda.ts";
import { say } from "../machine/progress.ts";
import { describeLacks, hasVersion, type Lack, lacksOf, Unsupported } from "../machine/requirements.ts";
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

const takesConda = (): boolean => !!conda() && process.env.FIRESTEEL_CLUSTER !== "source";

async function lacksWithoutConda(client: Client): Promise<Lack[]> {
  const { what, isInstalled } = CLIENTS[client];
  if ((await isInstalled()) || (await lacksOf("go")).length === 0) return [];
  return [{ what: `${what}, or micromamba to get it`, brew: client, command: CONDA_LACK.command }];
}

export const lacksForClient = async (client: Client): Promise<Lack[]> =>
  takesConda() ? [] : lacksWithoutConda(client);

async function find(client: Client): Promise<string> {
  const { what, packages, isInstalled } = CLIENTS[client];
  if (takesConda()) {
    try {
      return join(await condaPrograms(what, packages), client);
    } catch (error) {
      say(`conda-forge did not give ${what}. ${String(error)}`);
    }
  }
  const lacks = await lacksWithoutConda(client);
  if (lacks.length > 0) throw new Unsupported(describeLacks("This machine", lacks));
  return ((await isInstalled()) && onPath(client)) || join(await builtPrograms(client), client);
}

const found: Partial<Record<Client, Promise<string>>> = {};

/** The path of a client. */
export const clientTool = (client: Client): Promise<string> => (found[client] ??= find(client));
