import { Command } from "commander";
import { isError } from "../../api/finding.ts";
import { objectsOf } from "../../plan/plan.ts";
import { fileOption, outputOption, withExamples } from "../flags.ts";
import { NO_APPLICATION, planManifests } from "../input/manifests.ts";
import { type RenderFlags, renderSettingsOf, withRenderFlags } from "../render-flags.ts";
import { asList, printObject, reportFindings } from "../terminal/report.ts";

async function run(flags: RenderFlags & { filename: string[]; output: string }): Promise<void> {
  const { plans, findings } = await planManifests(flags.filename, renderSettingsOf(flags));
  reportFindings(process.stderr, findings);
  if (findings.some(isError)) {
    process.exitCode = 1;
    return;
  }
  if (plans.length === 0) throw new Error(NO_APPLICATION);
  printObject(flags.output, asList(plans.flatMap(({ rendered }) => (rendered ? objectsOf(rendered) : []))));
}

export function renderCommand(): Command {
  const command = new Command("render")
    .description("print all that each application's first attempt creates, secrets included; needs no cluster")
    .addOption(fileOption().makeOptionMandatory())
    .addOption(outputOption("yaml", "json"));
  withExamples(command, ["render -f job.yaml -o json", "see the driver pod, its conf and its Services"]);
  return withRenderFlags(command).action(run);
}
