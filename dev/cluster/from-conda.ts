// Prebuilt Kubernetes, etcd and CoreDNS from conda-forge.
import { conda, condaPrograms, MISSING_CONDA } from "../machine/conda.ts";
import { LINUX } from "../machine/requirements.ts";
import type { Distribution } from "./sandboxed.ts";

export const CONDA_KUBERNETES = "1.34.3";
export const CONDA_HELM = "4.2.0";

/** Keyed by the value of FIRESTEEL_KUBERNETES. The first is the oldest version that the chart accepts. */
export const CONDA_VERSIONS = new Map([
  ["1.30", "1.30.3"],
  ["1.34", CONDA_KUBERNETES],
]);

export function fromConda(version = CONDA_KUBERNETES): Distribution {
  const programs = (): Promise<string> =>
    condaPrograms(`Kubernetes ${version}, etcd and CoreDNS`, {
      "kubernetes-server": version,
      "kubernetes-node": version,
      "kubernetes-client": version,
      etcd: "3.4.16",
      coredns: "1.8.4",
    });
  return {
    id: "conda",
    name: `Kubernetes ${version} from conda-forge`,
    lacks: async () => [...(conda() ? [] : [MISSING_CONDA]), ...(process.platform === "linux" ? [] : [LINUX])],
    download: programs,
    programs,
    // This etcd sends no progress notices, without which a watch that names no resourceVersion would fail.
    apiServerFlags: ["--feature-gates=WatchList=false"],
  };
}
