import { APPLICATION } from "../../api/application.ts";
import { CLUSTER } from "../../api/cluster.ts";
import { formatFinding, isError } from "../../api/finding.ts";
import { planManifest } from "../../controllers/plan-by-kind.ts";
import { type ExplainedValue, type Explanation, explain } from "../../plan/explain.ts";
import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { fileOption } from "../flags.ts";
import { NO_APPLICATION, planManifests } from "../input/manifests.ts";
import { type RenderFlags, renderFlags, renderSettingsOf } from "../render-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { colorsFor, print, printable, printObject, reportFindings, say } from "../terminal/print.ts";

type Flags = RenderFlags & ClusterFlags & { filename?: string[]; output: string };

function asText({ name, namespace, settings, podFields = [], memory }: Explanation<string>): string {
  const colors = colorsFor(process.stdout);
  const source = ({ layer, field }: ExplainedValue): string =>
    field && layer !== "spark-defaults.conf" ? `${layer}: ${field}` : layer;
  const sums = Object.entries(memory)
    .filter(([, { parts }]) => parts.length > 0)
    .flatMap(([role, { parts, requestMiB, limitMiB }]) => [
      `  ${role}: requests ${requestMiB} MiB, with a limit of ${limitMiB} MiB`,
      ...parts.map(
        (part, at) =>
          `    ${at ? "+" : " "} ${String(part.mebibytes).padStart(6)} ${part.name.padEnd(8)} ${colors.dim(part.because)}`,
      ),
    ]);
  const linesOf = (setting: Explanation["settings"][number]): string[] => [
    `  ${printable(setting.key)} ${setting.value === undefined ? "is taken out" : `= ${printable(setting.value)}`}  ${colors.dim(`[${printable(source(setting))}]`)}`,
    ...setting.overrode.map((loser) => colors.dim(printable(`      overrides ${loser.value}  [${source(loser)}]`))),
  ];
  const sections = {
    Memory: sums,
    Settings: settings.flatMap(linesOf),
    "Default pod templates": podFields.flatMap((field) => linesOf({ ...field, key: `${field.role}: ${field.key}` })),
  };
  const lines = Object.entries(sections).flatMap(([title, body]) => (body.length > 0 ? [title, ...body, ""] : []));
  return [colors.bold(printable(`${namespace}/${name}`)), "", ...lines].join("\n");
}

async function explainApplication(name: string, flags: Flags): Promise<Explanation<string>[]> {
  const { cluster, explainLive } = await openCluster(flags);
  const settings = renderSettingsOf(flags);
  const { kind, object } = await cluster.find(name, [APPLICATION, CLUSTER]);
  const live = kind === APPLICATION ? await explainLive(cluster, name, { settings, onNote: say }) : undefined;
  const plan = live?.plan ?? planManifest(object, { settings });
  const explanation = live?.explanation ?? plan.explain?.();
  for (const finding of plan.findings.filter(isError)) say(`error: ${formatFinding(finding)}`);
  if (!plan.rendered && !plan.objects) process.exitCode = 1;
  return explanation ? [explanation] : [];
}

async function explainFiles(paths: string[], flags: Flags): Promise<Explanation<string>[]> {
  const { plans, findings } = await planManifests(paths, renderSettingsOf(flags));
  reportFindings(process.stderr, findings);
  if (findings.some(isError)) process.exitCode = 1;
  else if (plans.length === 0) throw new Error(NO_APPLICATION);
  return plans.flatMap((plan) => (plan.resolved ? explain(plan.resolved) : (plan.explain?.() ?? [])));
}

async function run(name: string | undefined, flags: Flags): Promise<void> {
  if (!name === !flags.filename) throw new Error("Name one live application, or give files with -f.");
  const applications = await (name ? explainApplication(name, flags) : explainFiles(flags.filename ?? [], flags));
  if (!printObject(flags.output, { applications })) print(applications.map(asText).join("\n"));
}

export const explainCommand = new Subcommand("explain")
  .description("show each Spark setting, its source, what it overrode, and the sum behind each pod's memory")
  .argument(
    "[application]",
    "a live application or standalone cluster; while a job runs, what its own code has set is shown too",
  )
  .addOption(fileOption())
  .outputFormats("text", "json", "yaml")
  .addFlags(clusterFlags)
  .addFlags(renderFlags)
  .example("explain -f job.yaml", "before it is applied")
  .example("explain nightly -n etl", "as it runs")
  .action(run);
