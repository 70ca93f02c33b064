// One small job, from `firesteel submit` to its exit, on its own pods and on a Connect server that is up.
import { join } from "node:path";
import { buildBundle } from "../build.ts";
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, clientEnvironment, kubectl } from "../cluster/cluster.ts";
import { engineImage, SPARK_VERSION } from "../images/images.ts";
import { run } from "../machine/commands.ts";
import { say, step } from "../machine/progress.ts";
import { type Figure, median } from "./figure.ts";
import { compare, confOf, type Outcome, withNodeCluster } from "./jobs.ts";

const JOB = join(import.meta.dirname, "small-job.py");
const ROWS = 100_000;
const AT_ONCE = 20;
const ANSWER = /^Sum (\d+)$/m;

/** The server has the executors that the job gets on its own. */
async function startServer(cluster: Cluster, image: string): Promise<void> {
  const { "spark.kubernetes.driver.pod.name": _, ...sparkConf } = confOf(image);
  const valueFrom = { secretKeyRef: { name: "token", key: "token" } };
  const containers = [{ name: "server", env: [{ name: "SPARK_CONNECT_AUTHENTICATE_TOKEN", valueFrom }] }];
  const server = { memory: "1g", template: { spec: { containers } } };
  const spec = { sparkVersion: SPARK_VERSION, sparkConf, server };
  const manifest = {
    apiVersion: "sparkoperator.k8s.io/v1alpha1",
    kind: "SparkConnect",
    metadata: { name: "warm" },
    spec,
  };
  await kubectl(cluster, ["create", "secret", "generic", "token", "--from-literal=token=benchmark"]);
  await kubectl(cluster, ["apply", "--filename=-"], JSON.stringify(manifest));
  await kubectl(cluster, ["wait", "--for=condition=Ready", "sparkconn/warm", "--timeout=5m"]);
}

export async function measureRunOn(rounds: number): Promise<Figure[]> {
  const [platform, bundle] = [await choosePlatform({ node: true }), await buildBundle()];
  const image = await engineImage(platform.builder);
  return withNodeCluster(platform, [image], async (cluster) => {
    const submit = async (flags: string[], rows = ROWS): Promise<Outcome> => {
      const start = Date.now();
      const args = [bundle, "submit", ...flags, JOB, String(rows)];
      const log = await run(process.execPath, args, { env: clientEnvironment(cluster) });
      return { seconds: (Date.now() - start) / 1000, log, secondsTo: () => Number.NaN };
    };
    const alone = (flags: string[]) => async (): Promise<Outcome> => {
      const outcome = await submit(["--name=job", ...flags]);
      await kubectl(cluster, ["delete", "sparkapp/job", "--cascade=foreground"]);
      return outcome;
    };
    const ownPods = Object.entries(confOf(image.name)).map((pair) => `--conf=${pair.join("=")}`);
    const driverOnly = [...ownPods.filter((flag) => !flag.includes("executor")), "--driver-only", "--driver-cores=2"];
    await startServer(cluster, image.name);
    const first = await step("The server's first job", alone(["--on=warm"]));
    const runs = await compare(rounds, ANSWER, {
      "Own pods": alone(ownPods),
      "Driver-only": alone(driverOnly),
      "On the Connect server": alone(["--on=warm"]),
    });
    const seconds = runs.map((each) => each.map((outcome) => outcome.seconds));
    say(`Each round's seconds, for the three ways\n${seconds.map((each) => `  ${each.join(", ")}`).join("\n")}`);

    const sizes = Array.from({ length: AT_ONCE }, (_, at) => ROWS + at);
    const together = await step(`${AT_ONCE} jobs at once`, () =>
      Promise.all(sizes.map((rows) => submit(["--on=warm", `--name=job-${rows}`], rows))),
    );
    const right = sizes.filter(
      (rows, at) => Number(ANSWER.exec(together[at]?.log ?? "")?.[1]) === (rows * (rows - 1)) / 2,
    );
    const [baseline = 0, local = 0, warm = 0] = seconds.map(median);
    const unit = "s";
    return [
      { measure: "A small job on a Connect server", unit, value: warm, baseline, target: { atMost: 0.3 } },
      { measure: "… as that server's first job", unit, value: first.seconds, baseline },
      { measure: "The same job, driver-only", unit, value: local, baseline },
      {
        measure: `Right answers of ${AT_ONCE} at once`,
        unit: "jobs",
        value: right.length,
        target: { atLeast: AT_ONCE },
      },
      {
        measure: "… until the last has ended",
        unit,
        value: Math.max(...together.map((each) => each.seconds)),
        baseline,
      },
    ];
  });
}
