import { dirname, join } from "node:path";
import type { Image, ImageBuilder } from "../images/images.ts";
import { run } from "../machine/commands.ts";
import type { Lack, Program } from "../machine/requirements.ts";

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
  /** The images that its node holds. With none, no pod is ever scheduled. */
  images: Image[];
  /** Lets it outlive this process. */
  keep?: boolean;
}

export type Client = "kubectl" | "helm";

/** All that a command will use. */
export interface Needs {
  node: boolean;
  programs?: Program[];
  clients?: Client[];
}

/** One way to have images and a throwaway cluster on this machine. */
export interface Platform {
  /** Its value of FIRESTEEL_CLUSTER. */
  id: string;
  name: string;
  /** Answers in a moment, and changes nothing. */
  lacks(needs: Needs): Promise<Lack[]>;
  /** What is installed for it with apt, if it lacks nothing else. */
  programs(needs: Needs): Program[];
  /** Gets its ready-made parts. If that fails, the next platform is tried. */
  download(): Promise<unknown>;
  /** Builds ahead what `start` will need. It is all CPU, so it goes well beside an image build. */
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
