import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { run } from "../../dev/machine/commands.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { job } from "../e2e/jobs.ts";
import { installOperator } from "../e2e/operator-release.ts";
import { Namespace, until } from "../support/cluster.ts";
import { airflowEnvironment } from "./airflow-environment.ts";
import { removeInstall, scratchFolder } from "./bare-cluster.ts";

afterAll(removeInstall);
const VENV = await airflowEnvironment();
const home = scratchFolder();
const space = new Namespace("default");

/** Gives whether the command succeeded, and all that it printed. */
async function airflow(...args: string[]) {
  const connection = { conn_type: "kubernetes", extra: { kube_config_path: inject("cluster").kubeconfig } };
  const env = {
    AIRFLOW_HOME: home,
    AIRFLOW__CORE__LOAD_EXAMPLES: "false",
    // Its modules are compiled as they are first imported, and must be kept.
    PYTHONDONTWRITEBYTECODE: "",
    AIRFLOW_CONN_KUBERNETES_DEFAULT: JSON.stringify(connection),
  };
  const output = await run("sh", ["-c", '"$0" "$@" 2>&1; echo "exit $?"', join(VENV, "bin/airflow"), ...args], { env });
  return { isOk: output.endsWith("exit 0\n"), output };
}

const runDag = (id: string, conf: object) => airflow("dags", "test", id, "--conf", JSON.stringify(conf));

beforeAll(async () => {
  cpSync(inProject("examples/airflow"), join(home, "dags"), { recursive: true });
  cpSync(join(import.meta.dirname, "airflow_sensor.py"), join(home, "dags/sensor.py"));
  await installOperator(inject("cluster"));
  for (const command of ["db migrate", "dags reserialize"])
    expect(await airflow(...command.split(" "))).toMatchObject({ isOk: true });
});

describe("Airflow's SparkKubernetesOperator", () => {
  it("runs a job, streams its log, and deletes it afterwards", async () => {
    const { isOk, output } = await runDag("spark_pi", { tasks: "2" });
    expect(output).toMatch(/\[spark-kubernetes-driver\] Pi is roughly 3\.14/);
    expect(isOk, output).toBe(true);
    await until(async () => expect(await space.list("SparkApplication")).toEqual([]));
  });

  it("fails the task of a job that fails, and shows why", async () => {
    const { isOk, output } = await runDag("spark_pi", { tasks: "many" });
    expect(output).toContain("ValueError: invalid literal for int()");
    expect(isOk).toBe(false);
  });
});

it.for([
  ["2", true, "Pi is roughly"],
  ["many", false, "Spark application failed with state: FAILED"],
] as const)("its sensor follows a job with the argument %s to its end", async ([argument, succeeds, words]) => {
  const name = `sensed-${argument}`;
  await space.apply(job(name, { arguments: [argument], driver: { configMaps: [] } }));
  const { isOk, output } = await runDag("sensor", { name });
  expect(output).toContain(words);
  expect(isOk).toBe(succeeds);
});
