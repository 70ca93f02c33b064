// Jobs on one real Connect server, which asks for a token. Every pod runs under `restricted` with a read-only root.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { INDEX_IMAGE } from "../../dev/images/images.ts";
import { admin, kubectl, Namespace, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application, connect, merged, schedule } from "../support/manifests.ts";
import { ipynb } from "../support/notebooks.ts";
import { Workspace } from "../support/workspace.ts";
import { RESTRICTED } from "./jobs.ts";

const SESSION = "from pyspark.sql import SparkSession\nspark = SparkSession.builder.getOrCreate()\n";
/** Many short tasks, for hours. */
const ENDLESS = `${SESSION}spark.range(0, 10**13, 1, 100000).selectExpr("max(hash(id))").collect()`;

let ns: Namespace;
let indexes: Namespace;

beforeAll(async () => {
  [ns, indexes] = [
    await Namespace.create({ "pod-security.kubernetes.io/enforce": "restricted" }),
    await Namespace.create(),
  ];
  await indexes.kubectl("run", "index", `--image=${INDEX_IMAGE}`, "--port=8080", "--expose");
  await ns.kubectl("create", "secret", "generic", "token", "--from-literal=token=a secret;with=odd%chars");
  const env = [
    { name: "SPARK_CONNECT_AUTHENTICATE_TOKEN", valueFrom: { secretKeyRef: { name: "token", key: "token" } } },
  ];
  const pod = (more = {}) => ({ spec: { containers: [{ name: "spark", securityContext: RESTRICTED, ...more }] } });
  const server = { serviceAccount: "spark-operator-spark", coreRequest: "100m", template: pod({ env }) };
  const executor = { instances: 1, cores: 2, coreRequest: "100m", memory: "512m", template: pod() };
  await ns.apply(connect("warm", { server, executor }));
});
afterAll(() => kubectl(["delete", "namespace", ns.name, indexes.name, "--wait=false"]));

const specOn = (spec = {}) =>
  merged(
    {
      image: undefined,
      driver: { securityContext: RESTRICTED },
      firesteel: { runOn: { kind: "SparkConnect", name: "warm" } },
    },
    spec,
  );

function setUp(test, files) {
  const workspace = new Workspace(test, files);
  const submit = (name: string, main: string, spec = {}, ...flags: string[]) => {
    const manifest = JSON.stringify(application(name, specOn({ mainApplicationFile: main, ...spec })));
    return workspace.run(["submit", "-n", ns.name, "-f", workspace.save(`${name}.json`, manifest), ...flags]);
  };
  return { workspace, submit };
}

const server = () => ns.get("SparkConnect", "warm");

async function fromServer(path: string, query = {}): Promise<any[]> {
  const id = (await server()).status.firesteel.application.sparkApplicationId;
  return admin.json({ path: `${ns.path("Pod", "warm-server")}:4040/proxy/api/v1/applications/${id}/${path}`, query });
}

/** Waits until the server runs this many queries, each with a task that has ended, and gives their ids. */
const runningQueries = (count: number) =>
  until(async () => {
    const jobs = await fromServer("jobs", { status: "running" });
    expect(jobs.map(({ numCompletedTasks }) => numCompletedTasks > 0)).toEqual(Array(count).fill(true));
    return jobs.map(({ jobId }) => jobId);
  });

/** The server itself ends an abandoned query after five minutes, which is longer than this waits. */
const serverIdle = () =>
  until(async () => {
    expect(await fromServer("jobs", { status: "running" })).toEqual([]);
    expect((await fromServer("executors")).filter(({ activeTasks }) => activeTasks > 0)).toEqual([]);
  }, 60);

describe("a job on a Connect server", () => {
  it("runs a script with its modules, packages and parameters, in its pod and in UDFs", async (test) => {
    const { submit } = setUp(test, {
      "words.py": "def shout(text):\n    return text.upper()\n",
      "job.py": `import os, words, xxhash
from pyspark.sql.functions import udf
${SESSION}
def describe(number):
    return words.shout(xxhash.xxh32_hexdigest(b"") + os.environ["day"]) + str(number)
rows = spark.range(1, 3).select(udf(describe)("id")).collect()
print("ANSWER", os.environ["day"], spark.conf.get("spark.sql.shuffle.partitions"), [row[0] for row in rows])`,
    });
    const python = { requirements: ["xxhash"], indexURL: `http://index.${indexes.name}:8080/simple` };
    const spec = { sparkConf: { "spark.sql.shuffle.partitions": "3" }, firesteel: { python } };
    await until(async () => expect(await indexes.kubectl("logs", "index")).toContain("Listening"));
    const { code, out, err } = await submit("script", "job.py", spec, "--py-files=words.py", "--param=day=monday");
    expect([code, out], err).toEqual([
      0,
      expect.stringContaining("ANSWER monday 3 ['02CC5D05MONDAY1', '02CC5D05MONDAY2']"),
    ]);
    expect(JSON.stringify([out, await ns.get("Pod", "script-driver")])).not.toContain("odd%chars");
  });

  it("runs SQL in a session that no other job sees", async (test) => {
    const { submit } = setUp(test, {
      "make.sql":
        "CREATE TEMPORARY VIEW numbers AS SELECT * FROM range(5);\nSELECT sum(id) + int(:more) AS total FROM numbers;",
      "read.sql": "SELECT * FROM numbers;",
    });
    expect((await submit("make", "make.sql", {}, "--param=more=32")).out).toMatch(/total[^]*\b42\b/);
    expect((await submit("read", "read.sql")).err).toMatch(/Statement 1.*TABLE_OR_VIEW_NOT_FOUND/);
  });

  it("says to drop runOn for code that needs a SparkContext", async (test) => {
    const { submit } = setUp(test, { "rdd.py": `${SESSION}spark.sparkContext.parallelize([1]).count()` });
    expect((await submit("rdd", "rdd.py")).err).toMatch(/drop .*runOn/i);
    expect(reasonOf(await ns.app("rdd"))).toBe("NeedsSparkContext");
  });

  it("shares the executors with a job that would take them all, whose query stops when it is deleted", async (test) => {
    const { submit } = setUp(test, {
      "endless.py": ENDLESS,
      "small.py": `${SESSION}print("ANSWER", spark.range(99).count())`,
    });
    await submit("endless", "endless.py", {}, "--no-wait");
    const before = await runningQueries(1);
    expect((await submit("small", "small.py")).out).toContain("ANSWER 99");
    expect(await runningQueries(1)).toEqual(before);
    await ns.kubectl("delete", "sparkapp", "endless");
    await serverIdle();
  });

  it("has its query stopped by a suspension and by a timeout", async (test) => {
    await setUp(test, { "endless.py": ENDLESS }).submit("stopped", "endless.py", {}, "--no-wait");
    await runningQueries(1);
    await ns.edit("stopped", { suspend: true });
    await serverIdle();
    await ns.edit("stopped", { suspend: false });
    await runningQueries(1);
    await ns.edit("stopped", { firesteel: { timeouts: { run: "1s" } } });
    expect(reasonOf(await ns.appIn("stopped", "FAILED"))).toBe("RunTimeout");
    await serverIdle();
  });

  it("stops the query of an attempt that was killed outright, and runs again after the server's restart", async (test) => {
    const spec = {
      restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 },
      // Only then may a process of the pod kill the runner, which is otherwise process 1.
      driver: { shareProcessNamespace: true },
      firesteel: { onDisruption: { retries: 1 } },
    };
    await setUp(test, { "endless.py": ENDLESS }).submit("retried", "endless.py", spec, "--no-wait");
    const [first] = await runningQueries(1);
    await ns.kubectl("exec", "retried-driver", "--", "pkill", "-KILL", "-f", "run.py").catch(() => {});
    await until(async () => expect(await runningQueries(1)).not.toEqual([first]));
    const [old, next] = (await fromServer("jobs")).filter(({ jobId }) => jobId >= first).toReversed();
    expect([old.status, old.completionTime <= next.submissionTime]).toEqual(["FAILED", true]);

    await ns.kubectl("delete", "pod", "warm-server");
    const { status } = await ns.appWhen(
      "retried",
      (app) => app.status.executionAttempts === 3 && stateOf(app) === "RUNNING",
    );
    expect(status.firesteel.attempts.map(({ reason, isExcused }) => [reason, isExcused])).toEqual([
      ["JobFailed", undefined],
      ["ServerRestarted", true],
    ]);
    await runningQueries(1);
    await ns.kubectl("delete", "sparkapp", "retried");
  });

  it("wakes a sleeping server, as a notebook at its schedule's tick", async (test) => {
    await ns.kubectl(
      "patch",
      "sparkconn",
      "warm",
      "--type=merge",
      '--patch={"spec":{"firesteel":{"sleepAfter":"1s"}}}',
    );
    await until(async () => {
      expect((await server()).status.state).toBe("Sleeping");
      expect(await ns.list("Pod", "sparkoperator.k8s.io/connect-name")).toEqual([]);
    });
    const workspace = new Workspace(test, {
      "report.ipynb": ipynb(["dbutils.notebook.exit(spark.range(int(rows)).count() * 2)"]),
    });
    const template = specOn({ mainApplicationFile: "report.ipynb", firesteel: { parameters: { rows: "21" } } });
    const manifest = schedule("nightly", { schedule: "@every 5s", concurrencyPolicy: "Forbid", template });
    await workspace.ok(["submit", "-n", ns.name, "-f", workspace.save("nightly.json", JSON.stringify(manifest))]);
    const run = await until(async () => {
      const [first] = await ns.list("SparkApplication", "sparkoperator.k8s.io/scheduled-app-name=nightly");
      expect(reasonOf(first)).toBe("ServerStarting");
      return first.metadata.name;
    });
    await workspace.ok(`suspend -n ${ns.name} schedule/nightly`);
    expect((await ns.appIn(run, "COMPLETED")).status.firesteel.result).toBe("42");
    expect(await workspace.ok(`notebook -n ${ns.name} ${run}`)).toContain("dbutils.notebook.exit");
  });
});
