import { LABELS } from "../../api/labels.ts";
import { formatProperties, unicodeEscape } from "../../spark/properties.ts";
import {
  confMapName,
  DEFAULTS_RECORD_FILE,
  ENV_LOADER_FILE,
  metricsMapName,
  PROPERTIES_FILE,
  TEMPLATE_FILE,
  TEMPLATES_RECORD_FILE,
} from "../names-labels-and-paths.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { envLoader, executorTemplate, hasSparkEnv } from "./pod/executor.ts";
import { isMountedByTemplate } from "./pod/spark-keys-to-pod.ts";
import { runnerEntries } from "./runner-files.ts";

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
    .filter(({ key }) => !isMountedByTemplate(key))
    .map(({ key, value }): [string, string] => [key, value]);
  const { defaultConf, defaultTemplates } = app.settings;
  const defaults = formatProperties(Object.entries(defaultConf));
  return configMap(app, confMapName(app), {
    ...(defaults && { [DEFAULTS_RECORD_FILE]: defaults }),
    ...(defaultTemplates && { [TEMPLATES_RECORD_FILE]: JSON.stringify(defaultTemplates) }),
    [PROPERTIES_FILE]: formatProperties(settings.sort(([a], [b]) => (a < b ? -1 : 1))),
    ...(!app.runOn && { [TEMPLATE_FILE]: asYamlSafeJson(executorTemplate(app)) }),
    ...(hasSparkEnv(app) && { [ENV_LOADER_FILE]: envLoader(app) }),
    ...Object.fromEntries(runnerEntries(app).map(({ key, text }) => [key, text])),
  });
}

export function configMaps(app: Resolved): Child[] {
  const files = app.exporter?.files ?? {};
  const metrics = Object.keys(files).length > 0 ? [configMap(app, metricsMapName(app), files)] : [];
  return [confMap(app), ...metrics];
}
