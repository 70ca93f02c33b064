import { Command, Option } from "commander";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { stateOf, suspendedHint } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach, withClusterFlags } from "../cluster-flags.ts";
import { parseTime, withExamples } from "../flags.ts";
import { interruption, timeLimit } from "../interruption.ts";

/** As `timeout` has it. */
const TIMED_OUT = 124;

async function run(name: string, flags: ClusterFlags & { for: string; timeout?: number }): Promise<void> {
  const [cluster, { follow, exitCodeOf }] = await Promise.all([reach(flags), import("../../client/follow.ts")]);
  const found = await cluster.find<StoredApplication>(name, [APPLICATION]);
  const limit = timeLimit(flags.timeout ?? Number.POSITIVE_INFINITY);
  const signal = AbortSignal.any([interruption(), limit]);
  const app = await follow(cluster, found, {
    signal,
    isEnough: ({ status }) => stateOf(status) === flags.for.toUpperCase(),
  });
  if (app) process.exitCode = exitCodeOf(app);
  else if (limit.aborted) {
    process.exitCode = TIMED_OUT;
    throw new Error(
      `The time is up, and ${suspendedHint(found.object) ?? `${name} goes on; wait again, or stop it with \`firesteel delete\`.`}`,
    );
  }
}

export function waitCommand(): Command {
  const command = new Command("wait")
    .description("wait for a job to end, and exit with its exit code")
    .argument("<application>")
    .addOption(
      new Option("--for <state>", "or only until it is in this state")
        .choices(["end", "running", "suspended"])
        .default("end"),
    )
    .option("--timeout <time>", `give up after this long, with the exit code ${TIMED_OUT}`, parseTime);
  withExamples(command, ["wait etl --timeout 2h", "in a script, after submit --no-wait"]);
  return withClusterFlags(command).action(run);
}
