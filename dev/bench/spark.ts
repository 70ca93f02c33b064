// How soon Spark starts: by spark-submit and by the operator, on a plain image and on ours.
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, kubectl } from "../cluster/cluster.ts";
import { engineImage, plainEngineImage } from "../images/images.ts";
import { eventually } from "../machine/commands.ts";
import { say } from "../machine/progress.ts";
import { type Figure, median } from "./figure.ts";
import {
  compare,
  confOf,
  DIGEST,
  medianWorkSeconds,
  type Outcome,
  shuffle,
  timed,
  viaOperator,
  withNodeCluster,
  workSeconds,
} from "./jobs.ts";

const PI = ["local:///opt/spark/examples/firesteel/src/pi.py", "8"];
const ROWS = 8_000_000;
/** The phases of a run, each with the line of the driver's log that ends it. */
const PHASES: Record<string, RegExp> = {
  "to the start of Spark's context": /Running Spark version/,
  "then to the request for executors": /Going to request/,
  "then to the first task": /Starting task/,
  "then to the answer": /Pi is roughly/,
};

function phasesOf(runs: Outcome[]): number[] {
  const ends = Object.values(PHASES).map((line) => median(runs.map(({ secondsTo }) => secondsTo(line))));
  return ends.map((end, index) => end - (ends[index - 1] ?? 0));
}

/** Runs spark-submit in a pod that is already up, and returns when the driver's pod has ended. */
function viaSparkSubmit(cluster: Cluster, image: string): Promise<Outcome> {
  const conf = Object.entries(confOf(image)).map(([key, value]) => `--conf=${key}=${value}`);
  const submit = [
    "/opt/spark/bin/spark-submit",
    "--master=k8s://https://kubernetes.default.svc",
    "--deploy-mode=cluster",
  ];
  return timed(cluster, () => kubectl(cluster, ["exec", "submitter", "--", ...submit, ...conf, ...PI]));
}

async function startSubmitter(cluster: Cluster, image: string): Promise<void> {
  await kubectl(
    cluster,
    "create rolebinding submitter --clusterrole=admin --serviceaccount=default:default".split(" "),
  );
  await eventually("the submitter", () =>
    kubectl(cluster, ["run", "submitter", `--image=${image}`, "--", "tini", "sleep", "infinity"]),
  );
  await kubectl(cluster, ["wait", "--for=condition=Ready", "pod/submitter", "--timeout=3m"]);
}

export async function measureSpark(rounds: number): Promise<Figure[]> {
  const platform = await choosePlatform({ node: true });
  const { builder } = platform;
  const [ours, plain] = [await engineImage(builder), await plainEngineImage(builder)];
  return withNodeCluster(platform, [ours, plain], async (cluster) => {
    await startSubmitter(cluster, plain.name);
    const piOn = (image: string): Promise<Outcome> =>
      viaOperator(cluster, { mainApplicationFile: PI[0], arguments: PI.slice(1), sparkConf: confOf(image) });
    const pi = await compare(rounds, /^Pi is roughly .*/m, {
      "Pi by spark-submit, on the plain image": () => viaSparkSubmit(cluster, plain.name),
      "Pi by the operator, on the plain image": () => piOn(plain.name),
      "Pi by the operator, on our image": () => piOn(ours.name),
    });
    const shuffleOn = (image: string): Promise<Outcome> =>
      viaOperator(cluster, shuffle(image, ROWS, { "spark.sql.shuffle.partitions": "16" }));
    const shuffles = await compare(rounds, DIGEST, {
      "A long shuffle, on the plain image": () => shuffleOn(plain.name),
      "A long shuffle, on our image": () => shuffleOn(ours.name),
    });
    const [plainRounds, ourRounds] = shuffles.map((runs) => runs.map(workSeconds).join(", "));
    say(`Each round's work, in seconds\n  on the plain image: ${plainRounds}\n  on our image: ${ourRounds}`);
    const [submitted = 0, operated = 0, both = 0] = pi.map((runs) => median(runs.map(({ seconds }) => seconds)));
    const [plainWork = 0, ourWork = 0] = shuffles.map(medianWorkSeconds);
    const [before = [], , after = []] = pi.map(phasesOf);
    return [
      {
        measure: "Pi, beside spark-submit on a plain image",
        unit: "s",
        value: both,
        baseline: submitted,
        target: { atMost: 0.7 },
      },
      ...Object.keys(PHASES).map((phase, index) => ({
        measure: `… ${phase}`,
        unit: "s",
        value: after[index] ?? 0,
        baseline: before[index],
      })),
      { measure: "The operator's share: both on the plain image", unit: "s", value: operated, baseline: submitted },
      { measure: "The image's share: both by the operator", unit: "s", value: both, baseline: operated },
      {
        measure: "A long shuffle's work, beside the plain image",
        unit: "s",
        value: ourWork,
        baseline: plainWork,
        target: { atMost: 1.05 },
      },
    ];
  });
}
