// Measures the shipped bundle and images, and prints each figure beside its baseline from the same run.
import { cpus } from "node:os";
import { Argument, Command } from "commander";
import { parseCount } from "../../src/cli/flags.ts";
import { measureAdvice } from "./advice.ts";
import { measureComet } from "./comet.ts";
import { measureFairness } from "./fairness.ts";
import { type Figure, isMissed, tableOf } from "./figure.ts";
import { measureFleet } from "./fleet.ts";
import { measurePackages } from "./packages.ts";
import { measureRunOn } from "./run-on.ts";
import { measureShuffle } from "./shuffle.ts";
import { measureSpark } from "./spark.ts";
import { measureSteadyLoad } from "./steady.ts";
import { measureSubmissions } from "./submissions.ts";

const PARTS: Record<string, () => Promise<Figure[]>> = {
  submissions: () => measureSubmissions(rounds),
  steady: () => measureSteadyLoad({ driversRun: false }),
  "steady-jobs": () => measureSteadyLoad({ driversRun: true }),
  fairness: measureFairness,
  fleet: () => measureFleet(applications),
  spark: () => measureSpark(rounds),
  shuffle: () => measureShuffle(rounds),
  comet: () => measureComet(rounds),
  packages: () => measurePackages(rounds),
  "run-on": () => measureRunOn(rounds),
  advice: () => measureAdvice(rounds),
};

const command = new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "which to run (default: all)").choices(Object.keys(PARTS)))
  .option("--applications <count>", "how many the fleet has", parseCount, 10_000)
  .option("--rounds <count>", "how often each burst and each Spark job runs", parseCount, 3)
  .parse();
const { applications, rounds } = command.opts<{ applications: number; rounds: number }>();

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
process.stdout.write(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.versions.node}\n`);
for (const [name, measure] of Object.entries(PARTS)) {
  if (command.args.length > 0 && !command.args.includes(name)) continue;
  const figures = await measure();
  process.stdout.write(`\n${tableOf(figures)}\n`);
  if (figures.some(isMissed)) process.exitCode = 1;
}
