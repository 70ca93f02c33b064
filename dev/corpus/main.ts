// Makes real Spark fail on a real node, and records each job's pods and logs for test/unit/workload/diagnose/corpus.test.ts.
import { copyFile, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Argument, Command } from "commander";
import pino from "pino";
import { APPLICATION } from "../../src/api/application.ts";
import { Client } from "../../src/kube/client.ts";
import { Credentials } from "../../src/kube/credentials.ts";
import { Informer } from "../../src/kube/informer.ts";
import { pathOf, RESOURCES } from "../../src/kube/resources.ts";
import { overlay } from "../../src/submit/manifest.ts";
import { withNodeCluster } from "../bench/jobs.ts";
import { choosePlatform } from "../cluster/choose.ts";
import { type Cluster, kubectl } from "../cluster/cluster.ts";
import type { Pod } from "../harness/driver-tracker.ts";
import { engineImage, OLDEST_SPARK_VERSION } from "../images/images.ts";
import { eventually, run } from "../machine/commands.ts";
import { localSpark } from "../machine/local-spark.ts";
import { inProject } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";
import { FAILURE_CASES, type FailureCase } from "./failure-cases.ts";
import { type EndedPod, type Recording, writeRecording } from "./recording.ts";

const CONCURRENCY = 3;

/** Fills a folder with the files that the jobs mount. */
async function writeJobs(folder: string): Promise<void> {
  const jars = join(dirname(await localSpark()), "../jars/*");
  const classes = join(folder, "classes");
  const source = inProject("dev/corpus/Fail.java");
  await run("java", ["-cp", jars, "com.sun.tools.javac.Main", "-proc:none", "-d", classes, source]);
  const jar = ["--create", "--file", join(folder, "fail.jar"), "-C", classes, "."];
  await run("java", ["--module", "jdk.jartool/sun.tools.jar.Main", ...jar]);
  await copyFile(inProject("dev/corpus/fail.py"), join(folder, "fail.py"));
  await writeFile(join(folder, "unfinished.py"), "def main(:\n");
}

async function prepare(cluster: Cluster, namespace: string, jobs: string, { pods }: FailureCase): Promise<void> {
  const inNamespace = (...args: string[]): Promise<string> => kubectl(cluster, ["--namespace", namespace, ...args]);
  await inNamespace("create", "namespace", namespace);
  await inNamespace("apply", "--filename", inProject("manifests/job-namespace.yaml"));
  await inNamespace("create", "configmap", "jobs", `--from-file=${jobs}`);
  await inNamespace("create", "serviceaccount", "no-clean-up");
  await inNamespace("create", "role", "no-clean-up", "--verb=get,list,watch,create", "--resource=pods,configmaps");
  await inNamespace(
    "create",
    "rolebinding",
    "no-clean-up",
    "--role=no-clean-up",
    `--serviceaccount=${namespace}:no-clean-up`,
  );
  if (pods) await inNamespace("create", "quota", "team", `--hard=pods=${pods}`);
}

function manifestOf({ spec }: FailureCase, version: string): object {
  const small = { coreRequest: "100m", memory: "512m", configMaps: [{ name: "jobs", path: "/jobs" }] };
  const quickCompiler = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";
  const base = {
    image: `firesteel-spark:${version}`,
    sparkVersion: version,
    sparkConf: { "spark.driver.defaultJavaOptions": quickCompiler, "spark.executor.defaultJavaOptions": quickCompiler },
    driver: { ...small, serviceAccount: "spark-operator-spark" },
    executor: { ...small, instances: 1 },
  };
  return {
    apiVersion: APPLICATION.apiVersion,
    kind: APPLICATION.kind,
    metadata: { name: "job" },
    spec: overlay(base, spec),
  };
}

/** Reads each pod's log as soon as the pod has ended, as the operator does. */
async function watchUntilDriverEnds(client: Client, namespace: string): Promise<Recording> {
  const ended = new Map<string, Promise<EndedPod>>();
  const stop = new AbortController();
  const recordIfEnded = (_: string, { metadata: { name, labels, ...metadata }, spec, status }: Pod): void => {
    if (ended.has(name) || ended.has("job-driver") || !status?.containerStatuses?.[0]?.state?.terminated) return;
    const { deletionTimestamp, deletionGracePeriodSeconds } = metadata;
    const containers = spec?.containers.map(({ name, resources }) => ({ name, resources })) ?? [];
    const pod = {
      metadata: { name, labels, deletionTimestamp, deletionGracePeriodSeconds },
      spec: { containers },
      status,
    };
    const log = client.text({ path: pathOf(RESOURCES.Pod, namespace, name, "log") }).catch(() => "");
    ended.set(
      name,
      log.then((log) => ({ pod, log })),
    );
  };
  await new Informer<Pod, Pod>(client, pino({ level: "silent" }), {
    resource: RESOURCES.Pod,
    namespaces: [namespace],
    watchSeconds: 60,
    view: (pod) => pod,
    groupOf: () => "",
    onChange: recordIfEnded,
  }).start(stop.signal);
  const driver = await eventually(
    "the driver to end",
    async () => ended.get("job-driver") ?? Promise.reject(new Error("it runs")),
    400,
  ).finally(() => stop.abort());
  ended.delete("job-driver");
  return { driver, executors: await Promise.all(ended.values()) };
}

const { args } = new Command("npm run corpus --")
  .addArgument(new Argument("[ways...]", "which to record (default: all)").choices(Object.keys(FAILURE_CASES)))
  .parse();
const queue = Object.entries(FAILURE_CASES)
  .filter(([name]) => args.length === 0 || args.includes(name))
  .flatMap(([name, failure]) => failure.versions.map((version) => ({ name, failure, version })));

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
const platform = await choosePlatform({ node: true });
const images = [await engineImage(platform.builder), await engineImage(platform.builder, OLDEST_SPARK_VERSION)];
const jobs = await mkdtemp(join(tmpdir(), "firesteel-corpus-"));
await writeJobs(jobs);
await withNodeCluster(platform, images, async (cluster) => {
  const client = new Client(new Credentials({ kubeconfig: cluster.kubeconfig }));
  const work = async (): Promise<void> => {
    for (let next = queue.shift(); next; next = queue.shift()) {
      const { name, failure, version } = next;
      const namespace = `etl-${queue.length}`;
      await step(`${name} on Spark ${version}`, async () => {
        await prepare(cluster, namespace, jobs, failure);
        await client.json({ method: "POST", path: pathOf(APPLICATION, namespace), body: manifestOf(failure, version) });
        writeRecording(name, version, await watchUntilDriverEnds(client, namespace));
      }).catch((error: unknown) => {
        process.stderr.write(`${name} on Spark ${version} is not recorded: ${String(error)}\n`);
        process.exitCode = 1;
      });
      await kubectl(cluster, ["delete", "namespace", namespace, "--wait=false"]);
    }
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, work));
}).finally(() => rm(jobs, { recursive: true }));
