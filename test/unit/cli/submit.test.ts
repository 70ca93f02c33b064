import { randomBytes } from "node:crypto";
import { readFileSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { BUNDLE, buildBundle } from "../../../dev/build.ts";
import { bytesOf, PART_BYTES } from "../../../src/submit/uploads.ts";
import { application } from "../../support/manifests.ts";
import { awayFromAws } from "../../support/object-store.ts";
import { Workspace } from "../../support/workspace.ts";

beforeAll(() => buildBundle().then(() => {}));

const DRY = "submit --dry-run -o json --image spark";
const itemsOf = async (workspace: Workspace, line: string, env = {}) =>
  JSON.parse(await workspace.ok(`${DRY} ${line}`, env)).items;
const specOf = async (workspace: Workspace, line: string, env = {}) => (await itemsOf(workspace, line, env))[0].spec;

describe.concurrent("a command line", () => {
  it("becomes typed fields, and leaves the job's own arguments alone", async (test) => {
    const line =
      "--class a.Main --name=etl -n team --driver-memory 2g --executor-cores 4 --total-executor-cores 10 --supervise --queue night -c spark.kubernetes.scheduler.name=volcano --packages g:a:1,g:b:2 -c spark.hadoop.x=1 -c spark.sql.a=b=c local:///a.jar --help -v --conf x";
    expect(await itemsOf(new Workspace(test), line)).toEqual([
      {
        apiVersion: "sparkoperator.k8s.io/v1beta2",
        kind: "SparkApplication",
        metadata: { name: "etl", namespace: "team" },
        spec: {
          type: "Scala",
          mode: "cluster",
          image: "spark",
          mainApplicationFile: "local:///a.jar",
          mainClass: "a.Main",
          arguments: ["--help", "-v", "--conf", "x"],
          batchScheduler: "volcano",
          batchSchedulerOptions: { queue: "night" },
          restartPolicy: { type: "OnFailure", onFailureRetries: 1000 },
          deps: { packages: ["g:a:1", "g:b:2"] },
          driver: { memory: "2g" },
          executor: { cores: 4, instances: 2 },
          hadoopConf: { x: "1" },
          sparkConf: { "spark.sql.a": "b=c" },
        },
      },
    ]);
  });

  it.for([
    ["-c spark.driver.memory=4g --driver-memory 5g --properties-file p", "5g"],
    ["--driver-memory 5g -c spark.driver.memory=4g --properties-file p", "4g"],
    ["-c spark.driver.memory=4g --properties-file p", "4g"],
    ["--properties-file p", "3g"],
    ["--name a", "2g"],
    ["--properties-file empty", "1500m"],
    ["--properties-file empty --load-spark-defaults", "2g"],
  ])("%s gives the driver %s", async ([flags, memory], test) => {
    const workspace = new Workspace(test, {
      p: "spark.driver.memory 3g",
      empty: "",
      "conf/spark-defaults.conf": "spark.driver.memory 2g",
    });
    const spec = await specOf(workspace, `${flags} local:///a.py`, {
      SPARK_CONF_DIR: "conf",
      SPARK_DRIVER_MEMORY: "1500m",
    });
    expect(spec.driver.memory).toBe(memory);
  });

  const TEXT = "spark.app.name = Zürich\r\n# note\r\n";
  it.for<[string, Buffer]>([
    ["a byte-order mark", Buffer.from(`\uFEFF${TEXT}`)],
    ["UTF-16", Buffer.from(`\uFEFF${TEXT}`, "utf16le")],
    ["a code page in a comment", Buffer.concat([Buffer.from(TEXT), Buffer.from("# é\r\n", "latin1")])],
  ])("reads a properties file with %s", async ([, p], test) => {
    const [{ metadata, spec }] = await itemsOf(new Workspace(test, { p }), "--properties-file p local:///a.py");
    expect([metadata.name, spec.firesteel.appName]).toEqual(["zurich", "Zürich"]);
  });

  it.for<[string, RegExp]>([
    [
      "--master yarn --deploy-mode cluster a.py x",
      /is YARN.*use: firesteel submit --master k8s .*--deploy-mode cluster a\.py x$/,
    ],
    [
      "--master=spark://host:7077 -c spark.my.password=hunter22 a.py",
      /standalone.*put back what is masked.*password=\*{9}/,
    ],
    ["--master mesos://host a.py", /is Mesos/],
    ["--master local[x] a.py", /is not known; write k8s/],
    ["--remote sc://host a.py", /firesteel connect/],
    ["--deploy-mode both a.py", /write cluster or client/],
    ["--executor-cores 4 --total-executor-cores 2 a.py", /at least 4/],
    ["--driver-memory 4x a.py", /^--driver-memory: error: .*write a size/],
    ["gone.py", /no file .*gone\.py; .*local:/],
    ["--py-files other a.py", /pack a folder into a zip/],
    ["--files other/a.py a.py", /have one name/],
    ["--files big a.py", /20\.1 MiB, past the limit of 20 MiB; put it in the image/],
    ["--properties-file latin a.py", /latin .*save it as UTF-8/],
    ["--properties-file path a.py", /spark\.local\.dir .*each backslash twice/],
    ["--properties-file gone a.py", /gone does not exist/],
    ["-f a.py a.py", /leave one out/],
    ["--kill job", /leave --dry-run out/],
    ["--kill a --status b", /leave --status out/],
    ["--name a", /Name the script or jar/],
  ])("%s is refused in one sentence", async ([line, sentence], test) => {
    const files = {
      "a.py": "1",
      "other/a.py": "2",
      latin: Buffer.from("spark.a é", "latin1"),
      path: "spark.local.dir C:\\users",
    };
    const workspace = new Workspace(test, {
      ...files,
      ...(line.includes("big") && { big: Buffer.alloc(20 * 2 ** 20) }),
    });
    expect(await workspace.refusal(`${DRY} ${line}`)).toMatch(sentence);
  });

  it("is taken under the names spark-submit and kubectl-spark", async (test) => {
    const workspace = new Workspace(test);
    const as = (name: string, ...args: string[]) => {
      symlinkSync(BUNDLE, join(workspace.folder, name));
      return workspace.start(process.execPath, [name, ...args]).ended;
    };
    expect((await as("spark-submit", "--dry-run", "--name", "submit", "local:///a.py")).out).toContain("name: submit");
    expect((await as("kubectl-spark", "list", "--help")).out).toMatch(
      /Usage: kubectl spark list.*Examples:.*kubectl spark list -A/s,
    );
    expect((await as("kubectl_complete-spark", "list", "-o", "y")).out).toBe("yaml\n:4\n");
  });
});

it("the bundle is ASCII, since V8 would otherwise keep two bytes for each of its characters", () => {
  expect(/\P{ASCII}.{0,40}/u.exec(readFileSync(BUNDLE, "utf8"))?.[0]).toBeUndefined();
});

it("the bundle holds the AWS SDK only compressed, so that the operator does not parse it", () => {
  expect(readFileSync(BUNDLE, "utf8").includes("x-amz-content-sha256")).toBe(false);
});

describe.concurrent("what is uploaded", () => {
  it("stays on the disk in a dry run if it is too large for ConfigMaps, and a note says so", async (test) => {
    const workspace = new Workspace(test, { "a.py": "1", "big é": Buffer.alloc(20 * 2 ** 20) });
    const uploadPath = "spark.kubernetes.file.upload.path";
    const line = `${DRY} -c ${uploadPath}=s3a://lake --archives big*#data a.py`;
    const { out, err } = await workspace.run(line, awayFromAws("http://127.0.0.1:1"));
    expect(err).toMatch(/^note: \S+big é \(20 MiB\) is not uploaded in a dry run.*`firesteel submit -f` uploads it/);
    expect(JSON.parse(out).items[0].spec).toMatchObject({
      deps: { archives: [`file://${realpathSync(workspace.folder)}/big%20%C3%A9#data`] },
      sparkConf: { [uploadPath]: "s3a://lake" },
      firesteel: { uploads: [{ name: "a.py" }] },
    });
  });

  it("is each local file, by pattern and with its alias, in a manifest that comes back unchanged", async (test) => {
    const blob = randomBytes(PART_BYTES + 5);
    const workspace = new Workspace(test, {
      "my#job/a b.py": "",
      "a b.py": "print(1)\r\n",
      "lib/x.jar": blob,
      "lib/y.jar": "",
      "e.tgz": "e",
    });
    const line = [
      "submit",
      "--dry-run",
      "--image=spark",
      "--jars=lib/*.jar,https://host.test/z.jar",
      `--archives=file://${workspace.folder}/e.tgz#env`,
      "a b.py",
    ];
    const yaml = await workspace.ok(line);
    expect(await workspace.ok(line)).toBe(yaml);
    workspace.save("m.yaml", yaml);
    expect(await workspace.ok("submit --dry-run -f m.yaml")).toBe(yaml);
    expect(await workspace.ok("lint --strict m.yaml")).toContain("0 errors");

    const [{ spec }, ...maps] = await itemsOf(workspace, "-f m.yaml");
    const at = "file:///opt/spark/uploads";
    expect(spec).toMatchObject({
      mainApplicationFile: `${at}/a%20b.py`,
      deps: { jars: [`${at}/x.jar`, `${at}/y.jar`, "https://host.test/z.jar"], archives: [`${at}/e.tgz#env`] },
    });
    const joined = ({ configMaps }) =>
      Buffer.concat(
        configMaps.map((name) =>
          bytesOf(
            maps.find(({ metadata }) => metadata.name === name),
            "content",
          ),
        ),
      );
    expect(spec.firesteel.uploads.slice(0, 2).map((upload) => joined(upload).toString("base64"))).toEqual([
      btoa("print(1)\r\n"),
      blob.toString("base64"),
    ]);
  });

  it("is the conf folders, but no notebook setting, template or keytab", async (test) => {
    const workspace = new Workspace(test, {
      "conf/spark-env.sh":
        "export HADOOP_CONF_DIR=hadoop\r\nif true; then\r\n  export PYSPARK_DRIVER_PYTHON=jupyter\r\nfi\r\nPYSPARK_DRIVER_PYTHON_OPTS=notebook\r\n",
      "conf/log4j2.properties": "a",
      "conf/metrics.properties.template": "b",
      "conf/spark-defaults.conf": "spark.pyspark.driver.python /usr/bin/ipython3",
      "hadoop/core-site.xml": "<c/>",
      keytab: "secret bytes",
    });
    const items = await itemsOf(workspace, "--principal me --keytab keytab local:///a.py", { SPARK_CONF_DIR: "conf" });
    const [{ spec }, spark, hadoop] = items;
    expect(spark).toMatchObject({ metadata: { name: spec.sparkConfigMap } });
    expect(spark.data).toEqual({
      "log4j2.properties": "a",
      "spark-env.sh": ":\nif true; then\n:\nfi\n:\n",
    });
    expect(hadoop).toMatchObject({ metadata: { name: spec.hadoopConfigMap }, data: { "core-site.xml": "<c/>" } });
    expect(spec.sparkConf["spark.kerberos.keytab"]).toBe(`local://${spec.driver.secrets[0].path}/keytab`);
    expect(JSON.stringify(items)).not.toMatch(new RegExp(`jupyter|ipython|${btoa("secret bytes")}`));
  });

  it("is named, with a warning for each file that has a credential", async (test) => {
    const workspace = new Workspace(test, {
      "conf/spark-env.sh": "export AWS_SECRET_ACCESS_KEY=abcdef\nJAVA_HOME=/my/java",
      "conf/log4j2.properties": "rootLogger.level = info",
      "hadoop/core-site.xml": "<property><name>fs.s3a.secret.key</name>\n<value>abcdef</value></property>",
    });
    const { err } = await workspace.run(`${DRY} local:///a.py`, { SPARK_CONF_DIR: "conf", HADOOP_CONF_DIR: "hadoop" });
    expect(err.match(/(?<=^warning: )\S+/gm)).toEqual(["conf/spark-env.sh", "hadoop/core-site.xml"]);
    expect(err).toMatch(/without JAVA_HOME.*log4j2.properties, spark-env.sh go along/s);
  });

  it("fits a manifest that can be read again, and names one Secret whatever the script says", async (test) => {
    const workspace = new Workspace(test, { big: randomBytes(20 * 2 ** 20 - 10), "a.py": "1", key: "k" });
    const line = "--principal me --keytab key";
    workspace.save("m.yaml", await workspace.ok(`submit --dry-run --image spark ${line} --files big a.py`));
    expect((await specOf(workspace, "-f m.yaml")).driver.secrets).toEqual(
      (await specOf(workspace, `${line} a.py`)).driver.secrets,
    );
  });

  it("is a pod template's content, and for a manifest the files beside it", async (test) => {
    const workspace = new Workspace(test, {
      "pod.yaml": "kind: Pod\nspec: {containers: [{name: side, image: s}, {name: main}]}",
      "jobs/m.yaml": JSON.stringify(
        application("a", { mainApplicationFile: "job.py", driver: { memory: "1g", cores: 2 }, executor: { cores: 4 } }),
      ),
      "jobs/job.py": "1",
    });
    const keys =
      "-c spark.kubernetes.executor.podTemplateFile=pod.yaml -c spark.kubernetes.executor.podTemplateContainerName=main";
    const { executor, sparkConf } = await specOf(workspace, `${keys} local:///a.py`);
    expect([executor.template.spec.containers.map(({ name }) => name), sparkConf]).toEqual([
      ["side", "spark-kubernetes-executor"],
      undefined,
    ]);
    expect(await specOf(workspace, "-f jobs/m.yaml --driver-memory 3g")).toMatchObject({
      mainApplicationFile: "file:///opt/spark/uploads/job.py",
      driver: { memory: "3g", cores: 2 },
    });
    expect(await itemsOf(workspace, "-f jobs/m.yaml --name other --total-executor-cores 8")).toMatchObject([
      { metadata: { name: "other" }, spec: { executor: { cores: 4, instances: 2 } } },
      { kind: "ConfigMap" },
    ]);
  });
});
