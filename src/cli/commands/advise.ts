import { writeFile } from "node:fs/promises";
import { advise } from "../../advice/advise.ts";
import { manifestLines, page } from "../../advice/html-report.ts";
import { type ClusterFlags, clusterFlags, openCluster, RUN_HELP } from "../cluster-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { colorsFor, print, printObject, say } from "../terminal/print.ts";

async function run(target: string, flags: ClusterFlags & { html?: string | true; output: string }): Promise<void> {
  const { cluster, findRun, readRunMetrics } = await openCluster(flags);
  const found = await findRun(cluster, target);
  const { name } = found;
  const metrics = await readRunMetrics(cluster, found);
  const advice = advise(metrics);
  if (!printObject(flags.output, { name, namespace: cluster.namespace, isOver: metrics.hasEnded, advice })) {
    const { facts } = await import("../terminal/tables.ts");
    const { bold } = colorsFor(process.stdout);
    const blocks = advice.map(
      (each) =>
        `${bold(each.code)}\n${facts({ Seen: each.message, Fix: each.fix })}\n\n${manifestLines(each).replace(/^(?=.)/gm, "    ")}`,
    );
    print(blocks.join("\n") || `Nothing stands out in ${name}${metrics.hasEnded ? "" : " so far"}.\n`);
  }
  if (!flags.html) return;
  const file = flags.html === true ? `${name}.html` : flags.html;
  await writeFile(file, page(`${cluster.namespace}/${name}`, metrics, advice)).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`${file} cannot be written (${error.code}); name another with --html.`);
  });
  say(`The page is in ${file}.`);
}

export const adviseCommand = new Subcommand("advise")
  .description("find skew, spill and waste in a running or finished job, with the lines to change")
  .argument("<name>", RUN_HELP)
  .option("--html [file]", "also write a page with its timeline and task times (default: NAME.html)")
  .outputFormats("text", "json", "yaml")
  .addFlags(clusterFlags)
  .example("advise etl --html", "after a slow night")
  .action(run);
