// The runner as a Connect client, against a real server of this machine whose executor is another process.
import { randomUUID } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { eventually, run } from "../../dev/machine/commands.ts";
import { localSpark } from "../../dev/machine/local-spark.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { environment } from "../../dev/machine/python.ts";
import { databricksExport, outputsOf } from "../support/notebooks.ts";
import { Workspace } from "../support/workspace.ts";

const TOKEN = "the-servers-token";
const START = "from pyspark.sql import SparkSession, functions as F\nspark = SparkSession.builder.getOrCreate()\n";
/** This takes 100 s on the server's two cores. */
const LONG_QUERY =
  "SELECT * FROM range(0, 400, 1, 400) WHERE reflect('java.lang.Thread', 'sleep', 500L) = '' ORDER BY id";
const LONG_JOB = `${START}
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
spark.newSession().readStream.format("rate").load().writeStream.format("noop").start()
print("pid", os.getpid())
spark.sql("${LONG_QUERY}").collect()`;

const cleanUps: (() => void)[] = [];
const shared = new Workspace({ onTestFinished: (cleanUp) => cleanUps.unshift(cleanUp) });
const home = join(shared.folder, "spark");
let python: string;
let server: Awaited<ReturnType<typeof startServer>>;

async function startServer(master: string, port = "0") {
  const settings = [
    "scheduler.mode=FAIR",
    "ui.port=0",
    "connect.grpc.binding.address=127.0.0.1",
    `connect.grpc.binding.port=${port}`,
  ];
  const main = ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"];
  const started = shared.start(
    join(home, "bin/spark-submit"),
    ["--master", master, ...settings.flatMap((setting) => ["--conf", `spark.${setting}`]), ...main],
    { SPARK_HOME: home, SPARK_SCALA_VERSION: "2.13", PYSPARK_PYTHON: python, SPARK_CONNECT_AUTHENTICATE_TOKEN: TOKEN },
  );
  const [, ui] = await started.prints(/service 'SparkUI' on port (\d+)/);
  const [, grpc] = await started.prints(/Spark Connect server started at: \S+:(\d+)/);
  return { ...started, ui, port: grpc! };
}

beforeAll(async () => {
  const libraries = readFileSync(inProject("images/engine/connect-libraries.txt"), "utf8").match(/^\w.*/gm)!;
  python = join(
    await environment("connect-client", [...libraries, "ipython==9.19.1", "nbformat==5.11.1"]),
    "bin/python",
  );
  // A worker writes into Spark's folder, and the image has PySpark unpacked and compiled.
  const spark = dirname(dirname(await localSpark()));
  cpSync(join(spark, "bin"), join(home, "bin"), { recursive: true });
  shared.save("spark/RELEASE", "");
  mkdirSync(join(home, "python"));
  for (const folder of ["jars", "python/lib"]) symlinkSync(join(spark, folder), join(home, folder));
  await run(python, ["-m", "zipfile", "--extract", join(home, "python/lib/pyspark.zip"), join(home, "python")]);
  server = await startServer("local-cluster[1,2,1024]");
});
afterAll(() => {
  for (const cleanUp of cleanUps) cleanUp();
});

/** Starts the runner as a job's pod does. `files` has the main file first. */
function startJob(test, files: Record<string, string>, { connect = {}, env = {}, ...job }: any = {}) {
  const workspace = new Workspace(
    test,
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`up/${name}`, text])),
  );
  const [main, sessionID] = [Object.keys(files)[0]!, randomUUID()];
  const at = (name: string) => join(workspace.folder, name);
  const lists = { earlierSessionIDs: [], conf: {}, pyFiles: [], files: [], archives: [], jars: [] };
  const defaults = {
    parameters: {},
    requirements: [],
    constraints: [],
    index: {},
    files: {},
    maxRows: 20,
    inlineMetadata: false,
  };
  const description = {
    ...defaults,
    format: main.endsWith(".sql") ? "sql" : "script",
    output: { file: at("out.ipynb") },
    connect: {
      server: "shared",
      address: `127.0.0.1:${server.port}`,
      userID: "firesteel",
      sessionID,
      ...lists,
      ...connect,
    },
    ...job,
  };
  cpSync(inProject("runner"), at("runner"), { recursive: true });
  workspace.save("runner/job.json", JSON.stringify(description).replaceAll("UPLOADS", `file://${at("up")}`));
  const started = workspace.start(python, [at("runner/run.py"), `file://${at("up")}/${main}`], {
    SPARK_HOME: home,
    SPARK_LOCAL_DIRS: workspace.folder,
    PATH: `${dirname(python)}:${process.env.PATH}`,
    PYTHONDONTWRITEBYTECODE: "",
    FIRESTEEL_CONNECT_TOKEN: TOKEN,
    FIRESTEEL_RESULT_FILE: workspace.save("result", ""),
    ...env,
  });
  const ended = started.ended.then(({ code, out, err }) => {
    // The end of a failed test removes the folder.
    const result = existsSync(at("result")) ? readFileSync(at("result"), "utf8") : "";
    const failure = result.includes("firesteelFailure") ? JSON.parse(result).firesteelFailure : undefined;
    return { code, log: out + err, result, failure };
  });
  return { ...started, ended, sessionID, workspace };
}

async function fromUi(path: string): Promise<any[]> {
  const get = async (rest: string): Promise<any> =>
    (await fetch(`http://127.0.0.1:${server.ui}/api/v1/applications${rest}`)).json();
  return get(`/${(await get(""))[0].id}/${path}`);
}
const longStages = async () => (await fromUi("stages?status=active")).filter(({ numTasks }) => numTasks === 400);
const longQueries = (count: number, seconds?: number) =>
  eventually(`${count} long queries`, async () => expect(await longStages()).toHaveLength(count), seconds);

/** A stream's thread lives for as long as the stream runs. */
const streams = async () =>
  (await fromUi("executors/driver/threads")).filter(({ threadName }) =>
    threadName.startsWith("stream execution thread"),
  );

async function startLongJob(test) {
  const job = startJob(test, { "long.py": LONG_JOB });
  const [, pid] = await job.prints(/^pid (\d+)/m);
  await longQueries(1);
  expect(await streams()).toHaveLength(1);
  return { ...job, pid: Number(pid) };
}

it("gives a script its settings, files and packages, in its own process and in UDFs, in each of its sessions", async (test) => {
  const script = `
import os, sys
import pandas as pd, ujson, own
from pyspark import SparkFiles
from pyspark.sql import SparkSession, functions as F

def seen(_):
    import ujson, own
    return ujson.dumps([own.NAME, open(SparkFiles.get("alias.txt")).read(), open("unpacked/inner.txt").read()])

spark = SparkSession.builder.master("local").enableHiveSupport().config("spark.sql.ansi.enabled", False).getOrCreate()

@F.pandas_udf("long")
def plus_one(values: pd.Series) -> pd.Series:
    return values + 1

print("here", seen(0), spark.conf.get("spark.sql.ansi.enabled"), spark.range(1).select(plus_one("id")).first()[0])
print("jars", spark.sql("LIST JARS").first()[0])
spark.stop()
spark = SparkSession.builder.getOrCreate()
print("there", spark.range(1).select(F.udf(seen)("id")).first()[0], spark.conf.get("spark.sql.shuffle.partitions"))

def save_batch(frame, _):
    import ujson
    open(os.path.join(folder, "batch"), "w").write(ujson.dumps(own.NAME) + os.environ["day"])

folder = os.getcwd()
spark.readStream.format("rate").load().writeStream.foreachBatch(save_batch).trigger(once=True).start().awaitTermination()
print("batch", open("batch").read(), spark.range(5).cache().count())
print(os.environ)
open(os.environ["FIRESTEEL_RESULT_FILE"], "w").write("42")`;
  const archive = join(shared.folder, "some.zip");
  await run(python, ["-m", "zipfile", "--create", archive, shared.save("inner.txt", "packed")]);
  cpSync(archive, `${archive}.jar`);
  const connect = {
    conf: { "spark.sql.shuffle.partitions": "3" },
    pyFiles: ["UPLOADS/own.py"],
    files: ["UPLOADS/data.txt#alias.txt"],
    archives: [`local://${archive}#unpacked`],
    jars: [`local://${archive}.jar`],
  };
  const files = { "job.py": script, "own.py": "NAME = 'own'", "data.txt": "plain" };
  const { code, log, result } = await startJob(test, files, {
    connect,
    requirements: ["ujson==6.1.0"],
    parameters: { day: "1" },
  }).ended;
  expect([code, result], log).toEqual([0, "42"]);
  expect(log).toContain('here ["own","plain","packed"] false 1\n');
  expect(log).toContain('there ["own","plain","packed"] 3\n');
  expect(log).toContain('batch "own"1 5\n');
  await eventually("the job's cache to go", async () => expect(await fromUi("storage/rdd")).toEqual([]), 10);
  expect(log).toMatch(/^jars spark:.*some\.zip\.jar$/m);
  expect(log).toContain(
    "cannot change these settings of the server shared: spark.master, spark.sql.catalogImplementation.",
  );
  expect(log).not.toContain(TOKEN);

  const other = await startJob(test, {
    "job.py": `${START}spark.range(1).select(F.udf(lambda _: __import__("ujson"))("id")).show()`,
  }).ended;
  expect(other.log).toContain("ModuleNotFoundError: No module named 'ujson'");
});

it("gives each kind of function the job's parameters as variables, and no other job's", async (test) => {
  const script = `${START}
import json, os
day = lambda: os.environ.get("day")

@F.udtf(returnType="day string")
class Table:
    def eval(self):
        yield (day(),)

def frames(batches):
    return (batch.assign(day=day())[["day"]] for batch in batches)

one = spark.range(1)
queries = [one.select(F.udf(day)()), Table(), one.mapInPandas(frames, "day string")]
print("SEEN", json.dumps([query.first()[0] for query in queries]))`;
  const seenWith = async (parameters) => {
    const { log } = await startJob(test, { "job.py": script }, { parameters }).ended;
    return JSON.parse(/^SEEN (.*)/m.exec(log)?.[1] ?? JSON.stringify(log));
  };
  const day = " $(it's) é\n";
  expect(await seenWith({ day })).toEqual([day, day, day]);
  expect(await seenWith({})).toEqual([null, null, null]);
});

it("runs a notebook up to the cell that needs a SparkContext", async (test) => {
  const cells = ["display(spark.range(1).select('id'))", "%sql SELECT :day AS day", "sc.parallelize([1])"];
  const job = startJob(test, { "main.py": databricksExport(cells) }, { parameters: { day: "Monday" } });
  const { failure, log } = await job.ended;
  expect(failure, log).toEqual({
    reason: "NeedsSparkContext",
    where: "Cell 3",
    message: expect.stringContaining("drop runOn"),
  });
  const notebook = JSON.parse(readFileSync(join(job.workspace.folder, "out.ipynb"), "utf8"));
  expect(outputsOf(notebook, "text/html")).toEqual([
    expect.stringContaining("<td>0</td>"),
    expect.stringContaining("Monday"),
  ]);
});

it.for([
  ["an RDD", { "job.py": `${START}spark.range(1).rdd` }, {}, "NeedsSparkContext", "Line 3 of job.py", /^It uses rdd, /],
  [
    "a SparkContext",
    { "job.py": "import pyspark\npyspark.SparkContext()" },
    {},
    "NeedsSparkContext",
    "Line 2 of job.py",
    /--on/,
  ],
  [
    "a wrong statement",
    { "job.sql": "SELECT 1;\nSELECT nope" },
    {},
    "StatementFailed",
    "Statement 2 (line 2)",
    /`nope`.*line 2 pos 7$/,
  ],
  [
    "a wrong token",
    { "job.py": "" },
    { env: { FIRESTEEL_CONNECT_TOKEN: `${TOKEN}2` } },
    "ServerRefusedToken",
    "",
    /refused/,
  ],
  [
    "a token of two lines",
    { "job.py": "" },
    { env: { FIRESTEEL_CONNECT_TOKEN: `${TOKEN}\n` } },
    "ServerRefusedToken",
    "",
    /line break/,
  ],
  ["no PySpark", { "job.py": "" }, { env: { SPARK_HOME: "/nonexistent" } }, "ConnectClientMissing", "", /'pyspark'/],
  [
    "a file in a bucket",
    { "job.py": "" },
    { connect: { pyFiles: ["s3a://b/a.py"] } },
    "MainFileNotFound",
    "",
    /no JVM/,
  ],
] as const)("names the reason for %s", async ([, files, options, reason, where, message], test) => {
  const { code, failure, log } = await startJob(test, files, options).ended;
  expect([code, failure], log).toEqual([1, { reason, where, message: expect.stringMatching(message) }]);
  expect(log).not.toContain(TOKEN);
  expect(log).not.toContain("\n\tat ");
});

it("runs a small job, without pandas, beside a long one, whose work SIGTERM stops although the job ignores it", async (test) => {
  const long = await startLongJob(test);
  const small = await startJob(test, {
    "job.py": `${START}import sys\nprint(spark.range(9).count(), "pandas" in sys.modules)`,
  }).ended;
  expect(small.log).toContain("\n9 False\n");
  expect(await longStages()).toMatchObject([{ schedulingPool: expect.stringMatching(/^firesteel-\d+$/) }]);
  long.child.kill("SIGTERM");
  await longQueries(0, 5);
  expect((await long.ended).failure).toBeUndefined();
  expect(await streams()).toEqual([]);
});

it("stops the work of a job whose process is killed, and exits as that process did", async (test) => {
  const long = await startLongJob(test);
  process.kill(long.pid, "SIGKILL");
  expect((await long.ended).code).toBe(137);
  await longQueries(0, 5);
  expect(await streams()).toEqual([]);
});

it("stops the work of an attempt whose whole pod was killed, before the next attempt's code runs", async (test) => {
  const long = await startLongJob(test);
  process.kill(-long.child.pid!, "SIGKILL");
  await long.ended;
  expect([await longStages(), await streams()]).toMatchObject([[{}], [{}]]);
  const neverOpened = randomUUID();
  const next = startJob(
    test,
    { "job.py": "print('began'); import signal; signal.pause()" },
    { connect: { earlierSessionIDs: [neverOpened, long.sessionID] } },
  );
  await next.prints(/^began/m);
  expect(await streams()).toEqual([]);
  await longQueries(0, 2);
  next.child.kill("SIGTERM");
  expect((await next.ended).code).toBe(143);
  const sessions = await (await fetch(`http://127.0.0.1:${server.ui}/connect/`)).text();
  expect([long.sessionID, neverOpened].map((id) => sessions.includes(id))).toEqual([true, false]);
});

it("says that the server has stopped or restarted, and runs nothing on the new one", async (test) => {
  const waiting = startJob(test, {
    "job.py": `${START}import os, time\nprint("waiting")\nwhile not os.path.exists("go"): time.sleep(0.05)\ntry: spark.range(1).write.csv(os.path.abspath("written"))\nfinally: spark.stop()`,
  });
  const busy = startJob(test, { "job.sql": LONG_QUERY });
  await Promise.all([waiting.prints(/^waiting/m), longQueries(1)]);
  server.child.kill("SIGTERM");
  await server.ended;
  const early = startJob(test, { "job.sql": "SELECT 1" });
  server = await startServer("local[1]", server.port);
  waiting.workspace.save("go", "");
  expect((await busy.ended).failure).toMatchObject({
    reason: "ServerRestarted",
    message: expect.stringContaining("in statement 1"),
  });
  expect((await waiting.ended).failure).toMatchObject({
    reason: "ServerRestarted",
    message: expect.stringContaining("was restarted"),
  });
  expect(existsSync(join(waiting.workspace.folder, "written"))).toBe(false);
  expect((await early.ended).code).toBe(0);
});
