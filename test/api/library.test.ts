// The npm package's library against a real API server and operator. The tests play the kubelet.
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, inject, it } from "vitest";
import { buildLibrary } from "../../dev/build.ts";
import { kubeconfigFor } from "../../dev/harness/operator-process.ts";
import { inProject } from "../../dev/machine/paths.ts";
import * as firesteel from "../../src/index.ts";
import { application, connect, schedule } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const { APPLICATION, CONNECT, SCHEDULE } = firesteel;

beforeAll(buildLibrary);

async function setUp(test) {
  const { harness } = await Harness.withOperator(test);
  const cluster = await firesteel.openCluster({ kubeconfig: inject("cluster").kubeconfig, namespace: harness.name });
  return { harness, cluster };
}

describe.concurrent("the library", () => {
  it("runs the example to a completed job, and again to a failed one, as docs/library.md shows", async (test) => {
    const { harness } = await Harness.withOperator(test);
    const workspace = new Workspace(test, { config: readFileSync(inject("cluster").kubeconfig) });
    await workspace.start(
      inject("cluster").kubectl,
      ["config", "set-context", "--current", `--namespace=${harness.name}`],
      {
        KUBECONFIG: "config",
      },
    ).ended;
    const runExample = async (exitCode: number) => {
      const program = workspace.start(process.execPath, [inProject("examples/library/run-job.ts")], {
        KUBECONFIG: "config",
      });
      const [, name] = await program.prints(/^SUBMITTED: The driver pod (\S+)-driver/m);
      const driver = await harness.driver(name);
      await harness.report(driver, "running");
      await program.prints(/^RUNNING/m);
      await harness.report(driver, exitCode);
      return { driver, ...(await program.ended) };
    };
    const first = await runExample(0);
    expect(first.code).toBe(0);
    const second = await runExample(3);
    expect([first, second].map(({ driver }) => driver.metadata.name)).toEqual([
      "typescript-pi-driver",
      expect.stringMatching(/^typescript-pi-\w+-driver$/),
    ]);
    expect(second.code).toBe(3);
    const page = readFileSync(inProject("docs/library.md"), "utf8");
    const lastLine = (text: string) => text.trimEnd().split("\n").at(-1);
    expect(lastLine(first.out)).toMatch(/^COMPLETED: /);
    expect(lastLine(second.out)).toMatch(/^FAILED: JobFailed: .*code 3/);
    for (const { out } of [first, second]) expect(page).toContain(`\n${lastLine(out)}\n`);
  });

  it("uploads files, and throws a class for each state in which an operation cannot be done", async (test) => {
    const { harness, cluster } = await setUp(test);
    const job = application("job", { mainApplicationFile: firesteel.uploadUri("job.py") });
    const files = new Map([["job.py", Buffer.from("print(1)")]]);
    await expect(firesteel.submit(cluster, APPLICATION, job, { files, capBytes: 1 })).rejects.toThrow(
      firesteel.Forbidden,
    );
    const found = await firesteel.submit(cluster, APPLICATION, job, { files });
    expect(found).toMatchObject({ uploadBytes: 8, object: { spec: { timeToLiveSeconds: 86_400 } } });
    const driver = await harness.driver("job");

    await expect(firesteel.submit(cluster, APPLICATION, job)).rejects.toThrow(firesteel.AlreadyExists);
    await expect(firesteel.rerun(cluster, "job")).rejects.toThrow(firesteel.StillRunning);
    const run = await firesteel.findRun(cluster, "job");
    await expect(firesteel.locateUi(cluster, run)).rejects.toThrow(firesteel.NotReady);
    const stop = new AbortController();
    const following = firesteel.follow(cluster, found, { signal: stop.signal, onState: () => stop.abort() });
    await expect(following).rejects.toThrow(firesteel.Aborted);

    await harness.report(driver, 7);
    const ended = await firesteel.follow(cluster, found);
    expect([firesteel.stateOf(ended.status), firesteel.exitCodeOf(ended)]).toEqual(["FAILED", 7]);
    await expect(firesteel.suspend(cluster, "job")).rejects.toThrow(firesteel.AlreadyEnded);
    await cluster.delete(found);
    await expect(firesteel.follow(cluster, found)).rejects.toThrow(firesteel.NotFound);
  });

  it("submits, lists and finds every kind, and runs and suspends a schedule", async (test) => {
    const { harness, cluster } = await setUp(test);
    await firesteel.submit(cluster, SCHEDULE, schedule("yearly", { schedule: "@yearly" }));
    await firesteel.submit(cluster, CONNECT, connect("server"));
    const run = await firesteel.waitForRun(cluster, await firesteel.runNow(cluster, "yearly"));
    expect(run.object.metadata.name).toBe("yearly-now-1");
    const names = (await cluster.listAll()).flat().map(({ kind, object }) => `${kind.id}/${object.metadata.name}`);
    expect(names).toEqual(["application/yearly-now-1", "schedule/yearly", "connect/server"]);
    expect((await cluster.find("server")).kind).toBe(CONNECT);
    expect((await firesteel.suspend(cluster, "yearly")).hasChanged).toBe(true);
    expect((await firesteel.suspend(cluster, "yearly")).hasChanged).toBe(false);
    await harness.driver("yearly-now-1");
    const { explanation } = await firesteel.explainLive(cluster, "yearly-now-1");
    expect(explanation?.settings.map(({ key }) => key)).toContain("spark.app.name");
  });

  it("throws a class for each way in which the cluster refuses", async (test) => {
    const { harness, cluster } = await setUp(test);
    await harness.apply(application("job"));
    const missing = await cluster.get(APPLICATION, "jop").catch((error) => error);
    expect(missing).toBeInstanceOf(firesteel.NotFound);
    expect(missing).toMatchObject({ name: "NotFound", message: expect.stringContaining("did you mean job?") });
    await expect(cluster.find("pod/job")).rejects.toThrow(firesteel.Invalid);
    await expect(firesteel.submit(cluster, APPLICATION, application("odd", { colour: 1 }))).rejects.toThrow(
      firesteel.Invalid,
    );

    const workspace = new Workspace(test);
    let saved = 0;
    const as = (config: string) =>
      firesteel.openCluster({ kubeconfig: workspace.save(`config-${saved++}`, config), namespace: harness.name });
    const operator = await as(kubeconfigFor(inject("operator")));
    const refusal = await firesteel.submit(operator, SCHEDULE, schedule("nightly")).catch((error) => error);
    expect(refusal).toBeInstanceOf(firesteel.Forbidden);
    expect(refusal).toMatchObject({ code: 403, message: expect.stringContaining("cannot create resource") });
    const unknown = await as(kubeconfigFor({ ...inject("operator"), token: "wrong" }));
    await expect(unknown.list(APPLICATION)).rejects.toThrow(firesteel.Unauthorized);
    const down = await as(kubeconfigFor({ ...inject("operator"), server: "https://127.0.0.1:1" }));
    await expect(down.list(APPLICATION)).rejects.toThrow(firesteel.Unavailable);
    await expect(firesteel.openCluster({ kubeconfig: `${workspace.folder}/none` })).rejects.toThrow(firesteel.Invalid);
  });
});
