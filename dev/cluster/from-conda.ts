// Ready-made Kubernetes, and its companions, from conda-forge.
import { CONDA_LACK, conda, condaPrograms } from "../machine/conda.ts";
import { LINUX } from "../machine/requirements.ts";
import type { Distribution } from "./sandboxed.ts";

export const CONDA_KUBERNETES = "1.34.3";
export const CONDA_HELM = "4.2.0";

/** By the value of FIRESTEEL_KUBERNETES. The first is the oldest that the chart takes. */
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
    lacks: async () => [...(conda() ? [] : [CONDA_LACK]), ...(process.platform === "linux" ? [] : [LINUX])],
    download: programs,
    programs,
    // This etcd sends no progress notices, without which a watch that names no resourceVersion would fail.
    apiServerFlags: ["--feature-gates=WatchList=false"],
  };
}
