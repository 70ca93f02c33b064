// How soon Spark starts: by spark-submit and by the operator, on a plain image and on ours.
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, kubectl } from "../cluster/cluster.ts";
import { engineImage, plainEngineImage } from "../images/images.ts";
import { eventually } from "../machine/commands.ts";
import type { Figure } from "./figure.ts";
import { beside, compare, confOf, type Outcome, timed, viaOperator, withNodeCluster } from "./jobs.ts";

const PI = ["local:///opt/spark/examples/firesteel/src/pi.py", "8"];
const DRIVER_ONLY = {
  "spark.kubernetes.driver.master": "local[2]",
  "spark.driver.cores": "2",
  "spark.executor.instances": undefined,
};
const FIRST_TIER = {
  "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
  "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
};
/** The phases of a run, each with the line of the driver's log that ends it. */
const PHASES: Record<string, RegExp | undefined> = {
  "to the start of Spark's context": /Running Spark version/,
  "then to the request for executors": /Going to request/,
  "then to the first task": /Starting task/,
  "then to the answer": /Pi is roughly/,
  "then to the end": undefined,
};

function phasesOf({ secondsTo, seconds }: Outcome): number[] {
  const ends = Object.values(PHASES).map((line) => (line ? secondsTo(line) : seconds));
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
    const piOn = (image: string, conf = {}): Promise<Outcome> =>
      viaOperator(cluster, {
        mainApplicationFile: PI[0],
        arguments: PI.slice(1),
        sparkConf: { ...confOf(image), ...conf },
      });
    const [submitted = [], operated = [], both = [], alone = [], firstTier = []] = await compare(
      rounds,
      /^Pi is roughly .*/m,
      {
        "Pi by spark-submit, on the plain image": () => viaSparkSubmit(cluster, plain.name),
        "Pi by the operator, on the plain image": () => piOn(plain.name),
        "Pi by the operator, on our image": () => piOn(ours.name),
        "Pi driver-only": () => piOn(ours.name, DRIVER_ONLY),
        "Pi with the first compiler alone": () => piOn(ours.name, FIRST_TIER),
      },
    );
    return [
      { ...beside("Pi, beside spark-submit on a plain image", both, submitted), target: { atMost: 0.42 } },
      ...Object.keys(PHASES).map((phase, n) => beside(`… ${phase}`, both, submitted, (run) => phasesOf(run)[n] ?? 0)),
      { ...beside("Driver-only, beside that spark-submit", alone, submitted), target: { atMost: 0.25 } },
      beside("With the first compiler alone, beside that spark-submit", firstTier, submitted),
      beside("The operator's share: both on the plain image", operated, submitted),
      beside("The image's share: both by the operator", both, operated),
    ];
  });
}
