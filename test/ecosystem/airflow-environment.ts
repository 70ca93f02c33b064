import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../dev/machine/commands.ts";
import { inCache } from "../../dev/machine/paths.ts";
import { step } from "../../dev/machine/progress.ts";

const PACKAGES = ["apache-airflow==3.3.2", "apache-airflow-providers-cncf-kubernetes==12.0.0"];

/** The folder of a virtual environment with Airflow in it. */
export async function airflowEnvironment(): Promise<string> {
  const folder = inCache(`airflow-${PACKAGES.join("").replace(/\D/g, "")}`);
  // A virtual environment cannot be renamed, so a marker says that it is whole.
  if (existsSync(join(folder, "complete"))) return folder;
  await step("Installing Airflow, once", async () => {
    await run("python3", ["-m", "venv", "--clear", folder]);
    // Most of its modules are never imported, and compiling them all would double the time.
    await run(join(folder, "bin/pip"), ["install", "--quiet", "--no-compile", ...PACKAGES]);
  });
  writeFileSync(join(folder, "complete"), "");
  return folder;
}
