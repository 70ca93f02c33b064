// The operator's flags that shape the objects it creates. `lint`, `explain` and `render` take them too, so that they
// show the same objects. Where Kubeflow has a flag, Firesteel's has the same name.
import type { V1PodTemplateSpec } from "@kubernetes/client-node";
import { type Command, InvalidArgumentError, Option } from "commander";
import * as z from "zod";
import { summarize } from "../api/finding.ts";
import { type RunPolicy, runPolicySchema } from "../api/firesteel-spec.ts";
import type { Role } from "../api/pod-spec.ts";
import { GUARDED_SERVICE_FIELDS, PLUGINS_SCHEDULER, type RenderSettings } from "../plan/operator-settings.ts";
import { checkDefaultTemplate } from "../plan/validate/default-template.ts";
import { splitList } from "../spark/job-file-uris.ts";
import { ceilingMiB } from "../spark/memory.ts";
import { fieldsParser, jsonParser, switchOption } from "./flags.ts";

/** A copy of a schema that refuses unknown fields at every level. */
function toStrict(schema: z.ZodType): z.ZodType {
  if (schema instanceof z.ZodOptional) return toStrict(schema.unwrap() as z.ZodType).optional();
  if (schema instanceof z.ZodArray) return z.array(toStrict(schema.element as z.ZodType));
  if (!(schema instanceof z.ZodObject)) return schema;
  return z.strictObject(
    Object.fromEntries(Object.entries<z.ZodType>(schema.shape).map(([name, field]) => [name, toStrict(field)])),
  );
}

const policyDefaults = (toStrict(runPolicySchema) as z.ZodType<RunPolicy>).refine(
  ({ onOutOfMemory }) => ceilingMiB(onOutOfMemory ?? {}) > 0,
  { path: ["onOutOfMemory", "maxMemory"], error: "write a size, such as 16g" },
);

function addSparkSetting(text: string, pairs: Record<string, string> = {}): Record<string, string> {
  const [, key, value = ""] = /^(spark\.[^=]+)=(.*)$/s.exec(text) ?? [];
  if (!key) throw new InvalidArgumentError("Write spark.some.key=value.");
  return { ...pairs, [key]: value };
}

function parseServiceFields(text: string): string[] {
  const fields = splitList(text);
  if (fields.every((field) => GUARDED_SERVICE_FIELDS.some((guarded) => guarded === field))) return fields;
  throw new InvalidArgumentError(`Write any of ${GUARDED_SERVICE_FIELDS.join(", ")}, with commas.`);
}

/** Every job's ConfigMap gets this URL. */
function parseIndexUrl(text: string): string {
  if (/^https?:\/\/[^\s/@]+(\/\S*)?$/.test(text)) return text;
  throw new InvalidArgumentError("Write a URL such as https://HOST/simple, and keep its login in the Secret.");
}

function templateOption(role: Role): Option {
  const option = new Option(`--default-${role}-pod-template <json>`, `a pod template below each ${role}'s own`);
  return option.argParser((text) => {
    const template = jsonParser(z.unknown(), '{"spec":{"nodeSelector":{"pool":"spark"}}}')(text);
    const findings = checkDefaultTemplate(template, role);
    if (findings.length > 0) throw new InvalidArgumentError(summarize(findings).replaceAll("The file ", "It "));
    return template;
  });
}

export interface RenderFlags {
  defaultDriverPodTemplate?: V1PodTemplateSpec;
  defaultExecutorPodTemplate?: V1PodTemplateSpec;
  defaultSparkConf?: Record<string, string>;
  defaultServiceAccount?: string;
  defaultPythonIndexUrl?: string;
  defaultPythonIndexSecret?: string;
  applicationDefaults?: RunPolicy;
  enableUiService: boolean;
  enableDriverPdb: boolean;
  enableNetworkPolicy: boolean;
  networkPolicyPeers?: object[];
  ingressUrlFormat?: string;
  ingressClassName?: string;
  ingressTls?: RenderSettings["ingress"]["tls"];
  ingressAnnotations?: Record<string, string>;
  allowedServiceFields?: string[];
  allowedIngressFields?: string[];
  enableBatchScheduler: boolean;
  defaultBatchScheduler?: string;
  kubeSchedulerNames: string[];
}

export function renderFlags(command: Command): void {
  const tls = z.array(z.object({ hosts: z.array(z.string()).optional(), secretName: z.string().optional() }));
  const selector = z
    .strictObject({ matchLabels: z.record(z.string(), z.string()), matchExpressions: z.array(z.looseObject({})) })
    .partial();
  // Strict, since the API server would drop a misspelt field, and a selector without it matches everything.
  const peers = z.array(
    z.strictObject({ podSelector: selector, namespaceSelector: selector, ipBlock: z.looseObject({}) }).partial(),
  );
  command
    .optionsGroup("Operator-wide settings:")
    .option(
      "--default-spark-conf <key=value>",
      "a Spark setting below every application's own (repeatable)",
      addSparkSetting,
    )
    .addOption(templateOption("driver"))
    .addOption(templateOption("executor"))
    .option("--default-service-account <name>", "the account of applications that name none")
    .option("--default-python-index-url <url>", "the package index of applications that name none", parseIndexUrl)
    .option("--default-python-index-secret <name>", "the Secret for that index, in each application's namespace")
    .option(
      "--application-defaults <json>",
      "defaults for spec.firesteel's timeouts, onDisruption, onOutOfMemory and alerts",
      fieldsParser(policyDefaults),
    )
    .addOption(switchOption("--enable-driver-pdb", "make the disruption budgets that applications ask for", true))
    .addOption(
      switchOption("--enable-network-policy", "let an application's pods be reached only by each other", false),
    )
    .option(
      "--network-policy-peers <json>",
      "and by these, on the UI and other served ports",
      jsonParser(peers, '[{"namespaceSelector":{"matchLabels":{"team":"ops"}}}]'),
    )
    .addOption(switchOption("--enable-ui-service", "make a Service for each Spark UI", true))
    .option("--ingress-url-format <url>", "make an Ingress for each Spark UI, such as {{$appName}}.spark.example")
    .option("--ingress-class-name <name>", "the class of those Ingresses")
    .option("--ingress-tls <json>", "their TLS", jsonParser(tls, '[{"hosts":["a.example"],"secretName":"tls"}]'))
    .option(
      "--ingress-annotations <json>",
      "their annotations",
      jsonParser(z.record(z.string(), z.string()), '{"key":"value"}'),
    )
    .option(
      "--allowed-service-fields <list>",
      `which of ${GUARDED_SERVICE_FIELDS.join(", ")} a server's or a cluster's Service may have`,
      parseServiceFields,
    )
    .option(
      "--allowed-ingress-fields <list>",
      "keys of ingressAnnotations that jobs may set freely, or ingressURLFormat for any URL",
      splitList,
    )
    .addOption(
      switchOption("--enable-batch-scheduler", "reserve room with Volcano, YuniKorn or scheduler-plugins", true),
    )
    .option("--default-batch-scheduler <name>", "the scheduler of applications that name none")
    .option("--kube-scheduler-names <list>", "the schedulers that run scheduler-plugins, with commas", splitList, [
      PLUGINS_SCHEDULER,
    ]);
}

export function renderSettingsOf(flags: RenderFlags): RenderSettings {
  const { ingressUrlFormat, ingressClassName, ingressTls: tls, ingressAnnotations: annotations } = flags;
  const { defaultDriverPodTemplate: driver, defaultExecutorPodTemplate: executor } = flags;
  return {
    defaultConf: flags.defaultSparkConf ?? {},
    defaultTemplates: (driver ?? executor) && { driver, executor },
    defaultServiceAccount: flags.defaultServiceAccount,
    pythonIndex: { url: flags.defaultPythonIndexUrl, secret: flags.defaultPythonIndexSecret },
    policyDefaults: flags.applicationDefaults,
    uiService: flags.enableUiService,
    driverBudgets: flags.enableDriverPdb,
    networkPeers: flags.enableNetworkPolicy ? (flags.networkPolicyPeers ?? []) : undefined,
    ingress: { urlFormat: ingressUrlFormat, className: ingressClassName || undefined, tls, annotations },
    allowedServiceFields: flags.allowedServiceFields,
    allowedIngressFields: flags.allowedIngressFields,
    batch: flags.enableBatchScheduler
      ? { defaultScheduler: flags.defaultBatchScheduler, pluginNames: flags.kubeSchedulerNames }
      : undefined,
  };
}
