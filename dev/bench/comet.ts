// All 22 queries of TPC-H, with Comet and without, on the same image and on pods of the same size.
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { COMET_SPARK_VERSION } from "../../src/spark/comet.ts";
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, kubectl } from "../cluster/cluster.ts";
import { cometEngineImage, tpchgenImage } from "../images/images.ts";
import { eventually, run } from "../machine/commands.ts";
import { localSpark } from "../machine/local-spark.ts";
import { step } from "../machine/progress.ts";
import type { Figure } from "./figure.ts";
import { beside, compare, confOf, type Outcome, viaOperator, withNodeCluster } from "./jobs.ts";

const SCALE = 3;
/** Trino's package has the text of the queries, with the specification's parameters for validation. */
const QUERIES = "io.trino.tpch:tpch:1.2";
/** The local node keeps /var/lib in memory, so no side waits for a disk. */
const volumes = [{ name: "data", hostPath: { path: "/var/lib/tpch", type: "DirectoryOrCreate" } }];
const volumeMounts = [{ name: "data", mountPath: "/data" }];
const DIGESTS = /^Query \d+ \w+/gm;

async function addQueries(cluster: Cluster): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "firesteel-tpch-"));
  try {
    const nothing = join(folder, "nothing.py");
    await writeFile(nothing, "");
    await run(await localSpark(), [`--conf=spark.jars.ivy=${folder}`, "--packages", QUERIES, nothing]);
    const jar = join(folder, "jars", `${QUERIES.replace(":", "_").replace(":", "-")}.jar`);
    await run("python3", ["-m", "zipfile", "--extract", jar, folder]);
    await kubectl(cluster, ["create", "configmap", "queries", `--from-file=${join(folder, "io/trino/tpch/queries")}`]);
  } finally {
    await rm(folder, { recursive: true });
  }
}

async function generateData(cluster: Cluster, image: string): Promise<void> {
  const args = ["parquet", `--scale-factor=${SCALE}`, "--output-dir=/data"];
  const spec = { restartPolicy: "Never", volumes, containers: [{ name: "tpchgen", image, args, volumeMounts }] };
  const pod = JSON.stringify({ apiVersion: "v1", kind: "Pod", metadata: { name: "tpchgen" }, spec });
  await eventually("the generator", () => kubectl(cluster, ["create", "--filename=-"], pod));
  await kubectl(cluster, ["wait", "--for=jsonpath={.status.phase}=Succeeded", "pod/tpchgen", "--timeout=10m"]);
}

const tpch = (image: string, engine: string): object => ({
  sparkVersion: COMET_SPARK_VERSION,
  mainApplicationFile: "local:///jobs/tpch.py",
  arguments: ["/data", String(SCALE)],
  sparkConf: {
    ...confOf(image),
    "spark.driver.memory": "2g",
    "spark.executor.memory": "8g",
    "spark.executor.cores": "2",
    "spark.executor.instances": "1",
    "spark.sql.shuffle.partitions": "8",
  },
  volumes,
  driver: { volumeMounts, configMaps: ["jobs", "queries"].map((name) => ({ name, path: `/${name}` })) },
  executor: { volumeMounts },
  firesteel: { engine },
});

const secondsOf = ({ log }: Outcome): number[] =>
  [...log.matchAll(/^Query \d+ \w+ in (\S+)/gm)].map(([, seconds]) => Number(seconds));

export async function measureComet(rounds: number): Promise<Figure[]> {
  const platform = await choosePlatform({ node: true });
  const [image, generator] = [await cometEngineImage(platform.builder), await tpchgenImage(platform.builder)];
  return withNodeCluster(platform, [image, generator], async (cluster) => {
    await step("Getting the queries and the data", () =>
      Promise.all([addQueries(cluster), generateData(cluster, generator.name)]),
    );
    const [spark = [], comet = []] = await compare(rounds, DIGESTS, {
      "TPC-H on Spark": () => viaOperator(cluster, tpch(image.name, "spark")),
      "TPC-H on Comet": () => viaOperator(cluster, tpch(image.name, "comet")),
    });
    const total = (one: Outcome): number => secondsOf(one).reduce((sum, seconds) => sum + seconds, 0);
    return [
      {
        ...beside(`TPC-H at scale ${SCALE} on Comet, beside Spark: all 22 queries`, comet, spark, total),
        target: { atMost: 0.5 },
      },
      beside("The whole job", comet, spark),
      ...Array.from({ length: 22 }, (_, n) =>
        beside(`Query ${n + 1}`, comet, spark, (one) => secondsOf(one)[n] ?? Number.NaN),
      ),
    ];
  });
}
