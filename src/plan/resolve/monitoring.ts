import type { Application } from "../../api/application.ts";
import type { Spec } from "../../api/application-spec.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { type Conf, K8S, type Source } from "../../spark/conf-layers.ts";
import { METRICS_DIR } from "../names-labels-and-paths.ts";
import { JMX_RULES, JMX_SINK } from "./jmx-defaults.ts";
import type { Exporter } from "./resolved.ts";

export function exposesMetrics({ monitoring, firesteel }: Spec, role: Role): boolean {
  // A worker has none of the exporter's files, and its executors would share one port.
  if (role === "executor" && firesteel?.runOn) return false;
  return !!monitoring?.prometheus && !!monitoring[role === "driver" ? "exposeDriverMetrics" : "exposeExecutorMetrics"];
}

/** Adds the JMX exporter's keys to the conf, and gives what its pods need. */
export function resolveExporter(conf: Conf, { metadata, spec }: Application): Exporter | undefined {
  if (!spec.monitoring?.prometheus) return undefined;
  const { metricsProperties, metricsPropertiesFile, prometheus } = spec.monitoring;
  const port = prometheus.port ?? 8090;
  const source: Source = { layer: "field", path: ["spec", "monitoring"] };
  conf.set("spark.metrics.namespace", `${metadata.namespace}.${metadata.name}`, source);
  conf.set("spark.metrics.conf", metricsPropertiesFile || `${METRICS_DIR}/metrics.properties`, source);

  const agent = `-javaagent:${prometheus.jmxExporterJar}=${port}:${prometheus.configFile || `${METRICS_DIR}/prometheus.yaml`}`;
  for (const role of ROLES.filter((candidate) => exposesMetrics(spec, candidate))) {
    const key = `spark.${role}.extraJavaOptions`;
    conf.set(key, [conf.get(key), agent].filter(Boolean).join(" "), { ...source, layer: "set by the operator" });
    for (const [name, value] of Object.entries({ scrape: "true", port: String(port), path: "/metrics" })) {
      conf.set(`${K8S}.${role}.annotation.prometheus.io/${name}`, value, source);
    }
  }
  return {
    port,
    portName: prometheus.portName || "jmx-exporter",
    sharesFolder: [metricsPropertiesFile, prometheus.configFile, prometheus.jmxExporterJar].some((path) =>
      path?.startsWith(`${METRICS_DIR}/`),
    ),
    files: {
      ...(!metricsPropertiesFile && { "metrics.properties": metricsProperties || JMX_SINK }),
      ...(!prometheus.configFile && { "prometheus.yaml": prometheus.configuration || JMX_RULES }),
    },
  };
}
