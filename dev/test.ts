// Runs the test tiers, and ends with one line of totals. --all adds the slow tests and the ecosystem tier.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import colors from "picocolors";
import { buildAhead } from "../test/build-ahead.ts";
import { choosePlatform, whyUnsupported } from "./cluster/choose.ts";
import type { Needs } from "./cluster/cluster.ts";
import { inProject } from "./machine/paths.ts";
import { say } from "./machine/progress.ts";

const { all } = new Command("npm test --")
  .option("--all", "also run the slow tests and the ecosystem tier", !!process.env.npm_config_all)
  .parse()
  .opts<{ all: boolean }>();

interface Tier {
  name: string;
  needs?: Needs;
}

const onCluster = (name: string, node: boolean, programs: Needs["programs"]): Tier => ({
  name,
  needs: { node, programs, clients: ["helm"] },
});

const TIERS: Tier[] = [
  { name: "unit" },
  onCluster("api", false, all ? ["promtool", "go", "openssl"] : ["promtool", "openssl"]),
  onCluster("e2e", true, all ? ["java", "pip", "curl"] : []),
  ...(all ? [onCluster("ecosystem", true, ["java", "pip", "venv", "git", "history"])] : []),
];

const needsOf = (tiers: Tier[]): Needs => ({
  node: tiers.some(({ needs }) => needs?.node),
  programs: tiers.flatMap(({ needs }) => needs?.programs ?? []),
  clients: ["helm"],
});

interface Report {
  numPassedTests?: number;
  numFailedTests?: number;
  numPendingTests?: number;
}

const totals = { passed: 0, failed: 0, skipped: 0 };
const reports = mkdtempSync(join(tmpdir(), "firesteel-tests-"));
process.once("exit", () => rmSync(reports, { recursive: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

function readReport(file: string): Report {
  try {
    return JSON.parse(readFileSync(file, "utf8")) as Report;
  } catch {
    return {};
  }
}

/** With `printAfter`, the tier's output is held back until that promise settles. */
async function runTier({ name }: Tier, printAfter?: Promise<void>): Promise<void> {
  const file = join(reports, `${name}.json`);
  const args = ["run", `--project=${name}`, "--reporter=default", "--reporter=json", `--outputFile.json=${file}`];
  const env = { ...process.env, FIRESTEEL_TESTS: all ? "all" : "quick" };
  const logFile = join(reports, `${name}.log`);
  const output = printAfter ? openSync(logFile, "a") : "inherit";
  const heading = colors.bold(`\nThe ${name} tier`);
  say(printAfter ? `${heading} starts beside the others, and prints last.` : heading);
  const vitest = spawn("vitest", args, { cwd: inProject(), env, stdio: ["ignore", output, output] });
  const stop = (): boolean => vitest.kill();
  process.once("exit", stop);
  const [code] = (await once(vitest, "exit")) as [number | null];
  process.off("exit", stop);
  await printAfter?.then(() => process.stdout.write(`${heading}\n${readFileSync(logFile, "utf8")}`));
  const { numPassedTests = 0, numFailedTests = 0, numPendingTests = 0 } = readReport(file);
  totals.passed += numPassedTests;
  totals.skipped += numPendingTests;
  // A tier can also fail outside any test, for example in its set-up.
  totals.failed += code === 0 ? numFailedTests : Math.max(numFailedTests, 1);
}

const [lacks, ...lacksByTier] = await Promise.all([
  whyUnsupported(needsOf(TIERS)),
  ...TIERS.map(async ({ needs }) => needs && whyUnsupported(needs)),
]).catch((error: unknown) => {
  say(colors.red((error as Error).message));
  process.stdout.write("0 passed, 1 failed\n");
  return process.exit(1);
});
const tiers = TIERS.filter((_, index) => !lacksByTier[index]);
const skippedTiers = TIERS.filter((tier) => !tiers.includes(tier)).map(({ name }) => name);
const warning = lacks && colors.yellow(`${lacks}\nThese tiers are skipped: ${skippedTiers.join(", ")}.`);
totals.skipped += skippedTiers.length;
if (warning) say(warning);

// If the install or the builds fail here, they fail again in the tier that needs them, and are reported there.
const installed = tiers.some(({ needs }) => needs) ? choosePlatform(needsOf(tiers)).catch(() => {}) : undefined;
const built = installed?.then((platform) => platform && needsOf(tiers).node && buildAhead(platform, all));

async function runInOrder(some: Tier[], printAfter?: Promise<void>): Promise<void> {
  for (const tier of some) {
    if (tier.needs) await (tier.needs.node ? built : installed);
    await runTier(tier, printAfter);
  }
}

// Each tier has its own cluster and waits on it for a third of the time, so e2e runs in parallel with the others.
const runsInParallel = ({ name }: Tier): boolean => name === "e2e";
const others = runInOrder(tiers.filter((tier) => !runsInParallel(tier)));
await Promise.all([others, runInOrder(tiers.filter(runsInParallel), others)]);

const { passed, skipped } = totals;
const failed = totals.failed + (process.env.CI ? skipped : 0);
if (warning) say(`\n${warning}`);
if (process.env.CI && skipped > 0) say(colors.red("In CI, what is skipped has failed."));
process.stdout.write(
  `\n${passed} passed, ${failed} failed${skipped > 0 && !process.env.CI ? `, ${skipped} skipped` : ""}\n`,
);
process.exitCode = failed > 0 ? 1 : 0;
