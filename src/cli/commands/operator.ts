import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { DEFINITIONS } from "../../controllers/kinds.ts";
import { isServed } from "../../runtime/settings.ts";
import { ignoredFlags, kubeflowFlags } from "../kubeflow-flags.ts";
import { type OperatorFlags, operatorFlags, operatorSettingsOf } from "../operator-flags.ts";
import { renderFlags } from "../render-flags.ts";
import { Subcommand } from "../subcommand.ts";

/** Left alone, V8 grows its nursery to 128 MiB in a burst, and lets the old heap grow fourfold between collections. */
const SMALL_HEAP = ["--semi-space-growth-factor=1", "--heap-growing-percent=50"];

async function run(flags: OperatorFlags, command: Command): Promise<never> {
  for (const flag of SMALL_HEAP) setFlagsFromString(flag);
  const settings = operatorSettingsOf(flags, command);
  const stop = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => stop.abort());
  // Loaded here, so that the offline commands start without them.
  const [{ default: pino }, { runOperator }] = await Promise.all([import("pino"), import("../../runtime/operator.ts")]);
  const served = DEFINITIONS.filter(({ kind }) => isServed(settings, kind));
  const modules = await Promise.all(served.map(({ controller }) => controller()));
  const log = pino({
    level: flags.zapLogLevel ?? flags.logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });
  for (const ignored of ignoredFlags(command)) log.warn(ignored, "a flag has no effect");
  try {
    await runOperator(
      settings,
      (operator) => modules.map((each) => each.createController(operator, settings)),
      log,
      stop.signal,
    );
    log.info("stopped");
    process.exit(0);
  } catch (error) {
    log.fatal({ error: error instanceof Error ? error.message : String(error) }, "exiting");
    process.exit(1);
  }
}

export const operatorCommand = new Subcommand("operator")
  .description("run the operator, against $KUBECONFIG or in-cluster credentials")
  .addFlags(operatorFlags)
  .addFlags(renderFlags)
  .addFlags(kubeflowFlags)
  .example("operator --namespaces=team-a", "serve one namespace from this machine")
  .action(run);
