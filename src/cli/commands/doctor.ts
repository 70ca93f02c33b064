import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { timeOption } from "../flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print, printObject } from "../terminal/print.ts";

async function run(flags: ClusterFlags & { serviceAccount?: string; timeout: number; output: string }): Promise<void> {
  const { cluster, runDoctorChecks } = await openCluster(flags);
  const checks = await runDoctorChecks(cluster, { serviceAccount: flags.serviceAccount, timeoutMs: flags.timeout });
  if (checks.some(({ outcome }) => outcome === "failed")) process.exitCode = 1;
  const { table } = await import("../terminal/tables.ts");
  const rows = checks.map(({ outcome, check, message }) => [outcome, check, message]);
  if (!printObject(flags.output, { checks })) print(`${table(["!", "", ""], rows, { isHeaded: false })}\n`);
}

export const doctorCommand = new Subcommand("doctor")
  .description("check that jobs can run in a namespace; exits 1 if not")
  .option("--service-account <name>", "the drivers' account (default: spark-operator-spark)")
  .addOption(timeOption("--timeout", "how long an operator has to answer", "20s"))
  .outputFormats("text", "json", "yaml")
  .addFlags(clusterFlags)
  .example("doctor -n etl", "before the first job there")
  .action(run);
