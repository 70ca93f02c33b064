import { describe, expect, it } from "vitest";
import { inProject } from "../../dev/machine/paths.ts";
import { Namespace, reasonOf, until } from "../support/cluster.ts";
import { Workspace } from "../support/workspace.ts";
import { useAirflow } from "./airflow.ts";
import { airflowSparkEnvironment } from "./python-environments.ts";

const { runDag, startDag } = await useAirflow(
  await airflowSparkEnvironment(),
  inProject("examples/airflow/spark_submit_pi.py"),
);
const ns = new Namespace("default");

describe("Airflow's SparkSubmitOperator, with firesteel as spark-submit", () => {
  it("passes the task of a job that succeeds", async () => {
    const { isOk, output } = await runDag("spark_submit_pi", { name: "daily-pi", tasks: "2" });
    expect(output).toMatch(/Identified spark driver pod: daily-pi-driver.*Pi is roughly 3\.14/s);
    expect(isOk, output).toBe(true);
  });

  it("fails the task of a job that fails, and shows why", async () => {
    const { isOk, output } = await runDag("spark_submit_pi", { name: "broken-pi", tasks: "many" });
    expect(output).toMatch(/broken-pi FAILED: JobFailed.*exit code: 1 .*Task failed with exception/s);
    expect(output).toContain("ValueError: invalid literal for int()");
    expect(isOk).toBe(false);
  });

  it("stops the job when its task is killed", async (test) => {
    const workspace = new Workspace(test);
    const script =
      "import time\nfrom pyspark import SparkContext\nSparkContext().range(9).count()\nprint('at work', flush=True)\ntime.sleep(900)\n";
    const task = startDag(workspace, "spark_submit_pi", {
      name: "endless",
      file: workspace.save("endless.py", script),
    });
    await task.prints(/at work/);
    task.child.kill("SIGTERM");
    await task.prints(/Deleted driver pod endless-driver/);
    expect(reasonOf(await ns.appIn("endless", "FAILED"))).toBe("DriverDeleted");
    await until(async () => expect(await ns.list("Pod", "sparkoperator.k8s.io/app-name=endless")).toEqual([]));
  });
});
