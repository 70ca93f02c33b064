// The objects that a driver cannot run without.
import type { V1ServiceSpec } from "@kubernetes/client-node";
import { LABELS } from "../../api/labels.ts";
import { K8S } from "../../spark/conf.ts";
import { formatProperties, unicodeEscape } from "../../spark/properties.ts";
import {
  confMapName,
  DEFAULTS_RECORD_FILE,
  driverServiceName,
  ENV_LOADER_FILE,
  metricsMapName,
  PROPERTIES_FILE,
  TEMPLATE_FILE,
  TEMPLATES_RECORD_FILE,
} from "../names-and-paths.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { networkPolicy } from "./network-policy.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { expandedUnder, isForTemplate } from "./pod/conf-steps.ts";
import { envLoader, executorTemplate, hasSparkEnv } from "./pod/executor.ts";
import { driverClaims } from "./pod/volume-steps.ts";
import { driverPorts, GRPC_PORT } from "./ports.ts";

function configMap(app: Resolved, name: string, data: Record<string, string>): Child {
  const metadata = childMetadata(app, name, { labels: { [LABELS.created]: "true" } });
  return { apiVersion: "v1", kind: "ConfigMap", metadata, immutable: true, data };
}

/** Spark parses the template as YAML, which forbids some characters that JSON lets stand unescaped. */
function asYamlSafeJson(value: object): string {
  return JSON.stringify(value).replace(/[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape);
}

function confMap(app: Resolved): Child {
  const settings = app.conf
    .settings()
    .filter(({ key }) => !isForTemplate(key))
    .map(({ key, value }): [string, string] => [key, value]);
  const { defaultConf, defaultTemplates } = app.settings;
  const defaults = formatProperties(Object.entries(defaultConf));
  return configMap(app, confMapName(app), {
    ...(defaults && { [DEFAULTS_RECORD_FILE]: defaults }),
    ...(defaultTemplates && { [TEMPLATES_RECORD_FILE]: JSON.stringify(defaultTemplates) }),
    [PROPERTIES_FILE]: formatProperties(settings.sort(([a], [b]) => (a < b ? -1 : 1))),
    [TEMPLATE_FILE]: asYamlSafeJson(executorTemplate(app)),
    ...(hasSparkEnv(app) && { [ENV_LOADER_FILE]: envLoader(app) }),
  });
}

function headlessService(app: Resolved): Child<V1ServiceSpec> {
  const prefix = `${K8S}.driver.service`;
  const ownId = { [LABELS.sparkAppId]: app.attempt.sparkAppId };
  const families = app.conf.list(`${prefix}.ipFamilies`);
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: childMetadata(app, driverServiceName(app), {
      labels: { ...expandedUnder(app, `${prefix}.label.`), ...ownId },
      annotations: expandedUnder(app, `${prefix}.annotation.`),
    }),
    spec: {
      clusterIP: "None",
      // Executors must find the driver even while a sidecar or a probe keeps its pod from being ready.
      publishNotReadyAddresses: app.conf.get(`${prefix}.publishNotReadyAddresses`)?.toLowerCase() !== "false",
      selector: { ...ownId, [LABELS.role]: app.profile.driverRole },
      ports: driverPorts(app).map(({ name, port }) => ({
        name,
        port,
        targetPort: port,
        appProtocol: name === GRPC_PORT.name ? "grpc" : undefined,
      })),
      ipFamilyPolicy: app.conf.get(`${prefix}.ipFamilyPolicy`),
      ipFamilies: families.length > 0 ? families : undefined,
    },
  };
}

export function driverDependencies(app: Resolved): Child[] {
  const files = app.exporter?.files ?? {};
  const metrics = Object.keys(files).length > 0 ? [configMap(app, metricsMapName(app), files)] : [];
  return [confMap(app), ...metrics, headlessService(app), ...driverClaims(app), ...networkPolicy(app)];
}
