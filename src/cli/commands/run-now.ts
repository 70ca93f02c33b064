import { randomUUID } from "node:crypto";
import { Command } from "commander";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { ANNOTATIONS } from "../../api/labels.ts";
import { SCHEDULE, type StoredSchedule } from "../../api/schedule.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";
import { say } from "../terminal/report.ts";

async function run(target: string, flags: ClusterFlags & { wait: boolean }): Promise<void> {
  const [cluster, { attach }] = await Promise.all([reach(flags), import("../../client/follow.ts")]);
  const found = await cluster.find<StoredSchedule>(target, [SCHEDULE]);
  const { metadata, status } = found.object;
  if (status?.scheduleState === "FailedValidation")
    throw new Error(`The schedule ${metadata.name} is invalid: ${status.reason}`);
  const request = randomUUID();
  await cluster.patch(found, { metadata: { annotations: { [ANNOTATIONS.runNow]: request } } });
  say(`A run of schedule/${metadata.name} is asked for.`);
  if (!flags.wait) return;

  const signal = interruption();
  let told: string | undefined;
  const started = await cluster.until(
    found,
    (schedule) => {
      const { reason, firesteel } = schedule.status ?? {};
      if (reason && reason !== told) say(reason);
      told = reason;
      // A later request stands for this one too.
      return firesteel?.runNow === schedule.metadata.annotations?.[ANNOTATIONS.runNow];
    },
    signal,
  );
  if (!started)
    throw new Error(
      `The run has not started; if the schedule is still there, \`firesteel status schedule/${metadata.name}\` will show it.`,
    );
  await attach(
    cluster,
    await cluster.find<StoredApplication>(started.status?.lastRunName ?? "", [APPLICATION]),
    signal,
  );
}

export function runNowCommand(): Command {
  const command = new Command("run-now")
    .description("start one run of a schedule, and wait as submit does")
    .argument("<schedule>")
    .option("--no-wait", "return at once");
  withExamples(command, ["run-now nightly", "without waiting for the night"]);
  return withClusterFlags(command).action(run);
}
