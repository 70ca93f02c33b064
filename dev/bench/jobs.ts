// Real Spark jobs on a real node, timed and compared.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Cluster, kubectl, type Platform } from "../cluster/cluster.ts";
import { type Image, operatorImage, SPARK_VERSION } from "../images/images.ts";
import { inProject } from "../machine/paths.ts";
import { say, step } from "../machine/progress.ts";
import { type Figure, median, ofRounds } from "./figure.ts";

const ACCOUNT = "spark-operator-spark";

/** The conf that every way of submitting shares. It requests the same resources as examples/pi.yaml. */
export const confOf = (image: string): Record<string, string> => ({
  "spark.kubernetes.container.image": image,
  "spark.kubernetes.driver.pod.name": "job-driver",
  "spark.kubernetes.authenticate.driver.serviceAccountName": ACCOUNT,
  "spark.kubernetes.driver.request.cores": "200m",
  "spark.kubernetes.executor.request.cores": "200m",
  "spark.driver.memory": "512m",
  "spark.executor.memory": "512m",
  "spark.executor.instances": "2",
});

export interface Outcome {
  seconds: number;
  log: string;
  /** The seconds from the start to the first line of the driver's log that matches. */
  secondsTo: (line: RegExp) => number;
}

/** Times a job and then deletes it, so that the next job has the node to itself. */
export async function timed(cluster: Cluster, job: () => Promise<unknown>): Promise<Outcome> {
  // The kubelet looks for ended containers once a second. A job that starts as the last one's pods go would be in step with that.
  await sleep(Math.random() * 1000);
  const start = Date.now();
  await job().catch(async (error: unknown) => {
    say(await kubectl(cluster, ["logs", "job-driver", "--tail=50"]).catch(String));
    throw error;
  });
  const seconds = (Date.now() - start) / 1000;
  const stamped = await kubectl(cluster, ["logs", "job-driver", "--timestamps"]);
  const secondsTo = (line: RegExp): number => {
    const [stamp = ""] =
      stamped
        .split("\n")
        .find((text) => line.test(text))
        ?.split(" ") ?? [];
    return (Date.parse(stamp) - start) / 1000;
  };
  await kubectl(cluster, ["delete", "sparkapplications", "--all"]);
  await kubectl(cluster, ["delete", "pods", "--selector=spark-role"]);
  return { seconds, log: stamped.replaceAll(/^\S+ /gm, ""), secondsTo };
}

export async function apply(cluster: Cluster, spec: object): Promise<void> {
  const manifest = {
    apiVersion: "sparkoperator.k8s.io/v1beta2",
    kind: "SparkApplication",
    metadata: { name: "job" },
    spec: { sparkVersion: SPARK_VERSION, ...spec },
  };
  await kubectl(cluster, ["apply", "--filename=-"], JSON.stringify(manifest));
}

export function viaOperator(cluster: Cluster, spec: object): Promise<Outcome> {
  return timed(cluster, async () => {
    await apply(cluster, spec);
    const ended = ["wait", "--for=jsonpath={.status.terminationTime}", "sparkapp/job", "--timeout=15m"];
    const state = await kubectl(cluster, [...ended, "--output=jsonpath={.status.applicationState}"]);
    if (!state.includes('"COMPLETED"')) throw new Error(`The job did not complete: ${state}`);
  });
}

/** The spec that runs shuffle.py. */
export const shuffle = (image: string, rows: number, conf: Record<string, string>): object => ({
  mainApplicationFile: "local:///jobs/shuffle.py",
  arguments: [String(rows)],
  sparkConf: { ...confOf(image), ...conf },
  driver: { configMaps: [{ name: "jobs", path: "/jobs" }] },
});

export const DIGEST = /^Digest \S+/m;

/** The seconds that shuffle.py says its work took. */
export const workSeconds = ({ log }: Outcome): number => Number(/^Digest \S+ in (\S+)/m.exec(log)?.[1]);

export const medianWorkSeconds = (runs: Outcome[]): number => median(runs.map(workSeconds));

/** Some runs beside their baseline's, by the whole job's time unless `time` says otherwise. */
export function beside(
  measure: string,
  runs: Outcome[],
  baseline: Outcome[],
  time = ({ seconds }: Outcome): number => seconds,
): Figure {
  return { measure, unit: "s", ...ofRounds(runs.map(time), baseline.map(time)) };
}

/** Interleaves the variants, so that a drift in the machine's speed hits all alike. All must print the same matches of `answer`. */
export async function compare(
  rounds: number,
  answer: RegExp,
  variants: Record<string, () => Promise<Outcome>>,
): Promise<Outcome[][]> {
  const outcomes = Object.keys(variants).map((): Outcome[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, [name, variant]] of Object.entries(variants).entries())
      outcomes[index]?.push(await step(name, variant));
  }
  const answers = new Set(outcomes.flat().map(({ log }) => log.match(answer)?.join("; ")));
  if (answers.size !== 1 || answers.has(undefined)) throw new Error(`The answers differ: ${[...answers].join(", ")}`);
  return outcomes;
}

/** Gives `use` a new cluster with these images, the operator and the jobs' scripts. */
export async function withNodeCluster<T>(
  platform: Platform,
  images: Image[],
  use: (cluster: Cluster) => Promise<T>,
): Promise<T> {
  const cluster = await platform.start({ images: [await operatorImage(platform.builder), ...images] });
  try {
    await kubectl(cluster, ["apply", "--kustomize", inProject("manifests")]);
    const scripts = ["shuffle.py", "tpch.py"].map((name) => `--from-file=${join(import.meta.dirname, name)}`);
    await kubectl(cluster, ["create", "configmap", "jobs", ...scripts]);
    await kubectl(cluster, ["rollout", "status", "--namespace=spark-operator", "deployment", "--timeout=3m"]);
    return await use(cluster);
  } finally {
    await cluster.stop();
  }
}
