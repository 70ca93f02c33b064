import { Command } from "commander";
import { formatFinding, formatPath, isAboutManifest, isError } from "../../api/finding.ts";
import { fileOption, outputOption, withExamples } from "../flags.ts";
import { planManifests } from "../input/manifests.ts";
import { type RenderFlags, renderSettingsOf, withRenderFlags } from "../render-flags.ts";
import { print, printJson, reportFindings } from "../terminal/report.ts";

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

async function run(
  paths: string[],
  flags: RenderFlags & { filename?: string[]; output: string; strict?: boolean },
): Promise<void> {
  const all = [...(flags.filename ?? []), ...paths];
  if (all.length === 0) throw new Error("Name the files or folders to check, or - for standard input.");
  const { plans, findings: found } = await planManifests(all, renderSettingsOf(flags));
  const findings = found.filter(isAboutManifest);
  const errors = findings.filter(isError).length;
  const warnings = findings.length - errors;
  process.exitCode = errors > 0 || (flags.strict && warnings > 0) ? 1 : 0;
  if (flags.output === "json") {
    const entries = findings.map((finding) => {
      const { file, line, application, severity, code, path, fix } = finding;
      return { file, line, application, severity, code, path: formatPath(path), message: formatFinding(finding), fix };
    });
    return printJson({ applications: plans.length, errors, warnings, findings: entries });
  }
  reportFindings(process.stdout, findings);
  print(`${counted(plans.length, "application")}: ${counted(errors, "error")}, ${counted(warnings, "warning")}\n`);
}

export function lintCommand(): Command {
  const command = new Command("lint")
    .description("check manifests as the operator will; exits 1 on an error; needs no cluster")
    .argument("[path...]", "the same as -f")
    .addOption(fileOption())
    .addOption(outputOption("text", "json"))
    .option("--strict", "exit 1 on a warning too");
  withExamples(command, ["lint --strict jobs/", "check every manifest below a folder"]);
  return withRenderFlags(command).action(run);
}
