// Measures what a badly tuned job gains from the changes that `firesteel advise` suggests.
import { setTimeout as sleep } from "node:timers/promises";
import type { Advice } from "../../src/advice/finding.ts";
import { overlay } from "../../src/submit/manifest.ts";
import { BUNDLE } from "../build.ts";
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, clientEnvironment, kubectl } from "../cluster/cluster.ts";
import { engineImage } from "../images/images.ts";
import { eventually, run } from "../machine/commands.ts";
import { say, step } from "../machine/progress.ts";
import type { Figure } from "./figure.ts";
import { apply, compare, DIGEST, medianWorkSeconds, shuffle, timed, viaOperator, withNodeCluster } from "./jobs.ts";

const ROWS = 1_000_000;
/** These settings look as if they were copied from a far larger job. */
const BAD_TUNING = { "spark.sql.shuffle.partitions": "1000", "spark.sql.adaptive.enabled": "false" };

async function adviceFor(cluster: Cluster, spec: object): Promise<Advice[]> {
  let printed = "";
  await timed(cluster, async () => {
    await apply(cluster, overlay(spec, { driver: { envVars: { STAY: "yes" } } }));
    const hasResult = async (): Promise<void> => {
      // Asking more often would slow the tasks that the advice is about.
      await sleep(3000);
      if (!DIGEST.test(await kubectl(cluster, ["logs", "job-driver", "--tail=50"]))) throw new Error("it is at work");
    };
    await eventually("the job's result", hasResult, 600);
    printed = await run(process.execPath, [BUNDLE, "advise", "job", "-o", "json"], { env: clientEnvironment(cluster) });
  });
  return (JSON.parse(printed) as { advice: Advice[] }).advice;
}

export async function measureAdvice(rounds: number): Promise<Figure[]> {
  const platform = await choosePlatform({ node: true });
  const image = await engineImage(platform.builder);
  return withNodeCluster(platform, [image], async (cluster) => {
    const written = shuffle(image.name, ROWS, BAD_TUNING);
    const advice = await step("Getting advice", () => adviceFor(cluster, written));
    if (advice.length === 0) throw new Error("The badly tuned job got no advice");
    for (const { message, change } of advice) say(`  ${message} ${JSON.stringify(change)}`);
    const advised = advice.reduce((spec, { change }) => overlay(spec, change), written);
    const runs = await compare(rounds, DIGEST, {
      "The job as written": () => viaOperator(cluster, written),
      "The job as advised": () => viaOperator(cluster, advised),
    });
    const [baseline = 0, value = 0] = runs.map(medianWorkSeconds);
    return [{ measure: "A job's work as advised, beside as written", unit: "s", value, baseline }];
  });
}
