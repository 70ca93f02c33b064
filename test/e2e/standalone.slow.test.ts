// Standalone clusters of real Spark.
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { buildBundle } from "../../dev/build.ts";
import { OLDEST_SPARK_VERSION } from "../../dev/images/images.ts";
import { conditionOf, type Namespace, reasonOf, until } from "../support/cluster.ts";
import { JAVA_JOB, merged, standalone, withContainer, withWorkers } from "../support/manifests.ts";
import { ipynb } from "../support/notebooks.ts";
import { Workspace } from "../support/workspace.ts";
import { installOperator } from "./install-operator.ts";
import { executorsOf, hostsIn, jobNamespace, WAIT_FOR_ALL_EXECUTORS } from "./jobs.ts";

beforeAll(() =>
  Promise.all([buildBundle(), installOperator(inject("cluster"), "--set=sparkClusters.enable=true")]).then(() => {}),
);
afterAll(() => installOperator(inject("cluster")));

const settled = (ns: Namespace) =>
  ns.clusterWhen(
    "warm",
    (cluster) => conditionOf(cluster, "Ready").status === "True" && !conditionOf(cluster, "Reconciling"),
  );

/** Starts the cluster `warm`, by default of two workers with 1 core and 2 GiB each, and waits until all have registered. */
async function startCluster(ns: Namespace, spec = {}) {
  await ns.apply(standalone("warm", spec));
  return settled(ns);
}

/** A pod that has Spark and the scripts of jobs/, and nothing to do with the operator. */
async function startClient(ns: Namespace) {
  const container = {
    name: "client",
    image: "firesteel-spark:4.3.0",
    args: ["sleep", "infinity"],
    volumeMounts: [{ name: "jobs", mountPath: "/jobs" }],
  };
  const spec = {
    terminationGracePeriodSeconds: 0,
    containers: [container],
    volumes: [{ name: "jobs", configMap: { name: "jobs" } }],
  };
  await ns.create("Pod", { metadata: { name: "client" }, spec });
  await ns.kubectl("wait", "--for=condition=Ready", "pod/client", "--timeout=120s");
  const shell = (line: string) => ns.kubectl("exec", "client", "--", "bash", "-c", line);
  const get = async (url: string) =>
    JSON.parse(await shell(`python3 -c 'import urllib.request as u; print(u.urlopen("${url}").read().decode())'`));
  const sparkSubmit = (conf: object, rest: string) => {
    const settings = Object.entries(conf).map(([key, value]) => `--conf ${key}=${value}`);
    return shell(
      `/opt/spark/bin/spark-submit --master spark://warm-master-svc:7077 --conf spark.driver.host=$(hostname -i) ${settings.join(" ")} ${rest} 2>&1`,
    );
  };
  return { shell, get, sparkSubmit };
}

const aliveIn = ({ workers }) =>
  workers
    .filter(({ state }) => state === "ALIVE")
    .map(({ host, cores, memory }) => `${host} ${cores} ${memory}`)
    .sort();
const uidsOf = async (ns: Namespace, role: string) =>
  (await ns.list("Pod", `spark-role=${role}`)).map(({ metadata }) => metadata.uid);

it("a cluster runs plain spark-submit, gets its workers back after a restart, and decommissions one that leaves", async (test) => {
  const ns = await jobNamespace(test);
  const desk = new Workspace(test);
  const title = String.raw`a "quoted" \ title's $HOME`;
  const resources = { requests: { cpu: "100m" }, limits: { cpu: 1, memory: "1800Mi" } };
  const spec = merged(withContainer("worker", { resources }), { sparkConf: { "spark.master.ui.title": title } });
  const { status } = await startCluster(ns, spec);
  const client = await startClient(ns);
  const master = () => client.get("http://warm-master-svc:8080/json/");
  const offers = status.firesteel.workers.map(({ address }) => `${address} 1 1800`).sort();
  expect([offers.length, aliveIn(await master())]).toEqual([2, offers]);
  expect(
    await ns.kubectl(
      "exec",
      "warm-master-0",
      "--",
      "bash",
      "-c",
      "(: </dev/tcp/$SPARK_LOCAL_HOSTNAME/6066) 2>&1 || true",
    ),
  ).toContain("refused");

  const [address] = await desk.spawn(`ui warm -n ${ns.name} --port 0`).prints(/http:\S+/);
  expect((await (await fetch(address)).text()).replaceAll("&quot;", '"')).toContain(title);
  expect(await desk.ok(`logs warm -n ${ns.name}`)).toContain("Registering worker");
  expect(await desk.ok(`logs warm --worker 1 -n ${ns.name}`)).toContain("Successfully registered");

  expect(await desk.refusal(`logs warm --previous -n ${ns.name}`)).toContain("has not restarted");

  const workers = await uidsOf(ns, "worker");
  await ns.kubectl("delete", "pod", "warm-master-0");
  await ns.clusterWhen(
    "warm",
    (cluster) => cluster.status.firesteel.masterStartTime > status.firesteel.masterStartTime,
  );
  await settled(ns);
  expect([aliveIn(await master()), await uidsOf(ns, "worker")]).toEqual([offers, workers]);

  const job = client.sparkSubmit(
    { ...WAIT_FOR_ALL_EXECUTORS, "spark.cores.max": 2, "spark.decommission.enabled": true },
    "/jobs/leaving.py",
  );
  const onWorkers = (...command: string[]) =>
    Promise.all([0, 1].map((at) => ns.kubectl("exec", `warm-worker-${at}`, "--", ...command)));
  await until(() => onWorkers("test", "-e", "/tmp/attending"));
  await ns.apply(standalone("warm", merged(spec, withWorkers(1))));
  await until(async () =>
    expect((await master()).workers.map(({ state }) => state).sort()).toEqual(["ALIVE", "DECOMMISSIONED"]),
  );
  await ns.clusterWhen("warm", (cluster) => cluster.status.firesteel.workers[1].state === "Decommissioning");
  await onWorkers("touch", "/tmp/proceed");
  const log = await job;
  expect([hostsIn(log), log.includes("Lost task")]).toEqual([["warm-worker-0", "warm-worker-1"], false]);
  await settled(ns);
  expect(await uidsOf(ns, "worker")).toEqual([workers[0]]);

  await desk.ok(`delete warm -n ${ns.name}`);
  expect(await ns.list("Pod", "firesteel/cluster-name")).toEqual([]);
});

it("runOn: a Java job survives the loss of one of two workers, RDD code runs, and a lost master is a disruption", async (test) => {
  const ns = await jobNamespace(test);
  const desk = new Workspace(test, {
    "twice.py":
      "import os\ndef twice(number):\n    return os.environ['padded'] + os.environ['count'] + str(2 * number)\n",
    "rdd.ipynb": ipynb([
      "from twice import twice",
      "dbutils.notebook.exit(sc.range(int(count)).map(twice).collect()[-1])",
    ]),
  });
  const submit = (rest: string) =>
    `submit -n ${ns.name} --on warm --service-account spark-operator-spark --conf spark.kubernetes.driver.request.cores=100m ${rest}`;
  const [, lost] = (await startCluster(ns)).status.firesteel.workers;
  const primes = `--class ${JAVA_JOB.mainClass} ${JAVA_JOB.mainApplicationFile} 20000000`;
  const job = desk.spawn(submit(primes));
  await job.prints(new RegExp(`Starting task .*\\(${lost.address}[,:]`));
  // A deletion would decommission the worker. This loses it as a failed node does: at once, and with its executor.
  await ns.kubectl("exec", lost.podName, "--", "pkill", "-KILL", "java").catch(() => {});
  const { code, out, err } = await job.ended;
  expect([code, out], err).toEqual([0, expect.stringMatching(/Lost executor[^]*There are 1270607 primes/)]);
  expect(err).toMatch(/\d+\/8/);
  expect([(await ns.app("primes")).status.executionAttempts, await executorsOf(ns)]).toEqual([1, []]);

  const padded = " $(HOME) {{APP_ID}} ";
  const flags = submit("--num-executors 1 --py-files twice.py --param count=7 --param").split(" ");
  await desk.ok([...flags, `padded=x${padded}`, "rdd.ipynb"]);
  expect((await ns.app("rdd")).status.firesteel.result).toBe(`x${padded}712`);

  await desk.ok(submit(`--no-wait --name large --executor-memory 8g ${primes}`));
  await ns.appWithReason("large", "ExecutorsUnschedulable");
  await ns.kubectl("delete", "pod", "warm-master-0");
  expect(reasonOf(await ns.appIn("large", "FAILED"))).toBe("ServerRestarted");
});

it("a cluster says why it does not start, rolls to each fix, and takes a driver through REST when asked to", async (test) => {
  const ns = await jobNamespace(test);
  const edit = (sparkConf: object) => ns.apply(standalone("warm", { ...withWorkers(2), sparkConf }));
  const blockedBy = (reason: string) =>
    ns.clusterWhen("warm", (cluster) => conditionOf(cluster, "Blocked")?.reason === reason);
  await edit({
    "spark.kubernetes.container.image": "absent:1",
    "spark.kubernetes.container.image.pullPolicy": "Never",
  });
  await blockedBy("ImagePullFailed");
  await edit({ "spark.ui.filters": "no.such.Filter" });
  expect(conditionOf(await blockedBy("MasterFailed"), "Ready").message).toContain("no.such.Filter");

  await edit({ "spark.master.rest.enabled": true });
  await settled(ns);
  const client = await startClient(ns);
  const jar = JAVA_JOB.mainApplicationFile.replace("local:", "file:");
  const log = await client.shell(
    `/opt/spark/bin/spark-submit --master spark://warm-master-svc:6066 --deploy-mode cluster --conf spark.master.rest.enabled=true --class ${JAVA_JOB.mainClass} ${jar} 2>&1`,
  );
  const [id] = /driver-\d+-\d+/.exec(log) ?? [log];
  await until(async () =>
    expect((await client.get(`http://warm-master-svc:6066/v1/submissions/status/${id}`)).driverState).toBe("FINISHED"),
  );
});

it("a cluster of the oldest Spark registers its worker under a read-only root, with a secret from a Secret", async (test) => {
  const ns = await jobNamespace(test);
  await ns.kubectl("create", "secret", "generic", "spark", "--from-literal=secret=correct-horse");
  const container = {
    securityContext: { readOnlyRootFilesystem: true },
    env: [{ name: "SECRET", valueFrom: { secretKeyRef: { name: "spark", key: "secret" } } }],
  };
  await startCluster(ns, {
    ...withWorkers(1),
    ...withContainer("master", container),
    ...withContainer("worker", container),
    runtimeVersions: { sparkVersion: OLDEST_SPARK_VERSION },
    sparkConf: { "spark.authenticate": true, "spark.authenticate.secret": "$(SECRET)" },
  });
  expect(await ns.kubectl("logs", "warm-master-0")).toMatch(
    new RegExp(`version ${OLDEST_SPARK_VERSION}.*Registering worker`, "s"),
  );
});
