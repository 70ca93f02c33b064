// What spark-submit takes from the machine that submits: its conf folder, its login and its own pod.
import { generateKeyPairSync } from "node:crypto";
import { beforeAll, describe, expect, it } from "vitest";
import { buildBundle } from "../../../dev/build.ts";
import { holdsCredential } from "../../../src/submit/credentials.ts";
import { decideSettings } from "../../../src/submit/settings.ts";
import { scriptForPods } from "../../../src/submit/spark-env.ts";
import { Workspace } from "../../support/workspace.ts";

beforeAll(() => buildBundle().then(() => {}));

async function dryRun(workspace: Workspace, flags: string, env = {}) {
  const { code, out, err } = await workspace.run(
    `submit --dry-run -o json --image spark ${flags} local:///job.py`.split(/ +/),
    env,
  );
  expect(code, err).toBe(0);
  return { spec: JSON.parse(out).items[0].spec, err };
}

const xml = (name: string, value: string) =>
  `<configuration><property><value>${value}</value><description>a</description><name>${name}</name></property></configuration>`;

it.for<[string, string, boolean]>([
  ["key.json", '{"type": "service_account", "private_key": "abcd"}', true],
  ["jaas.conf", 'Client { a.Login required username="etl" password="abcd"; };', true],
  ["defaults.bak", "spark.hadoop.fs.s3a.secret.key abcd", true],
  ["core-site.xml", xml("fs.s3a.secret.key", "abcd"), true],
  ["hive-site.xml", xml("javax.jdo.option.ConnectionURL", "jdbc:mysql://db/hive?user=a&amp;password=abcd"), true],
  ["id", `-----BEGIN ${"RSA PRIVATE KEY"}-----`, true],
  ["spark-env.sh", "export AWS_SECRET_ACCESS_KEY='abcd'", true],
  ["credentials", "[default]\r\naws_secret_access_key = abcd\r\n", true],
  ["config.yaml", "db:\n  password: abcd", true],
  [".netrc", "machine a.test login etl password abcd", true],
  ["etl.keytab", "\x05\x02\0", true],
  ["job.py", 'spark.conf.set("fs.s3a.secret.key", "abcd")', true],
  [".git-credentials", "https://etl:abcd@git.test", true],
  ["a.properties", "db.password=my.json", true],
  [".pgpass", "db:5432:orders:etl:abcd", true],
  ["token", "abcd", true],
  ["jmxremote.password", "monitor abcd", true],
  ["login", "machine a.test\nlogin etl\npassword abcd", true],
  ["a.yaml", "users:\n- password: abcd", true],
  ["a.yaml", "- name: DB_PASSWORD\n  value: abcd", true],
  ["kubeconfig", "user:\n  client-key-data: LS0tLS1CRUdJTg==", true],
  ["application.conf", "db { password = abcd }", true],
  ["settings.xml", "<server><password>abcd</password></server>", true],
  ["log4j2.xml", '<Property name="token">abcd</Property>', true],
  ["a.sh", "export A=1 DB_PASSWORD=abcd", true],
  ["a.properties", "db.pwd=abcd", true],
  ["odbc.txt", "Server=db;Uid=etl;Pwd=abcd;", true],
  ["a.json", '{"db":{"pwd":"abcd"}}', true],
  ["a.yaml", "dbPwd: abcd", true],
  ["a.sh", "PWD=/data\nOLDPWD=..\npwd=$(pwd)", false],
  ["pgpass.conf", "db:7000:orders:etl:abcd", true],
  ["logins", "# Ours.\ndb.test:5432:*:etl:abcd", true],
  ["hosts.txt", "db.test:5432\n00:11:22:33:44:55", false],
  ["a.properties", "ssl.key.passphrase=$ecret", true],
  ["a.properties", "basic.auth.user.info=key:abcd", true],
  ["a.properties", "url=jdbc:oracle:thin:etl/abcd@db.test:1521/orders", true],
  ["keys.csv", `Access key ID,Secret access key\nAKIA${"A".repeat(16)},abcd`, true],
  ["job.py", 'read.option("password", "abcd")', true],
  ["job.py", 'os.environ["AWS_SECRET_ACCESS_KEY"] = "abcd"', true],
  ["job.py", 'password: str = "abcd"', true],
  ["job.sql", "CREATE TABLE a USING jdbc OPTIONS (user 'etl', password 'abcd')", true],
  ["job.py", 'pad_token = "[PAD]"\nurl = f"https://{user}:{password}@a.test"\ntoken_column = "words"', false],
  [
    "hive-site.xml",
    "<!-- The password is kept\nin a key store. -->\n<description>\npassword to use</description>",
    false,
  ],
  ["job.py", 'password = os.environ["PASSWORD"]\ndf.select("token", "count")\nf(token=token)', false],
  ["spark-env.sh", '# The token is renewed.\nexport DB_PASSWORD="$(cat /run/db)"\nexport TOKEN=$OTHER', false],
  ["core-site.xml", xml("hadoop.security.credential.provider.path", "jceks://file/a.jceks"), false],
  ["log4j2.properties", "logger.token.name = a.b.Tokens\nlogger.token.level = warn", false],
])("a credential in %s, %j: %s", ([name, text, holds]) => {
  const forms = [Buffer.from(text), Buffer.from(`\uFEFF${text}`), Buffer.from(`\uFEFF${text}`, "utf16le")];
  expect(forms.map((bytes) => holdsCredential(name, bytes))).toEqual([holds, holds, holds]);
});

it("knows a private key in DER, and takes no public key for one", () => {
  const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 });
  const ec = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const pairs = [rsa, ec, generateKeyPairSync("ed25519")];
  const locked = { cipher: "aes-256-cbc", passphrase: "a" };
  const secret = [
    rsa.privateKey.export({ format: "der", type: "pkcs1" }),
    ec.privateKey.export({ format: "der", type: "sec1" }),
    ...pairs.flatMap(({ privateKey }) =>
      [{}, locked].map((more) => privateKey.export({ format: "der", type: "pkcs8", ...more })),
    ),
  ];
  const open = pairs.map(({ publicKey }) => publicKey.export({ format: "der", type: "spki" }));
  expect([...secret, ...open].filter((bytes) => holdsCredential("client.der", bytes))).toEqual(secret);
});

it("takes Spark's keys from the JVM's options, below all else", () => {
  const env = {
    JAVA_TOOL_OPTIONS: "-Dspark.a=tool -Dspark.b=tool",
    JDK_JAVA_OPTIONS: "-Dspark.b=jdk -Dspark.c=jdk",
    SPARK_SUBMIT_OPTS: String.raw`-Xmx1g -Dspark.c='a b' "-Dspark.d=c d" -Dspark.e=x\ y=z -Dspark.f=1 -Dspark.g=1 -Dother=1 -Dspark.master=local`,
    _JAVA_OPTIONS: "-Dspark.f=last",
  };
  const { settings, notes } = decideSettings({ flags: {}, conf: [["spark.g", "conf"]], files: [], env });
  expect([[...settings].map(([key, { value }]) => `${key} ${value}`), notes]).toEqual([
    ["spark.a tool", "spark.b jdk", "spark.c a b", "spark.d c d", "spark.e x y=z", "spark.f last", "spark.g conf"],
    [],
  ]);
});

it("knows a keytab and a ticket cache by their first bytes", () => {
  const starts = ["0502000000470002", "0504000c00010008", "504b030414000000"];
  expect(starts.map((hex) => holdsCredential("a.bin", Buffer.from(hex, "hex")))).toEqual([true, true, false]);
});

it.for([
  "export JAVA_HOME=/mine TZ=UTC",
  'JAVA_HOME="/mine,\\\n/other"\nTZ=UTC',
  "if true; then\n  TZ=UTC\n  export JAVA_HOME=/mine; fi",
  "[ -d / ] && export JAVA_HOME=/mine\nTZ=UTC # no new line",
  ". ./sibling.sh",
  "JAVA_HOME=/mine # as on this laptop\nTZ=UTC",
])("leaves a pod its own Java, and all else that spark-env.sh sets, after %j", async (given, test) => {
  const workspace = new Workspace(test, {
    "spark-env.sh": scriptForPods(given).script,
    "sibling.sh": "JAVA_HOME=/mine TZ=UTC",
  });
  const line = 'set -a; . ./spark-env.sh; bash -c "echo \\$JAVA_HOME \\$TZ"';
  expect(await workspace.start("bash", ["-c", line], { JAVA_HOME: "/pod" }).ended).toMatchObject({
    out: "/pod UTC\n",
    err: "",
  });
});

describe.concurrent("submit", () => {
  it("into a queue puts node selectors where Kueue reads them, and refuses what it refuses elsewhere", async (test) => {
    const workspace = new Workspace(test);
    const submit = (flags: string) =>
      workspace.run(`submit --dry-run -o json --image spark --kueue-queue batch ${flags} local:///job.py`);
    const { out, err } = await submit("--conf spark.kubernetes.node.selector.pool=a");
    const { nodeSelector, driver, executor } = JSON.parse(out).spec ?? JSON.parse(out).items[0].spec;
    expect([err, nodeSelector, driver.nodeSelector, executor.nodeSelector]).toEqual([
      "",
      undefined,
      { pool: "a" },
      { pool: "a" },
    ]);
    expect(await submit("--num-executors 0")).toMatchObject({
      code: 1,
      err: expect.stringContaining("no task could run"),
    });
  });

  it("runs spark-env.sh from its own folder, and says which variables stay behind", async (test) => {
    const workspace = new Workspace(test, {
      "conf/spark-env.sh": 'export HADOOP_CONF_DIR="$(dirname "${BASH_SOURCE[0]}")/../hadoop"',
      "conf/core-site.xml": xml("hadoop.security.authentication", "kerberos"),
      "hadoop/hdfs-site.xml": "<configuration/>",
    });
    const { spec, err } = await dryRun(workspace, "", { SPARK_CONF_DIR: "conf", HADOOP_PROXY_USER: "etl" });
    expect([spec.hadoopConfigMap, err]).toEqual([
      expect.any(String),
      expect.stringMatching(/your ticket.*use --proxy-user/s),
    ]);
    expect((await dryRun(workspace, "", { HADOOP_CONF_DIR: "gone" })).err).toContain("gone, which does not exist");
  });

  it.for(["\r\n", "\r"])("reads a conf folder with %j for line ends, and invisible characters", async (end, test) => {
    const workspace = new Workspace(test, {
      "conf/spark-env.sh": ["HADOOP_USER_NAME=e\\", "tl", "TZ=UTC", ""].join(end),
      "conf/hive-site.xml": "<!-- pasted\u200B -->",
    });
    const { spec, err } = await dryRun(workspace, "", { SPARK_CONF_DIR: "conf" });
    expect([spec.driver.envVars.SPARK_USER, err]).toEqual([
      "etl",
      expect.stringContaining("hive-site.xml, spark-env.sh go along"),
    ]);
  });

  it("refuses a template file that holds no pod", async (test) => {
    const workspace = new Workspace(test, {
      "pod.yaml": "kind: PodTemplate\nmetadata: {name: a}\ntemplate: {spec: {}}",
    });
    const line = "submit --dry-run -c spark.kubernetes.driver.podTemplateFile=pod.yaml local:///job.py";
    expect(await workspace.refusal(line)).toContain("with kind: Pod");
  });

  it.for([
    "--queue night -c spark.kubernetes.driver.scheduler.name=volcano -c spark.kubernetes.executor.scheduler.name=volcano",
    '-c spark.kubernetes.driver.pod.featureSteps=org.apache.spark.deploy.k8s.features.VolcanoFeatureStep -c spark.kubernetes.scheduler.volcano.podGroupTemplateJson={"spec":{"queue":"night"}}',
  ])("finds Volcano's queue in %s", async (flags, test) => {
    const { spec, err } = await dryRun(new Workspace(test), flags);
    expect([spec.batchScheduler, spec.batchSchedulerOptions, err]).toEqual(["volcano", { queue: "night" }, ""]);
  });

  it("warns of a credential in a file that it uploads", async (test) => {
    const workspace = new Workspace(test, { "key.json": '{"client_secret": "abcd"}', "words.txt": "secret words" });
    expect((await dryRun(workspace, "--files key.json,words.txt")).err).toMatch(
      /^warning: \S*key.json has a credential[^\n]*\n$/,
    );
  });

  it("hands the submitter's name on, and says what of a Hadoop login cannot go along", async (test) => {
    const workspace = new Workspace(test, {
      "simple/core-site.xml": `<!-- ${xml("hadoop.security.authentication", "kerberos")} -->`,
      "secure/core-site.xml": xml("hadoop.security.authentication", "kerberos"),
      "etl.keytab": "k",
    });
    const named = await dryRun(workspace, "", { HADOOP_USER_NAME: "etl", HADOOP_CONF_DIR: "simple" });
    expect([named.spec.driver.envVars, named.err]).toEqual([
      { HADOOP_USER_NAME: "etl", SPARK_USER: "etl" },
      expect.not.stringMatching(/Hadoop/),
    ]);
    expect((await dryRun(workspace, "", { HADOOP_CONF_DIR: "simple" })).err).toContain("as the user spark");
    expect((await dryRun(workspace, "", { HADOOP_CONF_DIR: "secure" })).err).toContain("your ticket does not go along");
    expect(
      (await dryRun(workspace, "--principal etl --keytab etl.keytab", { HADOOP_CONF_DIR: "secure" })).err,
    ).not.toContain("ticket");
  });

  it("takes the submitter's pod name for the driver's only in cluster mode", async (test) => {
    const nameIn = async (mode: string) =>
      (await dryRun(new Workspace(test), `--deploy-mode ${mode} -c spark.kubernetes.driver.pod.name=worker-0`)).spec
        .driver?.podName;
    expect([await nameIn("cluster"), await nameIn("client")]).toEqual(["worker-0", undefined]);
  });

  it("turns Volcano's feature step and PodGroup template into fields", async (test) => {
    const workspace = new Workspace(test, {
      "group.yaml": "spec: {queue: night, minMember: 1, minResources: {cpu: '4'}}",
      "gang.yaml": "spec: {minMember: 3}",
    });
    const steps = ["driver", "executor"].map(
      (role) => `-c spark.kubernetes.${role}.pod.featureSteps=org.apache.spark.deploy.k8s.features.VolcanoFeatureStep`,
    );
    const flags = `${steps.join(" ")} -c spark.kubernetes.scheduler.name=volcano -c spark.kubernetes.scheduler.volcano.podGroupTemplateFile=`;
    const { spec, err } = await dryRun(workspace, `${flags}group.yaml`);
    expect([spec.batchScheduler, spec.batchSchedulerOptions, spec.sparkConf, err]).toEqual([
      "volcano",
      { queue: "night", resources: { cpu: "4" } },
      undefined,
      "",
    ]);
    expect(await workspace.refusal(`submit --dry-run ${flags}gang.yaml local:///job.py`)).toContain(
      "gang.yaml sets minMember",
    );
  });

  it("writes a lifetime that outlasts the operator's default for --ttl never", async (test) => {
    expect((await dryRun(new Workspace(test), "--ttl never")).spec.timeToLiveSeconds).toBeGreaterThan(
      50 * 365 * 86_400,
    );
  });
});
