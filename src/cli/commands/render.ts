import { objectsOf } from "../../plan/plan.ts";
import { fileOption } from "../flags.ts";
import { NO_APPLICATION, planManifests } from "../input/manifests.ts";
import { type RenderFlags, renderFlags, renderSettingsOf } from "../render-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { stopOnError } from "../terminal/errors.ts";
import { asList, printObject } from "../terminal/print.ts";

async function run(flags: RenderFlags & { filename: string[]; output: string }): Promise<void> {
  const { plans, findings } = await planManifests(flags.filename, renderSettingsOf(flags));
  stopOnError(findings);
  if (plans.length === 0) throw new Error(NO_APPLICATION);
  printObject(
    flags.output,
    asList(plans.flatMap(({ rendered, objects = [] }) => (rendered ? objectsOf(rendered) : objects))),
  );
}

export const renderCommand = new Subcommand("render")
  .description("print all that each application's first attempt creates, secrets included; needs no cluster")
  .addOption(fileOption().makeOptionMandatory())
  .outputFormats("yaml", "json")
  .addFlags(renderFlags)
  .example("render -f job.yaml -o json", "see the driver pod, its conf and its Services")
  .action(run);
