import { clientTool } from "../../dev/cluster/clients.ts";
import { type ClusterAccess, clientEnvironment } from "../../dev/cluster/cluster.ts";
import { CHART } from "../../dev/generators/manifests.ts";
import { run } from "../../dev/machine/commands.ts";

/** Where the test of alerts starts its receivers. */
export const RECEIVERS_NAMESPACE = "receivers";

export const installOperator = (cluster: ClusterAccess, ...flags: string[]) => installChart(cluster, CHART, ...flags);

/** Installs or upgrades a chart, and waits until its pods are ready. */
export async function installChart(cluster: ClusterAccess, chart: string, ...flags: string[]) {
  const host = `receiver.${RECEIVERS_NAMESPACE}.svc.cluster.local`;
  const mail = { type: "email", host, port: 2525, tls: "none", from: "spark@example.test", to: ["team@example.test"] };
  const values = {
    alerts: { receivers: { hook: { type: "webhook", secret: "hook" }, mail } },
    spark: {
      jobNamespaces: ["", "default"],
      // Only the fast JIT compiler: on two cores this nearly halves the time of a short job.
      defaultConf: Object.fromEntries(
        ["driver", "executor"].map((role) => [
          `spark.${role}.defaultJavaOptions`,
          "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        ]),
      ),
    },
  };
  const release = ["spark-operator", chart, "--namespace=spark-operator", "--create-namespace"];
  await run(
    await clientTool("helm"),
    ["upgrade", "--install", ...release, "--values=-", "--wait", "--timeout=5m", ...flags],
    {
      env: clientEnvironment(cluster),
      input: JSON.stringify(values),
    },
  );
}
