// suspend and resume.
import { Command } from "commander";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { print, say } from "../terminal/report.ts";

function switchCommand(verb: "suspend" | "resume", description: string): Command {
  const command = new Command(verb).description(description).argument("<name>", "an application or a schedule");
  withExamples(command, [`${verb} schedule/nightly`, `${verb} a schedule`]);
  return withClusterFlags(command).action(async (target: string, flags: ClusterFlags) => {
    const { cluster, ...client } = await openCluster(flags);
    const { kind, object, hasChanged, queue } = await client[verb](cluster, target);
    if (queue && verb === "resume") say(`note: It starts when Kueue admits it from the queue ${queue}.`);
    const [changed, unchanged] =
      verb === "suspend" ? ["suspended", "was suspended already"] : ["resumed", "was not suspended"];
    print(`${kind.id}/${object.metadata.name} ${hasChanged ? changed : unchanged}\n`);
  });
}

export const suspendCommand = (): Command =>
  switchCommand("suspend", "stop a job and hold it, or keep a schedule from starting runs");
export const resumeCommand = (): Command =>
  switchCommand("resume", "start a suspended job afresh, or let a schedule go on");
