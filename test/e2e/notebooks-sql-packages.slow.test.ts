// Notebooks, SQL files and Python packages with real Spark. Every job runs under `restricted` with a read-only root.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { INDEX_IMAGE, OLDEST_SPARK_VERSION, SPARK_VERSION } from "../../dev/images/images.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { kubectl, Namespace, reasonOf, stateOf, until } from "../support/cluster.ts";
import { application, merged } from "../support/manifests.ts";
import { databricksExport, ipynb, outputsOf } from "../support/notebooks.ts";
import { Workspace } from "../support/workspace.ts";
import { installOperator } from "./install-operator.ts";
import { jobNamespace, proceed, RESTRICTED, WAIT_FOR_ALL_EXECUTORS } from "./jobs.ts";

const PASSWORD = "p@ss:w/rd %41#";
const POD = {
  serviceAccount: "spark-operator-spark",
  coreRequest: "100m",
  memory: "512m",
  securityContext: RESTRICTED,
};
const DRIVER_ONLY = { driver: { kubernetesMaster: "local[1]" }, executor: { instances: null } };
/** With only pip, and no IPython. */
const LIKE_OFFICIAL = { image: `firesteel-spark:${OLDEST_SPARK_VERSION}`, sparkVersion: OLDEST_SPARK_VERSION };

let indexes: Namespace;
const urlOf = (index: string) => `http://${index}.${indexes.name}:8080/simple`;

beforeAll(async () => {
  indexes = await Namespace.create();
  const serve = (name: string, ...flags: string[]) =>
    indexes.kubectl("run", name, `--image=${INDEX_IMAGE}`, "--port=8080", "--expose", ...flags);
  await Promise.all([serve("public"), serve("private", `--env=LOGIN=team:${PASSWORD}`)]);
  await installOperator(inject("cluster"), `--set=spark.python.indexURL=${urlOf("public")}`);
  for (const pod of ["public", "private"])
    await until(async () => expect(await indexes.kubectl("logs", pod)).toContain("Listening"));
});
afterAll(() => kubectl(["delete", "namespace", indexes.name, "--wait=false"]));

async function setUp(test, files = {}) {
  const ns = await jobNamespace(test, { "pod-security.kubernetes.io/enforce": "restricted" });
  const workspace = new Workspace(test, files);
  const run = (...args: string[]) => workspace.run([...args, "-n", ns.name]);
  /** Submits a manifest whose main file is on this disk. */
  const submit = (name: string, main: string, spec = {}, ...flags: string[]) => {
    const base = { mainApplicationFile: main, driver: POD, executor: { ...POD, instances: 1 } };
    const manifest = application(name, merged(base, spec));
    return run("submit", "-f", workspace.save(`${name}.json`, JSON.stringify(manifest)), ...flags);
  };
  const read = (file: string) => readFileSync(join(workspace.folder, file), "utf8");
  const failureOf = async (name: string) => {
    const app = await ns.appWhen(name, (each) => stateOf(each) === "FAILED");
    return `${reasonOf(app)}: ${app.status.applicationState.errorMessage}`;
  };
  return { ns, run, submit, read, failureOf };
}

const HASHES = `import json, os, socket
import pyspark, xxhash
from pyspark.sql import SparkSession, functions as F

def look(number):
    return json.dumps([socket.gethostname(), xxhash.VERSION, xxhash.xxh64_hexdigest(b"spark"), os.environ["note"]])

with SparkSession.builder.getOrCreate() as spark:
    seen = set()
    while len(seen) < 2:
        seen |= {row[0] for row in spark.range(8, numPartitions=8).select(F.udf(look)("id")).collect()}
    by_rdd = spark.sparkContext.range(1).map(look).first()
result = {"spark": pyspark.__version__, "seen": [json.loads(each) for each in [look(0), by_rdd, *seen]]}
open(os.environ["FIRESTEEL_RESULT_FILE"], "w").write(json.dumps(result))
`;

describe.concurrent("with real Spark", () => {
  it.for([
    ["uv", { sparkVersion: SPARK_VERSION }],
    ["pip", LIKE_OFFICIAL],
  ] as const)(
    "a UDF on two executors imports a compiled package that %s got from a private index",
    async ([tool, image], test) => {
      const { ns, run, submit } = await setUp(test, {
        "job.py": HASHES,
        "requirements.txt": "xxhash\npyspark==3.1.1\n",
      });
      await ns.create("Secret", {
        metadata: { name: "index" },
        stringData: { url: urlOf("private"), username: "team", password: PASSWORD },
      });
      const note = "$(HOME) $$ 'two words'";
      const spec = { ...image, executor: { instances: 2 }, sparkConf: WAIT_FOR_ALL_EXECUTORS };
      const { code, out, err } = await submit(
        "job",
        "job.py",
        spec,
        "--requirements=requirements.txt",
        "--index-secret=index",
        `--param=note=${note}`,
      );
      expect(code, err + out.slice(-4000)).toBe(0);

      const [, version] = /firesteel: Installed in .* s: xxhash==(\S+)$/m.exec(out) ?? [];
      expect(out).toContain(`Installing with ${tool}`);
      expect(out).not.toMatch(/p@ss|p%40ss/);
      const { status } = await ns.app("job");
      const { spark, seen } = JSON.parse(status.firesteel.result);
      expect(spark).toBe(image.sparkVersion);
      expect(new Set(seen.map(([host]) => host)).size).toBe(3);
      expect(seen.map(([, ...facts]) => facts)).toEqual(Array(4).fill([version, seen[0][2], note]));
      expect(out.trimEnd().split("\n").at(-1)).toBe(status.firesteel.result);
      expect((await run("wait", "job")).out).toBe(`${status.firesteel.result}\n`);
      expect((await run("status", "job")).out).toContain(`Result\n  ${status.firesteel.result}`);

      const { podIP } = (await ns.get("Pod", "job-driver")).status;
      const requests = (await indexes.kubectl("logs", "private"))
        .split("\n")
        .filter((line) => /GET \/xxhash.* 200/.test(line));
      expect(requests.filter((line) => line.startsWith(`${podIP} `)).length).toBeGreaterThan(0);
      expect(new Set(requests.map((line) => line.split(" ")[0])).size).toBeLessThanOrEqual(2);
    },
  );

  it("a scheduled notebook makes up a past day, and its saved copy has a table and a plot", async (test) => {
    const { ns, run, submit, read } = await setUp(test);
    const flags = ["--schedule=0 3 * * *", "--param=day={{SCHEDULED_DATE-1d}}", "--param=orders=24"];
    expect((await submit("report", inProject("examples/notebook/report.ipynb"), {}, ...flags)).code).toBe(0);
    await until(async () => expect((await ns.get("ScheduledSparkApplication", "report")).status.nextRun).toBeDefined());
    const { code, out, err } = await run(
      "run-now",
      "report",
      "--at=2026-03-01",
      "--param=orders=48",
      "--save-notebook=out.html",
    );
    expect(code, err + out.slice(-4000)).toBe(0);
    expect(out).toMatch(/^\| 2026-02-28 \| 18 +\| 390 +\|$/m);
    expect(out).toMatch(/\n48 orders on 2026-02-28\n$/);
    expect(read("out.html")).toMatch(/<td>390<\/td>.*<img[^>]+data:image\/png/s);

    await ns.kubectl("delete", "pods", "--selector=spark-role");
    const saved = JSON.parse((await run("notebook", "report")).out);
    expect(saved.cells[3].source.join("")).toBe("# Parameters\nday = '2026-02-28'\norders = 48");
    expect(outputsOf(saved, "text/html")).toEqual([
      expect.stringContaining("<td>2026-02-28</td><td>18</td><td>390</td>"),
    ]);
    expect(outputsOf(saved, "image/png").map((png) => Buffer.from(png, "base64").toString("latin1", 1, 4))).toEqual([
      "PNG",
    ]);
  });

  it("a failing cell is named in kubectl get, and each attempt's notebook is kept", async (test) => {
    const cells = [{ cell_type: "markdown", source: "# Title" }, "print('before')", "{}[day]", "print('after')"];
    const { ns, run, submit, read } = await setUp(test, { "broken.ipynb": ipynb(cells) });
    const { code, out } = await submit(
      "broken",
      "broken.ipynb",
      DRIVER_ONLY,
      "--param=day=first",
      "--save-notebook=out.ipynb",
    );
    expect(code).toBe(1);
    expect(out).toMatch(/^before$/m);
    expect(await ns.kubectl("get", "sparkapp")).toMatch(
      /broken +.*FAILED.*CellFailed +Cell 3 failed: KeyError: 'first'/,
    );
    const outputs = (text: string) =>
      JSON.parse(text)
        .cells.slice(2)
        .map((cell) => cell.outputs.map((each) => each.text ?? each.evalue));
    expect(outputs(read("out.ipynb"))).toEqual([[["before\n"]], ["'first'"], []]);

    expect((await run("rerun", "broken", "--param=day=second")).code).toBe(1);
    expect(outputs((await run("notebook", "broken")).out)[1]).toEqual(["'second'"]);
    expect(outputs((await run("notebook", "broken", "--previous")).out)[1]).toEqual(["'first'"]);
    await run("delete", "broken");
    await until(async () => expect(await ns.list("ConfigMap", "firesteel/notebook-of")).toEqual([]));
  });

  it("a Databricks export runs another notebook, on an image that has only pip", async (test) => {
    const { submit } = await setUp(test);
    const { code, out, err } = await submit(
      "orders",
      inProject("examples/databricks/orders.py"),
      LIKE_OFFICIAL,
      "--param=minimum=960",
    );
    expect(code, err + out.slice(-4000)).toBe(0);
    expect(out).toMatch(/^\| north +\| 10 +\|\n\| south +\| 30 +\|$/m);
    expect(out).toMatch(/\n40 large orders\n$/);
  });

  it("a SQL file prints its tables, keeps a parameter out of its text, and names the statement that fails", async (test) => {
    const sql = `${readFileSync(inProject("examples/sql/orders.sql"), "utf8")}SELECT :name AS name /* ; */;\n\nSELECT\n  missing FROM orders;`;
    const { submit, failureOf } = await setUp(test, { "orders.sql": `\uFEFF${sql.replaceAll("\n", "\r\n")}` });
    const { code, out } = await submit(
      "orders",
      "orders.sql",
      {},
      "--param=day=2026-03-02",
      "--param=name=x'; SELECT '${env:HOME}",
    );
    expect(code).toBe(1);
    expect(out).toMatch(/^\| north +\| 83 +\| 41168 +\|\n\| south +\| 250 +\| 124999 +\|$/m);
    expect(out).toContain("| x'; SELECT '${env:HOME} |");
    expect(await failureOf("orders")).toMatch(
      /^StatementFailed: Statement 4 \(line 13\) failed: .*`missing`.*line 14 pos 2/,
    );
  });

  it("a driver that runs out of heap keeps that reason, names the cell, and leaves the outputs so far", async (test) => {
    const waits = "import os, time\nwhile not os.path.exists('/tmp/proceed'): time.sleep(0.1)";
    const hungry = "%sql SELECT length(repeat('x', CAST(id AS INT) * 900000000)) FROM range(1, 2)";
    const { ns, run, submit, failureOf } = await setUp(test, {
      "hungry.py": databricksExport(["'early'", waits, hungry]),
    });
    await submit("hungry", "hungry.py", DRIVER_ONLY, "--no-wait");
    const kept = async () => outputsOf(JSON.parse((await run("notebook", "hungry")).out), "text/plain");
    await until(async () => expect(await ns.list("ConfigMap", "firesteel/notebook-of")).toHaveLength(1));
    await until(async () => expect(await kept()).toEqual(["'early'"]));
    await proceed(ns, "hungry");
    expect(await failureOf("hungry")).toMatch(/^DriverOutOfHeap: Cell 3 (failed|did not finish)\. The driver exited/);
    expect(await kept()).toEqual(["'early'"]);
  });

  it("a notebook that is too large for ConfigMaps goes whole to its URL", async (test) => {
    const images =
      "import os\nfrom IPython.display import Image\ndisplay(*(Image(os.urandom(size), format='png') for size in (2_000_000, 5_000_000)))";
    const { ns, run, submit } = await setUp(test, { "large.ipynb": ipynb([images]) });
    const { code, out } = await submit("large", "large.ipynb", {
      ...DRIVER_ONLY,
      firesteel: { notebook: { outputURL: "/tmp/notebooks" } },
    });
    expect(code).toBe(0);
    expect(out).toMatch(/The executed notebook is at \/tmp\/notebooks\/large-1-\w+\.ipynb/);
    const fetched = await run("notebook", "large");
    expect(fetched.err).toContain("/tmp/notebooks/large-1-");
    expect(outputsOf(JSON.parse(fetched.out), "image/png").map((png) => Buffer.from(png, "base64").length)).toEqual([
      2_000_000,
    ]);
    expect(await ns.list("ConfigMap", "firesteel/notebook-of")).toHaveLength(3);
  });

  it("each failure to install has its own reason", async (test) => {
    const { submit, failureOf } = await setUp(test, { "job.py": "print('never')" });
    const failure = async (name: string, python: object) => {
      await submit(name, "job.py", { ...DRIVER_ONLY, firesteel: { python } });
      return failureOf(name);
    };
    expect(await failure("missing", { requirements: ["no-such-package"] })).toBe(
      `PackageNotFound: The index ${urlOf("public")} has no no-such-package for Python 3.11; check the package's name and version.`,
    );
    expect(await failure("conflict", { requirements: ["pandas", "numpy<1"] })).toMatch(
      /^PackageConflict: .*pandas.*numpy<1/,
    );
    expect(await failure("refused", { requirements: ["xxhash"], indexURL: urlOf("private") })).toMatch(
      /^PackageIndexRefused: .*401/,
    );
    expect(await failure("closed", { requirements: ["xxhash"], indexURL: "http://127.0.0.1:1/simple" })).toMatch(
      /^PackageIndexUnreachable: The index http:\/\/127.0.0.1:1\/simple cannot be reached \(Connection refused/,
    );
  });
});
