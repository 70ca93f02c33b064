import { join } from "node:path";
import { cachedSpark } from "../../src/cli/local/find-spark.ts";
import { SPARK_VERSION } from "../../src/spark/version.ts";
import { step } from "./progress.ts";
import { installPrograms } from "./requirements.ts";

/** Installs Spark as the product does for local runs, and gives its spark-submit. */
export async function localSpark(): Promise<string> {
  await installPrograms("java", "pip");
  const home = await step("Getting Spark for this machine", () =>
    cachedSpark(SPARK_VERSION, process.env, new AbortController().signal),
  );
  return join(home, "bin/spark-submit");
}
