import { cpSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, expect, inject } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { run } from "../../dev/machine/commands.ts";
import { Credentials } from "../../src/kube/credentials.ts";
import { installOperator } from "../e2e/install-operator.ts";
import type { Workspace } from "../support/workspace.ts";
import { removeInstall, scratchFolder } from "./bare-cluster.ts";

/** Installs the operator, and an Airflow with these DAG files, for the tests of one file. */
export async function useAirflow(venv: string, ...dags: string[]) {
  const home = scratchFolder();
  const { kubeconfig } = inject("cluster");
  const { server } = await new Credentials({ kubeconfig }).context();
  const program = join(venv, "bin/airflow");
  const env = {
    AIRFLOW_HOME: home,
    AIRFLOW__CORE__LOAD_EXAMPLES: "false",
    AIRFLOW__KUBERNETES_EXECUTOR__IN_CLUSTER: "false",
    // Airflow's modules are compiled on first import, and the bytecode must be kept.
    PYTHONDONTWRITEBYTECODE: "",
    PATH: [home, dirname(process.execPath), process.env.PATH].join(delimiter),
    AIRFLOW_CONN_KUBERNETES_DEFAULT: JSON.stringify({
      conn_type: "kubernetes",
      extra: { kube_config_path: kubeconfig },
    }),
    AIRFLOW_CONN_SPARK_DEFAULT: JSON.stringify({
      conn_type: "spark",
      host: `k8s://${server.origin}`,
      extra: { "deploy-mode": "cluster", namespace: "default" },
    }),
  };

  /** Gives whether the command succeeded, and all that it printed. */
  async function airflow(...args: string[]) {
    const output = await run("sh", ["-c", '"$0" "$@" 2>&1; echo "exit $?"', program, ...args], { env });
    return { isOk: output.endsWith("exit 0\n"), output };
  }

  beforeAll(async () => {
    for (const [at, file] of dags.entries()) cpSync(file, join(home, `dags/${at}.py`));
    symlinkSync(BUNDLE, join(home, "spark-submit"));
    await installOperator(inject("cluster"));
    for (const command of ["db migrate", "dags reserialize"])
      expect(await airflow(...command.split(" "))).toMatchObject({ isOk: true });
  });
  afterAll(removeInstall);

  const dagTest = (id: string, conf: object) => ["dags", "test", id, "--conf", JSON.stringify(conf)];
  return {
    runDag: (id: string, conf: object) => airflow(...dagTest(id, conf)),
    startDag: (workspace: Workspace, id: string, conf: object) => workspace.start(program, dagTest(id, conf), env),
  };
}
