// A cluster whose programs run on this machine itself, in a sandbox.
import { join } from "node:path";
import { BUILDAH_PROGRAMS, buildah, pauseImage } from "../images/buildah.ts";
import { step } from "../machine/progress.ts";
import { type Missing, missingPrograms, type Program } from "../machine/requirements.ts";
import { startSandbox } from "../sandbox/sandbox.ts";
import type { Cluster, ClusterOptions, Needs, Platform } from "./cluster.ts";
import { missingForNode } from "./node-requirements.ts";

/** Where the programs of Kubernetes, etcd and CoreDNS come from. */
export interface Distribution extends Pick<Platform, "id" | "name" | "download"> {
  lacks(): Promise<Missing[]>;
  /** Downloads or builds the programs, and returns their folder. */
  programs(needs: Needs): Promise<string>;
  apiServerFlags: string[];
}

export interface SandboxedCluster extends Cluster {
  /** Kills the API server of a cluster with no node, and waits until a new one serves. */
  restartApiServer(): Promise<void>;
}

export interface SandboxedPlatform extends Platform {
  start(options: ClusterOptions): Promise<SandboxedCluster>;
}

/** The one argument of boot.ts, as JSON. */
export interface BootOptions {
  folder: string;
  apiServerFlags: string[];
  node?: { pauseImage: string; archives: string[] };
}

const NODE_PROGRAMS: Program[] = ["runc", "containerd", "/usr/lib/cni/ptp", "iptables", "ip", "conntrack"];

async function nodeOf({ images }: ClusterOptions): Promise<BootOptions["node"]> {
  if (images.length === 0) return undefined;
  const pause = await pauseImage();
  return { pauseImage: pause.name, archives: [pause, ...images].map((image) => image.archive) };
}

async function start(distribution: Distribution, options: ClusterOptions): Promise<SandboxedCluster> {
  const node = await nodeOf(options);
  const folder = await distribution.programs({ node: !!node });
  const boot: BootOptions = { folder, apiServerFlags: distribution.apiServerFlags, node };
  const program = join(import.meta.dirname, "boot.ts");
  const sandbox = await step(node ? "Starting the cluster" : "Starting the control plane", () =>
    startSandbox({ program, args: [JSON.stringify(boot)], isolated: !!node, keep: options.keep }),
  );
  return {
    kubeconfig: join(sandbox.folder, "kubeconfig"),
    kubectl: join(folder, "kubectl"),
    stopCommand: `kill ${sandbox.pid}`,
    stop: () => sandbox.stop(),
    restartApiServer: () => sandbox.request("restart the API server"),
  };
}

export function sandboxed(distribution: Distribution): SandboxedPlatform {
  return {
    id: distribution.id,
    name: distribution.name,
    lacks: async ({ node }) => [
      ...(await distribution.lacks()),
      ...(await (node ? missingForNode() : missingPrograms("openssl"))),
    ],
    programs: ({ node }) => ["openssl", ...(node ? [...NODE_PROGRAMS, ...BUILDAH_PROGRAMS] : [])],
    download: () => distribution.download(),
    prepare: (needs) => Promise.all([distribution.programs(needs), needs.node && pauseImage()]),
    builder: buildah,
    start: (options) => start(distribution, options),
  };
}
