// What spark-submit takes from the machine that submits: its conf folder, its login and its own pod.
import { beforeAll, describe, expect, it } from "vitest";
import { buildBundle } from "../../../dev/build.ts";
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
