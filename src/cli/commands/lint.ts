import { formatFinding, formatPath, isAboutManifest, isError } from "../../api/finding.ts";
import { fileOption } from "../flags.ts";
import { planManifests } from "../input/manifests.ts";
import { type RenderFlags, renderFlags, renderSettingsOf } from "../render-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print, printJson, reportFindings } from "../terminal/print.ts";

type Flags = RenderFlags & { filename?: string[]; output: string; strict?: boolean };

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

async function run(paths: string[], flags: Flags): Promise<void> {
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

export const lintCommand = new Subcommand("lint")
  .description("check manifests as the operator will; exits 1 on an error; needs no cluster")
  .argument("[path...]", "the same as -f")
  .addOption(fileOption())
  .outputFormats("text", "json")
  .option("--strict", "exit 1 on a warning too")
  .addFlags(renderFlags)
  .example("lint --strict jobs/", "check every manifest below a folder")
  .action(run);
