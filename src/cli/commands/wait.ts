import { Command, Option } from "commander";
import { APPLICATION } from "../../api/application.ts";
import { exitCodeOf, stateOf, suspendedHint } from "../../workload/status-summary.ts";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { parseTime, withExamples } from "../flags.ts";
import { interruption } from "../interruption.ts";

/** The exit code of the `timeout` program. */
const TIMED_OUT = 124;

async function run(name: string, flags: ClusterFlags & { for: string; timeout?: number }): Promise<void> {
  const { cluster, timeLimit } = await openCluster(flags);
  const { showProgress } = await import("../terminal/attach.ts");
  const found = await cluster.get(APPLICATION, name);
  const limit = timeLimit(flags.timeout ?? Number.POSITIVE_INFINITY);
  const signal = AbortSignal.any([interruption(), limit]);
  const app = await showProgress(cluster, found, {
    signal,
    until: ({ status }) => stateOf(status) === flags.for.toUpperCase(),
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
