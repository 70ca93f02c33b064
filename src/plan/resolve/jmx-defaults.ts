// What the JMX exporter gets when a manifest gives it nothing. The metric names are those that Kubeflow's users have
// on their dashboards.

export const JMX_SINK = [
  "*.sink.jmx.class=org.apache.spark.metrics.sink.JmxSink",
  "driver.source.jvm.class=org.apache.spark.metrics.source.JvmSource",
  "executor.source.jvm.class=org.apache.spark.metrics.source.JvmSource",
  "",
].join("\n");

/** Spark names each bean `<namespace>.<application>.<driver or executor id>.<metric>`. */
function rule(instance: string, metric: string, attribute: "Value" | "Count", name: string, labels = {}): object {
  return {
    pattern: String.raw`metrics<name=([^.]+)\.(\S+?)\.${instance}\.${metric}(?:, type=\w+)?><>${attribute}`,
    name,
    type: attribute === "Count" ? "COUNTER" : "GAUGE",
    labels: { app_namespace: "$1", app_id: "$2", ...labels },
  };
}

const REST = String.raw`([^\s,]+)`;
const driver = rule.bind(undefined, "driver");
const executor = (metric: string, attribute: "Value" | "Count", name: string): object =>
  rule(String.raw`(\d+)`, metric, attribute, name, { executor_id: "$3" });

const rules = [
  driver(String.raw`(BlockManager|DAGScheduler|jvm|LiveListenerBus)\.${REST}`, "Value", "spark_driver_$3_$4"),
  driver(String.raw`\S+\.StreamingMetrics\.streaming\.${REST}`, "Value", "spark_streaming_driver_$3"),
  driver(String.raw`spark\.streaming\.(\S+)\.${REST}`, "Value", "spark_structured_streaming_driver_$4", {
    query_name: "$3",
  }),
  driver(
    String.raw`(DAGScheduler|HiveExternalCatalog|CodeGenerator|LiveListenerBus)\.${REST}`,
    "Count",
    "spark_driver_$3_$4_count",
  ),
  executor(String.raw`executor\.${REST}`, "Value", "spark_executor_$4"),
  executor(String.raw`(jvm|NettyBlockTransfer)\.${REST}`, "Value", "spark_executor_$4_$5"),
  executor(String.raw`executor\.${REST}`, "Count", "spark_executor_$4_count"),
  executor(String.raw`(HiveExternalCatalog|CodeGenerator)\.${REST}`, "Count", "spark_executor_$4_$5_count"),
];

/** JSON, which the exporter reads as YAML. */
export const JMX_RULES = JSON.stringify({ lowercaseOutputName: true, rules }, undefined, 1);
