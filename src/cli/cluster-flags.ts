// kubectl's flags, and the one door to the code that talks to a cluster.
import type { Command } from "commander";
import type { Cluster } from "../client/cluster.ts";
import type { ClusterChoice } from "../kube/context.ts";
import { parseNamespace } from "./flags.ts";

export interface ClusterFlags extends ClusterChoice {
  namespace?: string;
}

export const withContextFlags = (command: Command): Command =>
  command
    .option("--context <name>", "the kubeconfig's context (default: its current one)")
    .option("--kubeconfig <file>", "in place of $KUBECONFIG");

export const withClusterFlags = (command: Command): Command =>
  withContextFlags(command.option("-n, --namespace <name>", "the namespace (default: the context's)", parseNamespace));

/** That code is loaded only here, so that the help and the offline commands start without it. */
export async function reach(flags: ClusterFlags): Promise<Cluster> {
  const { Cluster } = await import("../client/cluster.ts");
  return Cluster.open(flags);
}

/** kubectl takes these before the command too. */
export function withCommandFirst(args: string[]): string[] {
  let at = 0;
  while (/^(-n|--(namespace|context|kubeconfig)(=|$))/.test(args[at] ?? ""))
    at += /^-n.|=/.test(args[at] ?? "") ? 1 : 2;
  return [...args.slice(at, at + 1), ...args.slice(0, at), ...args.slice(at + 1)];
}
