import { RUNNER_DIR, RUNNER_MAIN, TOKEN_VARIABLE } from "../../names-labels-and-paths.ts";
import { isConnectClient } from "../../resolve/run-on.ts";
import { append, type Step } from "./pod-builder.ts";

/** Python starts the runner with no entry point between them, so any image with Spark's client library will do. */
export const connectClient: Step = ({ spark }, app) => {
  if (!isConnectClient(app)) return;
  const { conf, main, runOn } = app;
  const python = conf.get("spark.pyspark.driver.python", "spark.pyspark.python") ?? "python3";
  spark.command = [python, `${RUNNER_DIR}/${RUNNER_MAIN}`];
  spark.args = [main.file, ...main.args];
  if (runOn?.token) append(spark, "env", [{ name: TOKEN_VARIABLE, ...runOn.token }]);
};
