import { Command } from "commander";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { say } from "../terminal/report.ts";

async function run(target: string, flags: ClusterFlags & { force?: boolean; wait: boolean }): Promise<void> {
  const { cluster, rerun } = await openCluster(flags);
  const found = await rerun(cluster, target, flags);
  say(`A new run of application/${found.object.metadata.name} is asked for.`);
  const { attach } = await import("../terminal/attach.ts");
  if (flags.wait) await attach({ cluster, flags, signal: interruption() }, found);
}

export function rerunCommand(): Command {
  const command = new Command("rerun")
    .description("run an application again as it is, and wait as submit does")
    .argument("<application>")
    .option("--force", "even if it has not ended")
    .option("--no-wait", "return at once");
  withExamples(command, ["rerun etl", "once the cause of its failure is fixed"]);
  return withClusterFlags(command).action(run);
}
