import { randomUUID } from "node:crypto";
import { Command } from "commander";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { cannotRunAgain } from "../../api/kueue.ts";
import { hasEnded, stateOf, suspendedHint } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { say } from "../terminal/report.ts";

async function run(target: string, flags: ClusterFlags & { force?: boolean; wait: boolean }): Promise<void> {
  const [cluster, { attach }, { isUnderKueue }] = await Promise.all([
    reach(flags),
    import("../../client/follow.ts"),
    import("../../client/kueue.ts"),
  ]);
  const found = await cluster.find<StoredApplication>(target, [APPLICATION]);
  const { name, resourceVersion } = found.object.metadata;
  const isQueued = await isUnderKueue(cluster, found.object.metadata);
  if (isQueued && hasEnded(found.object)) throw new Error(`${cannotRunAgain(name)}.`);
  const suspended = suspendedHint(found.object);
  if (!hasEnded(found.object) && (!flags.force || (isQueued && suspended)))
    throw new Error(
      suspended ??
        `${name} is ${stateOf(found.object.status)} and has not ended; add --force to stop it and start again.`,
    );
  // With the version, two people who ask at once start one run.
  const metadata = flags.force ? {} : { resourceVersion };
  const object = await cluster.patch(found, {
    metadata,
    spec: { suspend: isQueued ? undefined : null, firesteel: { runID: randomUUID() } },
  });
  say(`A new run of application/${name} is asked for.`);
  if (flags.wait) await attach(cluster, { ...found, object }, interruption());
}

export function rerunCommand(): Command {
  const command = new Command("rerun")
    .description("run an application again as it is, and wait as submit does")
    .argument("<application>")
    .option("--force", "even if it has not ended")
    .option("--no-wait", "return at once");
  withExamples(command, ["rerun etl", "once the cause of its failure is mended"]);
  return withClusterFlags(command).action(run);
}
