// suspend and resume.
import { Command } from "commander";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { cannotRunAgain, queueOf } from "../../api/kueue.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import { hasEnded } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { wordFor } from "../../client/kind-names.ts";
import { print, say } from "../terminal/report.ts";

function switchCommand(verb: "suspend" | "resume", description: string): Command {
  const command = new Command(verb).description(description).argument("<name>", "an application or a schedule");
  withExamples(command, [`${verb} schedule/nightly`, `${verb} a schedule`]);
  return withClusterFlags(command).action(async (target: string, flags: ClusterFlags) => {
    const [cluster, { isUnderKueue, setActive }] = await Promise.all([reach(flags), import("../../client/kueue.ts")]);
    const found = await cluster.find<StoredApplication>(target, [APPLICATION, SCHEDULE]);
    const { metadata, spec } = found.object;
    const suspend = verb === "suspend";
    const isQueued = found.kind === APPLICATION && (await isUnderKueue(cluster, metadata));
    if (found.kind === APPLICATION && hasEnded(found.object))
      throw new Error(
        isQueued
          ? `${cannotRunAgain(metadata.name)}.`
          : `${metadata.name} has ended; \`firesteel rerun ${metadata.name}\` runs it again.`,
      );
    const wasSuspended = isQueued
      ? !(await setActive(cluster, metadata, !suspend))
      : await cluster.patch(found, { spec: { suspend } }).then(() => !!spec.suspend);
    if (isQueued && !suspend) say(`note: It starts when Kueue admits it from the queue ${queueOf(metadata)}.`);
    const outcome =
      wasSuspended === suspend
        ? `was ${suspend ? "suspended already" : "not suspended"}`
        : `${verb.replace(/e$/, "")}ed`;
    print(`${wordFor(found.kind)}/${metadata.name} ${outcome}\n`);
  });
}

export const suspendCommand = (): Command =>
  switchCommand("suspend", "stop a job and hold it, or keep a schedule from starting runs");
export const resumeCommand = (): Command =>
  switchCommand("resume", "start a suspended job afresh, or let a schedule go on");
