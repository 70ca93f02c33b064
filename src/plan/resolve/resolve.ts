import type { Application } from "../../api/application.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { Conf, K8S } from "../../spark/conf-layers.ts";
import { languageOf, SCRIPT_RUNNERS } from "../../spark/job-file-uris.ts";
import { MEMORY_KEYS, memorySum, raisedKey } from "../../spark/memory.ts";
import { isSparkSize, MIB, parseSize, toMebibytes } from "../../spark/units.ts";
import { isAtLeast } from "../../spark/version.ts";
import type { Profile } from "../kind-profile.ts";
import type { RenderContext } from "../operator-settings.ts";
import { resolveBatchScheduler } from "./batch-scheduler.ts";
import { setDefaultAccount, setDefaultLayers, setExecutorDefaults, setRequiredLayer } from "./built-in-conf.ts";
import { resolveComet } from "./comet.ts";
import { mergeWithDefault } from "./default-template.ts";
import { copyOverwrittenFields } from "./executor-template-fields.ts";
import { setFieldLayer } from "./fields-to-spark-keys.ts";
import { exposesMetrics, resolveExporter } from "./monitoring.ts";
import type { Resolved, ResolvedRole } from "./resolved.ts";
import { resolveRunOn, setRunOnDefaults } from "./run-on.ts";
import { mainFormatOf, resolveRunner } from "./runner.ts";

export const DEFAULTS_FILE = "spark-defaults.conf";

/** The heap goes into -Xmx as it is written, and the JVM reads fewer forms than Spark. */
const isJvmSize = (text: string): boolean => /^\d+[kmgt]$/i.test(text);

function normalizeSizes(conf: Conf): void {
  for (const [key, bareUnit] of MEMORY_KEYS) {
    const text = conf.get(key) ?? "";
    const bytes = parseSize(text, bareUnit);
    const isFine = /^spark\.(driver|executor)\.memory$/.test(key) ? isJvmSize(text) : isSparkSize(text);
    if (bytes !== undefined && !isFine) conf.rewrite(key, `${toMebibytes(bytes)}m`);
  }
}

/** Spark before 4.1 leaves the placeholders in an executor's labels and image unfilled. */
function fillPlaceholders(conf: Conf, { attempt }: RenderContext, sparkVersion = ""): void {
  for (const [, { key, value }] of conf.under(`${K8S}.executor.label.`))
    conf.rewrite(key, value.replaceAll("{{APP_ID}}", attempt.sparkAppId));
  for (const key of [`${K8S}.container.image`, `${K8S}.executor.container.image`])
    conf.rewrite(key, conf.get(key)?.replaceAll("{{SPARK_VERSION}}", () => sparkVersion) ?? "");
}

/** In MiB. As in Kubeflow, `2g` is a size and a bare number is bytes. */
function parseMemoryLimit(text: string | undefined): number | undefined {
  const bytes = parseSize(text ?? "", 1) ?? parseQuantity(text ?? "");
  return bytes === undefined ? undefined : Math.ceil(bytes / MIB);
}

function mainOf(spec: Application["spec"]): Resolved["main"] {
  const file = spec.mainApplicationFile.trim();
  const language = mainFormatOf(spec) ? "python" : languageOf(file);
  const className = language === "java" ? spec.mainClass?.trim() || undefined : SCRIPT_RUNNERS[language];
  return { language, file, className, args: spec.arguments ?? [], proxyUser: spec.proxyUser || undefined };
}

/** The layers that the administrator and the author write, and the memory that a retry has raised. */
function chosenLayers(application: Application, context: RenderContext, defaultsFile: Map<string, string>): Conf {
  const conf = new Conf();
  for (const [key, value] of Object.entries(context.settings.defaultConf))
    conf.set(key, value, { layer: "operator defaults" });
  for (const [key, value] of defaultsFile)
    conf.set(key, value.trim(), { layer: DEFAULTS_FILE, path: ["spec", "sparkConfigMap", key] });
  for (const [key, value] of Object.entries(application.spec.sparkConf ?? {})) {
    conf.set(key.trim(), value, { layer: "sparkConf", path: ["spec", "sparkConf", key] });
  }
  setFieldLayer(conf, application);
  for (const role of ROLES) {
    const { memoryLimit: _, ...sizes } = context.raisedMemory?.[role] ?? {};
    for (const [field, size] of Object.entries(sizes))
      conf.set(raisedKey(role, field), size, { layer: "raised after running out" });
  }
  return conf;
}

/** Lays all layers of configuration over each other. Nothing is refused here: the checks run on the result. */
export function resolve(
  application: Application,
  context: RenderContext,
  profile: Profile,
  defaultsFile: Map<string, string>,
): Resolved {
  const { metadata, spec } = application;
  const conf = chosenLayers(application, context, defaultsFile);
  const runner = resolveRunner(spec, context.settings.pythonIndex);
  const runOn = resolveRunOn(conf, application, context.server);
  const app = {
    ...context,
    metadata,
    profile,
    conf,
    main: mainOf(spec),
    runner,
    runOn,
    sparkVersion: spec.sparkVersion,
  };
  const { defaultTemplates } = context.settings;
  const pods = {
    driver: mergeWithDefault(defaultTemplates?.driver, spec, conf, "driver"),
    executor: mergeWithDefault(defaultTemplates?.executor, spec, conf, "executor"),
  };
  const templates = { driver: { template: pods.driver.template }, executor: { template: pods.executor.template } };
  copyOverwrittenFields(conf, spec);
  if (defaultTemplates) copyOverwrittenFields(conf, templates, "default pod template");
  setDefaultAccount(app, pods.driver.template);
  const exporter = resolveExporter(conf, application);
  const batch = profile.supportsGangScheduling ? context.settings.batch : undefined;
  const gangScheduling = batch && resolveBatchScheduler(conf, { metadata, spec: { ...spec, ...templates } }, batch);
  setDefaultLayers(app);
  setExecutorDefaults(app, pods.executor);
  const parameters = spec.firesteel?.parameters ?? {};
  if (runOn) setRunOnDefaults(conf, runOn, parameters);
  setRequiredLayer(app);
  normalizeSizes(conf);
  if (!isAtLeast(spec.sparkVersion, 4, 1)) fillPlaceholders(conf, context, spec.sparkVersion);
  const memory = {
    driver: memorySum(conf, "driver", spec.sparkVersion),
    executor: memorySum(conf, "executor", spec.sparkVersion),
  };
  const comet = resolveComet(conf, spec);

  const resolveRole = (role: Role): ResolvedRole => ({
    ...pods[role],
    memory: comet?.role === role ? comet.memory : memory[role],
    memoryLimit: parseMemoryLimit(context.raisedMemory?.[role]?.memoryLimit ?? spec[role]?.memoryLimit),
    exposesMetrics: exposesMetrics(spec, role),
  });
  return {
    ...app,
    comet,
    exporter,
    gangScheduling,
    roles: { driver: resolveRole("driver"), executor: resolveRole("executor") },
    volumes: spec.volumes ?? [],
    uploads: spec.firesteel?.uploads ?? [],
    parameters,
    sparkConfigMap: spec.sparkConfigMap,
    hadoopConfigMap: spec.hadoopConfigMap,
    sparkUIOptions: spec.sparkUIOptions,
    driverIngressOptions: spec.driverIngressOptions,
    driverPodDisruptionBudget: context.settings.driverBudgets && spec.driverPodDisruptionBudget,
  };
}
