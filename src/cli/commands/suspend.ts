import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print, say } from "../terminal/print.ts";

type Verb = "suspend" | "resume";

async function run(verb: Verb, target: string, flags: ClusterFlags): Promise<void> {
  const { cluster, ...client } = await openCluster(flags);
  const { kind, object, hasChanged, queue } = await client[verb](cluster, target);
  if (queue && verb === "resume") say(`note: It starts when Kueue admits it from the queue ${queue}.`);
  const [changed, unchanged] =
    verb === "suspend" ? ["suspended", "was suspended already"] : ["resumed", "was not suspended"];
  print(`${kind.id}/${object.metadata.name} ${hasChanged ? changed : unchanged}\n`);
}

const commandFor = (verb: Verb, description: string): Subcommand =>
  new Subcommand(verb)
    .description(description)
    .argument("<name>", "an application or a schedule")
    .addFlags(clusterFlags)
    .example(`${verb} schedule/nightly`, `${verb} a schedule`)
    .action((target: string, flags: ClusterFlags) => run(verb, target, flags));

export const suspendCommand = commandFor("suspend", "stop a job and hold it, or keep a schedule from starting runs");
export const resumeCommand = commandFor("resume", "start a suspended job afresh, or let a schedule go on");
