import { readFileSync } from "node:fs";
import * as fc from "fast-check";
import { GenericContainer, type StartedTestContainer, Wait } from "testcontainers";
import { beforeAll, describe, expect, it } from "vitest";
import { choosePlatform } from "../../dev/cluster/choose.ts";
import { SPARK_KEYS_FILE, sparkKeys } from "../../dev/generators/spark-keys.ts";
import { engineImage, OLDEST_SPARK_VERSION, operatorImage, SPARK_VERSION } from "../../dev/images/images.ts";
import { inProject } from "../../dev/machine/paths.ts";
import project from "../../package.json" with { type: "json" };
import { formatProperties, parseProperties } from "../../src/spark/properties.ts";
import { isSparkSize, isSparkTime, parseSize } from "../../src/spark/units.ts";
import { AWKWARD_TEXT, SEED } from "../support/arbitraries.ts";

const OPERATOR = `firesteel:${project.version}`;
const ENGINE = `firesteel-spark:${SPARK_VERSION}`;

beforeAll(async () => {
  const { builder } = await choosePlatform({ node: true });
  const engine = await builder.startEngine([
    await operatorImage(builder),
    await engineImage(builder),
    await engineImage(builder, OLDEST_SPARK_VERSION),
  ]);
  Object.assign(process.env, engine.environment);
  return () => engine.stop();
});

const offline = (image: string) => new GenericContainer(image).withNetworkMode("none").withHostname("localhost");
const idle = (image: string) => offline(image).withEntrypoint(["sleep"]).withCommand(["infinity"]).start();

async function output(container: StartedTestContainer, command: string[], options = {}) {
  const { exitCode, stdout, stderr } = await container.exec(command, options);
  expect(exitCode, stderr).toBe(0);
  return stdout.trim();
}

describe("the operator's image", () => {
  it("holds Node 24, one bundle and no JVM, and renders as a user who is not root", async () => {
    await using container = await idle(OPERATOR);
    await container.copyFilesToContainer([
      { source: inProject("examples/pi.yaml"), target: "/tmp/pi.yaml", mode: 0o644 },
    ]);
    expect(await output(container, ["sh", "-c", "id -u; node --version; ls /opt/firesteel"])).toMatch(
      /^65532\nv24\..*\nLICENSE\nfiresteel\.mjs$/,
    );
    expect(await output(container, ["sh", "-c", "find / -xdev -name java -o -name '*.jar' 2>/dev/null; true"])).toBe(
      "",
    );
    const list = JSON.parse(
      await output(container, ["node", "/opt/firesteel/firesteel.mjs", "render", "-f", "/tmp/pi.yaml", "-o", "json"]),
    );
    expect(list.items.map(({ kind }) => kind)).toEqual(["ConfigMap", "Service", "Service", "Pod"]);
  });

  it("starts the operator by default", async () => {
    const kubeconfig = {
      clusters: [{ name: "a", cluster: { server: "https://127.0.0.1:1" } }],
      users: [{ name: "a", user: {} }],
      contexts: [{ name: "a", context: { cluster: "a", user: "a" } }],
      "current-context": "a",
    };
    await using container = await offline(OPERATOR)
      .withEnvironment({ KUBECONFIG: "/tmp/kubeconfig" })
      .withCopyContentToContainer([{ content: JSON.stringify(kubeconfig), target: "/tmp/kubeconfig", mode: 0o644 }])
      .withWaitStrategy(Wait.forLogMessage('"msg":"starting"'))
      .start();
    expect(
      await output(container, [
        "node",
        "-e",
        "fetch('http://127.0.0.1:8081/healthz').then((r) => console.log(String(r.status)))",
      ]),
    ).toBe("200");
  });
});

describe("the engine's image", () => {
  /** A fake `java` that prints its user and its arguments. */
  const ECHO = { content: '#!/bin/sh\necho "$(id -un) $*"\n', target: "/tmp/echo/bin/java", mode: 0o755 };

  it("is laid out like the official one, runs any other command as given, and keeps no build secret", async () => {
    await using container = await idle(ENGINE);
    const facts = "id -u; id -g; pwd; echo $SPARK_HOME; touch writable; test -x /opt/decom.sh; cat /opt/spark/RELEASE";
    expect(await output(container, ["/opt/entrypoint.sh", "sh", "-ec", facts])).toBe(
      `185\n185\n/opt/spark/work-dir\n/opt/spark\nSpark ${SPARK_VERSION}`,
    );
    expect(
      await output(container, [
        "sh",
        "-c",
        "cat /etc/apt/apt.conf.d/99build /etc/pip.conf /tmp/certificates.pem 2>/dev/null; true",
      ]),
    ).toBe("");
  });

  it("starts an executor from Spark's variables, with its options in order, and never as root", async () => {
    await using container = await idle(ENGINE);
    await container.copyContentToContainer([ECHO]);
    const env = {
      JAVA_HOME: "/tmp/echo",
      SPARK_JAVA_OPT_10: "-Dten",
      SPARK_JAVA_OPT_2: "-Dtwo",
      SPARK_EXECUTOR_MEMORY: "600m",
      SPARK_EXECUTOR_ID: "7",
      SPARK_CLASS_DATA: "off",
    };
    expect(await output(container, ["/opt/entrypoint.sh", "executor"], { env, user: "0" })).toMatch(
      /^spark -Dtwo -Dten -Xms600m -Xmx600m -cp \S*\/opt\/spark\/jars\/\*\S* \S+KubernetesExecutorBackend .*--executor-id 7/,
    );
  });

  it("uses the class-data archive only where that changes no class or resource lookup", async () => {
    await using container = await idle(ENGINE);
    await container.copyContentToContainer([ECHO]);
    const start = async (setUp: string, env = {}) => {
      const script = `mkdir -p /tmp/conf; ${setUp}; exec /opt/entrypoint.sh executor`;
      const options = { user: "0", env: { JAVA_HOME: "/tmp/echo", SPARK_CONF_DIR: "/tmp/conf", ...env } };
      return output(container, ["sh", "-c", script], options);
    };
    const [WITH, WITHOUT] = [
      /^spark -XX:SharedArchiveFile=\S+ .*-cp \/opt\/spark\/jars\/[^*\s]+\.jar:\/tmp\/conf:/,
      /^spark -Xms.* -cp \/tmp\/conf:/,
    ];
    expect(await start("touch /tmp/conf/log4j2.properties")).toMatch(WITH);
    expect(await start("touch /tmp/a.jar", { SPARK_EXTRA_CLASSPATH: "/tmp/a.jar" })).toMatch(WITH);
    expect(await start("true", { SPARK_CLASSPATH: "/tmp/a.jar" })).toMatch(WITHOUT);
    expect(await start("touch '/tmp/[b].jar'", { SPARK_CLASSPATH: "/tmp/[b].jar" })).toMatch(WITHOUT);
    expect(await start("export SPARK_CLASSPATH=$(ls /opt/spark/jars/xz-*)")).toMatch(WITHOUT);
    const comet = { SPARK_CLASSPATH: "/opt/comet/*" };
    expect(await start("mkdir /opt/comet; touch /opt/comet/comet.jar", comet)).toMatch(WITH);
    expect(await start("touch /opt/comet/other.jar", comet)).toMatch(WITHOUT);
    expect(await start("true", { SPARK_CLASSPATH: "./" })).toMatch(WITHOUT);
    expect(await start("true", { SPARK_CLASS_DATA: "off" })).toMatch(WITHOUT);
    expect(await start("touch /tmp/conf/core-default.xml")).toMatch(WITHOUT);
    expect(await start("rm /tmp/conf/*; touch /opt/spark/jars/added.jar")).toMatch(WITHOUT);
  });

  it("has PySpark compiled in its zip", async () => {
    await using container = await idle(ENGINE);
    const script =
      "PYTHONPATH=$(ls /opt/spark/python/lib/*.zip | tr '\\n' :) python3 -c 'import pyspark; print(pyspark.__file__)'";
    expect(await output(container, ["sh", "-c", script])).toBe(
      "/opt/spark/python/lib/pyspark.zip/pyspark/__init__.pyc",
    );
  });

  it.for([SPARK_VERSION, OLDEST_SPARK_VERSION])(
    "of Spark %s has short waits in the accumulators' server",
    async (version) => {
      await using container = await idle(`firesteel-spark:${version}`);
      const read =
        "import zipfile; print(zipfile.ZipFile('/opt/spark/python/lib/pyspark.zip').read('pyspark/accumulators.py').decode())";
      const source = await output(container, ["python3", "-c", read]);
      const waits = source.match(/(poller\.poll|select\.select|threading\.Thread)\(.*/g) ?? [];
      expect(waits.length).toBeGreaterThan(1);
      for (const wait of waits) expect(wait).toMatch(/\(50\)|0\.05/);
    },
  );

  it("runs a driver under a uid that has no user name, as OpenShift assigns", async () => {
    await using container = await idle(ENGINE);
    const command = ["/opt/entrypoint.sh", "driver", "--master=local[1]", "--class=firesteel.examples.Primes"];
    const options = {
      user: "123456:0",
      workingDir: "/tmp",
      env: { SPARK_DRIVER_BIND_ADDRESS: "127.0.0.1", SPARK_LOCAL_IP: "127.0.0.1" },
    };
    expect(
      await output(
        container,
        [...command, "/opt/spark/examples/firesteel/jars/firesteel-examples.jar", "100"],
        options,
      ),
    ).toContain("There are 25 primes");
  });

  it("declares the same Spark conf keys as the generated table", async () => {
    const declared = await sparkKeys([`firesteel-spark:${OLDEST_SPARK_VERSION}`, ENGINE]);
    expect(readFileSync(inProject(SPARK_KEYS_FILE), "utf8") === declared, "run `npm run generate -- --all`").toBe(true);
  });
});

describe("Java's and Spark's own parsers agree with ours", async () => {
  const samples = <T>(arbitrary: fc.Arbitrary<T>) => fc.sample(arbitrary, { seed: SEED, numRuns: 300 });
  const maps = (await samples(fc.array(fc.tuple(AWKWARD_TEXT, AWKWARD_TEXT), { maxLength: 4 }))).map(
    (entries) => new Map(entries),
  );
  const handWritten = (
    await samples(
      fc.array(fc.constantFrom("a", "b", " ", "\t", "=", ":", "\\", "\n", "\r\n", "#", "é", "\\u0041"), {
        size: "medium",
        maxLength: 20,
      }),
    )
  ).map((parts) => `${parts.join("")}z\n`);
  const withUnit = (units: string[]) =>
    samples(
      fc
        .tuple(fc.constantFrom("0", "7", "512", "1.5", "", "1 "), fc.constantFrom(...units))
        .map((parts) => parts.join("")),
    );
  const sizes = await withUnit(["", "b", "k", "KB", "m", "Mb", "g", "t", "x", "kk"]);
  const times = await withUnit(["", "us", "ms", "s", "m", "min", "H", "d", "sec", "w"]);
  let answers;

  beforeAll(async () => {
    await using container = await idle(ENGINE);
    const files = [...maps.map(formatProperties), ...handWritten];
    await container.copyContentToContainer([
      { content: JSON.stringify({ files, sizes, times }), target: "/tmp/questions.json", mode: 0o644 },
      { content: readFileSync(inProject("test/e2e/jobs/parsers.py")), target: "/tmp/parsers.py", mode: 0o644 },
    ]);
    answers = JSON.parse(
      await output(container, ["python3", "/tmp/parsers.py"], { env: { SPARK_LOCAL_IP: "127.0.0.1" } }),
    );
  });

  it("on the properties that we write", () => {
    expect(answers.files.slice(0, maps.length).map((entries) => new Map(entries))).toEqual(maps);
  });

  it("on properties written by hand", () => {
    expect(handWritten.map(parseProperties)).toEqual(
      answers.files.slice(maps.length).map((entries) => new Map(entries)),
    );
  });

  it("on sizes and times", () => {
    expect(sizes.map((size) => (isSparkSize(size) ? parseSize(size, 1) : null))).toEqual(answers.sizes);
    expect(times.map(isSparkTime)).toEqual(answers.times.map((time) => time !== null));
  });
});
