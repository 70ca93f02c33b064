import { createHash, randomBytes } from "node:crypto";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, expect, inject, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { kubectl, type Namespace, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { executorsOf, jobNamespace } from "./jobs.ts";

const IMAGE = "firesteel-spark:4.3.0";
const SMALL = `--image ${IMAGE} --service-account spark-operator-spark --num-executors 1 --properties-file ${inProject("examples/words/small.conf")}`;

/** A workspace whose kubeconfig context is in this namespace, with `firesteel` and `kubectl` on PATH. */
async function workspaceIn(ns: Namespace, test, files = {}) {
  const workspace = new Workspace(test, files);
  const config = JSON.parse(await kubectl(["config", "view", "--raw", "--flatten", "--output=json"]));
  config.contexts[0].context.namespace = ns.name;
  symlinkSync(BUNDLE, join(workspace.folder, "firesteel"));
  workspace.env.KUBECONFIG = workspace.save("kubeconfig", JSON.stringify(config));
  workspace.env.PATH = [workspace.folder, dirname(inject("cluster").kubectl), workspace.env.PATH].join(delimiter);
  return workspace;
}

describe.concurrent("the command line, with real Spark", () => {
  it("follows the tutorial to the same answer on this machine, on the cluster and from a schedule", async (test) => {
    const ns = await jobNamespace(test);
    const before = await ns.contents();
    const workspace = await workspaceIn(ns, test);
    cpSync(inProject("examples/words"), workspace.folder, { recursive: true });
    const page = readFileSync(inProject("docs/tutorial.md"), "utf8");
    const script = [...page.matchAll(/```sh\n(.*?)```/gs)].map(([, block]) => block).join("");
    const { code, out, err } = await workspace.start("bash", ["-euo", "pipefail", "-c", script], { IMAGE }).ended;
    expect(code, `${out.slice(-3000)}\n${err.slice(-3000)}`).toBe(0);
    expect(out.match(/^Most used.*/gm)).toEqual(Array(4).fill(/```text\n(.*)/.exec(page)?.[1]));
    expect(out).toMatch(/^words-now-1 +COMPLETED.*"state": "COMPLETED"/ms);
    expect(err).toMatch(/^note: Only a cluster can honour spark.kubernetes.driver.request.cores, /m);
    expect(err).not.toContain("\x1b");
    await until(async () => expect(await ns.contents()).toEqual(before));
  });

  it("runs all tasks in the driver with --driver-only", async (test) => {
    const workspace = await workspaceIn(await jobNamespace(test), test);
    const { code, out, err } = await workspace.run(
      `submit --name job --driver-only --image ${IMAGE} --service-account spark-operator-spark --conf spark.kubernetes.driver.request.cores=100m local:///opt/spark/examples/firesteel/src/pi.py`,
    );
    expect(code, err).toBe(0);
    expect(out).toMatch(/^Tasks ran on job-driver$/m);
  });

  it("brings an egg and the largest upload to the executors, and shows the job as it runs", async (test) => {
    const ns = await jobNamespace(test);
    const data = randomBytes(20 * 2 ** 20 - 2000);
    const workspace = await workspaceIn(ns, test, {
      "my job.py": readFileSync(join(import.meta.dirname, "jobs/attended.py")),
      "laid.py": 'NAME = ".big data"',
      ".big data": data,
    });
    await workspace.start("python3", ["-m", "zipfile", "-c", "laid.egg", "laid.py"]).ended;
    const submit = workspace.spawn([
      "submit",
      ...SMALL.split(" "),
      "--name=My Job",
      "--py-files=laid.egg",
      "--files=.big data",
      "my job.py",
    ]);
    await submit.prints(/^Stage 0: 1\/2 tasks, 1 running/m);

    const [{ settings }] = JSON.parse(await workspace.ok("explain my-job -o json")).applications;
    expect(settings.filter(({ layer }) => layer === "the job's own code")).toMatchObject([
      { key: "spark.sql.shuffle.partitions", value: "7", overrode: [{ value: "2", layer: "sparkConf" }] },
      { key: "spark.task.maxFailures", value: "2", overrode: [] },
    ]);
    expect(await workspace.ok("status my-job")).toMatch(/State: +RUNNING.*Executors\n.*\n1 +RUNNING/s);
    expect(await workspace.ok("logs my-job --executor 1")).toContain("Running task 1.0 in stage 0.0");
    expect((await workspace.ok("logs my-job --tail 3")).split("\n")).toHaveLength(4);

    const ui = workspace.spawn("ui my-job --port 0");
    const [url] = await ui.prints(/http:\S+/);
    expect(await (await fetch(url)).text()).toContain("My Job - Spark Jobs");
    const scripts = await Promise.all(
      [1, 2, 3].map(async () => (await fetch(`${url}static/vis-timeline-graph2d.min.js`)).text()),
    );
    expect([new Set(scripts).size, scripts[0].length > 100_000]).toEqual([1, true]);
    ui.child.kill("SIGINT");
    expect((await ui.ended).code).toBe(130);

    const [executor] = await executorsOf(ns);
    const jar = await ns.kubectl(
      "exec",
      "my-job-driver",
      "--",
      "base64",
      "/opt/spark/examples/firesteel/jars/firesteel-examples.jar",
    );
    await ns.kubectl("exec", executor.metadata.name, "--", "touch", "/tmp/free");
    expect(await submit.ended).toMatchObject({ code: 0, out: await ns.log("my-job-driver") });
    await submit.prints(new RegExp(`^DIGEST ${createHash("sha256").update(data).digest("hex")}$`, "m"));

    workspace.save("small.jar", Buffer.from(jar, "base64"));
    expect(await workspace.ok(`submit ${SMALL} --class firesteel.examples.Primes small.jar`)).toContain(
      "There are 78498 primes",
    );
  });

  it("streams the log through a retry, and returns the exit code, both locally and on the cluster", async (test) => {
    const manifest = application("fails", {
      mainApplicationFile: "fails.py",
      restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 2 },
      driver: { coreRequest: "100m", envVars: { WORD: "broken" } },
    });
    const script = 'import os\nprint("ValueError:", os.environ["WORD"], flush=True)\nos._exit(42)';
    const workspace = await workspaceIn(await jobNamespace(test), test, {
      "job/m.json": JSON.stringify(manifest),
      "job/fails.py": script,
    });
    const local = await workspace.run("submit --master local[1,2] -f job/m.json");
    expect(local).toMatchObject({
      code: 42,
      out: "ValueError: broken\n",
      err: expect.stringMatching(/Only a cluster can honour .*spec.restartPolicy/),
    });

    const { code, out, err } = await workspace.run("submit -f job/m.json");
    expect([code, out.match(/^ValueError: broken$/gm)?.length], err).toEqual([42, 2]);
    expect(err).toMatch(/fails PENDING_RERUN: .*fails FAILED: JobFailed/s);
    expect(await workspace.ok("logs fails --attempt 1")).toContain("ValueError: broken");
    expect(await workspace.ok("logs -f fails")).toContain("ValueError: broken");
    const unread = workspace.spawn("rerun fails");
    unread.child.stdout.destroy();
    expect(await unread.ended).toMatchObject({ code: 141, err: expect.stringContaining("Detached") });
  });
});
