// kubectl's flags, and the opening of the cluster that they name.
import type { Command } from "commander";
import type * as Client from "../client/index.ts";
import { KINDS } from "../controllers/kinds.ts";
import { parseNamespace } from "./flags.ts";
import { joinKinds } from "./terminal/kind-names.ts";

export type ClusterFlags = Client.ClusterOptions;

export const TARGET_HELP = `NAME, or ${joinKinds(({ id }) => `${id}/NAME`, "or")}`;
export const RUN_HELP = "an application, a Connect server, or a schedule for its last run";
export const POD_HELP = "an application, a Connect server, a standalone cluster, or a schedule for its last run";

export const contextFlags = (command: Command): Command =>
  command
    .option("--context <name>", "the kubeconfig's context (default: its current one)")
    .option("--kubeconfig <file>", "in place of $KUBECONFIG");

export const clusterFlags = (command: Command): Command =>
  contextFlags(command.option("-n, --namespace <name>", "the namespace (default: the context's)", parseNamespace));

/** Gives the cluster and the client's operations, which load only here, so that the offline commands start fast. */
export async function openCluster(flags: ClusterFlags): Promise<typeof Client & { cluster: Client.Cluster }> {
  const client = await import("../client/index.ts");
  return { ...client, cluster: await client.Cluster.open(KINDS, flags) };
}

/** kubectl takes these flags before the command too, so they are moved behind it. */
export function withCommandFirst(args: string[]): string[] {
  let at = 0;
  while (/^(-n|--(namespace|context|kubeconfig)(=|$))/.test(args[at] ?? ""))
    at += /^-n.|=/.test(args[at] ?? "") ? 1 : 2;
  return [...args.slice(at, at + 1), ...args.slice(0, at), ...args.slice(at + 1)];
}
