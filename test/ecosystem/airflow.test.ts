import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { inProject } from "../../dev/machine/paths.ts";
import { job } from "../e2e/jobs.ts";
import { Namespace, until } from "../support/cluster.ts";
import { useAirflow } from "./airflow.ts";
import { airflowEnvironment } from "./python-environments.ts";

const DAGS = [inProject("examples/airflow/spark_pi.py"), join(import.meta.dirname, "airflow_sensor.py")];
const { runDag } = await useAirflow(await airflowEnvironment(), ...DAGS);
const ns = new Namespace("default");

describe("Airflow's SparkKubernetesOperator", () => {
  it("runs a job, streams its log, and deletes it afterwards", async () => {
    const { isOk, output } = await runDag("spark_pi", { tasks: "2" });
    expect(output).toMatch(/\[spark-kubernetes-driver\] Pi is roughly 3\.14/);
    expect(isOk, output).toBe(true);
    await until(async () => expect(await ns.list("SparkApplication")).toEqual([]));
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
] as const)(
  "Airflow's sensor follows a job with the argument %s to its end",
  async ([argument, succeeds, expected]) => {
    const name = `sensed-${argument}`;
    await ns.apply(job(name, { arguments: [argument], driver: { configMaps: [] } }));
    const { isOk, output } = await runDag("sensor", { name });
    expect(output).toContain(expected);
    expect(isOk).toBe(succeeds);
  },
);
