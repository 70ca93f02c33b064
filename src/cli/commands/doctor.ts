import { Command, Option } from "commander";
import { type ClusterFlags, openCluster, withClusterFlags } from "../cluster-flags.ts";
import { outputOption, parseTime, withExamples } from "../flags.ts";
import { table } from "../terminal/layout.ts";
import { print, printObject } from "../terminal/report.ts";

async function run(flags: ClusterFlags & { serviceAccount?: string; timeout: number; output: string }): Promise<void> {
  const { cluster, runDoctorChecks } = await openCluster(flags);
  const checks = await runDoctorChecks(cluster, { serviceAccount: flags.serviceAccount, timeoutMs: flags.timeout });
  if (checks.some(({ outcome }) => outcome === "failed")) process.exitCode = 1;
  const rows = checks.map(({ outcome, check, message }) => [outcome, check, message]);
  if (!printObject(flags.output, { checks })) print(`${table(["!", "", ""], rows, { isHeaded: false })}\n`);
}

export function doctorCommand(): Command {
  const command = new Command("doctor")
    .description("check that jobs can run in a namespace; exits 1 if not")
    .option("--service-account <name>", "the drivers' account (default: spark-operator-spark)")
    .addOption(
      new Option("--timeout <time>", "how long an operator has to answer").argParser(parseTime).default(20_000, "20s"),
    )
    .addOption(outputOption("text", "json", "yaml"));
  withExamples(command, ["doctor -n etl", "before the first job there"]);
  return withClusterFlags(command).action(run);
}
