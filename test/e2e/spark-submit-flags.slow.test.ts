// The real spark-submit and ours each create a driver from the same command line and files, and the confs must match.
import { readFileSync } from "node:fs";
import { describe, expect, inject, it } from "vitest";
import { parseProperties } from "../../src/spark/properties.ts";
import { type Namespace, until } from "../support/cluster.ts";
import { Workspace } from "../support/workspace.ts";
import { jobNamespace } from "./jobs.ts";

const K = "spark.kubernetes";

const FILES = {
  "conf/spark-defaults.conf":
    "spark.driver.memory 2g\nspark.executor.memory 2g\nspark.test.defaults yes\nspark.jars local:///defaults.jar\n",
  "windows.conf": [
    "\uFEFF# saved by Notepad",
    "spark.executor.memory = 3g  ",
    "spark.test.path=C:\\\\data\\\\new",
    "spark.test.lost=C:\\data",
    'spark.test.quoted "two words"',
    "spark.test.joined a,\\",
    "    b",
    "spark.test.colon:ü\\u00e9 # no comment",
    "! a comment",
    "other.key dropped",
    "spark.test.twice 1",
    "spark.test.twice 2",
  ].join("\r\n"),
  "extra.conf": "spark.test.twice 3\nspark.app.name From a File\n",
};

const ENV = {
  SPARK_CONF_DIR: "conf",
  SPARK_DRIVER_MEMORY: "1500m",
  SPARK_EXECUTOR_MEMORY: "1500m",
  SPARK_EXECUTOR_CORES: "3",
};

const words = (line: string) => line.split(" ");

const CASES: Record<string, string[]> = {
  flags: [
    ["--name", "Nightly ETL", "--driver-java-options", `-Da="b c" -Dd='e'`, "-c", "spark.test.odd=a=b \\ 'c' $d #e"],
    words("--class=a.Main --jars local:///a.jar,local:///b.jar --files=local:///f#g --archives local:///e.tgz#env"),
    words("--driver-memory 1g --driver-memory=5g --driver-cores 2 --executor-cores=2 --num-executors 7"),
    words("--driver-library-path=/lib --exclude-packages g:a --repositories file:///m2"),
    words("-c spark.driver.extraLibraryPath=/later -c spark.executor.cores=9 -c spark.driver.cores=9"),
    words("-c spark.driver.extraClassPath=/earlier --driver-class-path /x:/y/*"),
    words("--proxy-user analyst --conf spark.driver.memory=4g --conf=spark.test.empty= --conf dropped=1"),
    ["--conf", `${K}.driver.label.team=etl`, "local:///main.jar", "--name", "", "two words", "-v"],
  ].flat(),
  files: words("--properties-file windows.conf --name=a --py-files local:///a.zip --num-executors=1 local:///job.py"),
  "all files": [
    "--properties-file=windows.conf --extra-properties-file extra.conf --load-spark-defaults",
    "-c spark.dynamicAllocation.enabled=true -c spark.dynamicAllocation.maxExecutors=4",
    "-c spark.hadoop.fs.a=b -c spark.executorEnv.A=b local:///job.py",
  ].flatMap(words),
};

/** Keys that differ for each driver, or that only one side writes, being Spark's defaults or the submitter's own. */
const INCIDENTAL = new RegExp(
  [
    "^spark.(master|app.(id|submitTime)|driver.host|ui.port|(driver|executor).defaultJavaOptions|dynamicAllocation.shuffleTracking.enabled)$",
    "kubernetes.(submission|executor.podTemplate|driver.pod.name|container.image.pullPolicy)|label.(sparkoperator|firesteel)",
  ].join("|"),
);

/** The settings and arguments of the one driver in a namespace. */
async function effective(ns: Namespace) {
  const [pod, map] = await until(async () => {
    const [[driver], maps] = await Promise.all([ns.list("Pod"), ns.list("ConfigMap")]);
    return [driver.spec.containers[0], maps.find(({ data }) => data["spark.properties"]).data];
  });
  const defaults = { "spark.driver.cores": "1", "spark.executor.cores": "1", "spark.executor.instances": "2" };
  const written = [...parseProperties(map["spark.properties"].replaceAll(ns.name, "NAMESPACE"))].filter(
    ([key, value]) => value && !INCIDENTAL.test(key),
  );
  return { args: pod.args, conf: { ...defaults, ...Object.fromEntries(written) } };
}

describe.concurrent("firesteel submit gives a driver the same settings as spark-submit, from", () => {
  it.for(Object.entries(CASES))("%s", async ([, line], test) => {
    const workspace = new Workspace(test, FILES);
    const [, server] = /server"?: ?"?([^\s"]+)/.exec(readFileSync(inject("cluster").kubeconfig, "utf8")) ?? [];
    // A scheduler that does not exist keeps the drivers from running.
    const common = (ns: Namespace) => [
      ...words(`--master k8s://${server} --deploy-mode cluster`),
      ...[
        `namespace=${ns.name}`,
        "container.image=spark",
        "scheduler.name=none",
        "submission.waitAppCompletion=false",
      ].map((text) => `--conf=${K}.${text}`),
      ...line,
    ];
    const [theirs, ours] = [await jobNamespace(test), await jobNamespace(test)];
    const real = await workspace.start(inject("sparkSubmit"), common(theirs), ENV).ended;
    expect(real.code, real.err).toBe(0);
    await workspace.ok(["submit", ...common(ours)], ENV);
    expect(await effective(ours)).toEqual(await effective(theirs));
  });
});
