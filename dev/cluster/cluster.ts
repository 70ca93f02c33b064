import { dirname, join } from "node:path";
import type { Image, ImageBuilder } from "../images/images.ts";
import { run } from "../machine/commands.ts";
import type { Missing, Program } from "../machine/requirements.ts";

/** What a client needs of a cluster. It is plain data, so that it can be handed to another process. */
export interface ClusterAccess {
  kubeconfig: string;
  kubectl: string;
}

export interface Cluster extends ClusterAccess {
  /** The shell command that stops a kept cluster. */
  stopCommand: string;
  stop: () => Promise<void>;
}

export interface ClusterOptions {
  /** The images to load into the cluster's node. With none, no pod is ever scheduled. */
  images: Image[];
  /** Lets the cluster outlive this process. */
  keep?: boolean;
}

export type Client = "kubectl" | "helm";

/** What a command needs from this machine. */
export interface Needs {
  node: boolean;
  programs?: Program[];
  clients?: Client[];
}

/** One way to build images and run a throwaway cluster on this machine. */
export interface Platform {
  /** The value of FIRESTEEL_CLUSTER that selects this platform. */
  id: string;
  name: string;
  /** Lists what this machine lacks for the platform. It is fast, and changes nothing. */
  lacks(needs: Needs): Promise<Missing[]>;
  /** The programs to install with apt, if nothing else is missing. */
  programs(needs: Needs): Program[];
  /** Downloads the platform's prebuilt parts. If that fails, the next platform is tried. */
  download(): Promise<unknown>;
  /** Builds what `start` will need. The work is all CPU, so it overlaps well with an image build. */
  prepare(needs: Needs): Promise<unknown>;
  builder: ImageBuilder;
  start(options: ClusterOptions): Promise<Cluster>;
}

/** The environment in which kubectl and helm use this cluster, and leave the user's own files alone. */
export function clientEnvironment({ kubeconfig }: ClusterAccess): Record<string, string> {
  const folder = dirname(kubeconfig);
  return { KUBECONFIG: kubeconfig, KUBECACHEDIR: join(folder, "kubectl-cache"), HELM_CACHE_HOME: join(folder, "helm") };
}

export function kubectl(cluster: ClusterAccess, args: string[], input?: string): Promise<string> {
  return run(cluster.kubectl, args, { env: clientEnvironment(cluster), input });
}
