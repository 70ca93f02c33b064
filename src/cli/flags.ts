// Flags that several commands take, and the readers of their values. Where Kubeflow has a flag, ours has its name.

import type { V1PodTemplateSpec } from "@kubernetes/client-node";
import { type Command, InvalidArgumentError, Option } from "commander";
import * as z from "zod";
import { parseDuration, TIME_FIX } from "../api/duration.ts";
import { summarize } from "../api/finding.ts";
import { type RunPolicy, runPolicySchema } from "../api/firesteel-spec.ts";
import { isDnsLabel } from "../api/names.ts";
import type { Role } from "../api/pod-spec.ts";
import { GUARDED_SERVICE_FIELDS, PLUGINS_SCHEDULER, type RenderSettings } from "../plan/settings.ts";
import { checkDefaultTemplate } from "../plan/validate/default-template.ts";
import type { Address } from "../runtime/settings.ts";
import { splitList } from "../spark/main-file.ts";
import { ceilingMiB } from "../spark/memory.ts";

/** Go's form: `--flag`, `--flag=true` or `--flag=false`. */
export function switchOption(flag: string, description: string, byDefault: boolean): Option {
  return new Option(`${flag} [boolean]`, description).default(byDefault).argParser((text) => {
    if (text !== "true" && text !== "false") throw new InvalidArgumentError("Write true or false.");
    return text === "true";
  });
}

export function parseTime(text: string): number {
  const ms = parseDuration(text);
  if (ms === 0) throw new InvalidArgumentError("Write a time above zero.");
  if (!ms) throw new InvalidArgumentError(`${TIME_FIX.replace("w", "W")}.`);
  return ms;
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Write a whole number from 1 up.");
  return Number(text);
}

export const parseCountOrZero = (text: string): number => (text === "0" ? 0 : parseCount(text));

export function parseAddress(text: string): Address | false {
  if (text === "0") return false;
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(text) ?? [];
  if (!(Number(port) <= 65535)) throw new InvalidArgumentError("Write :PORT or HOST:PORT, or 0 for none.");
  return { host: host || undefined, port: Number(port) };
}

function jsonParser<T>(schema: z.ZodType<T>, example: string): (text: string) => T {
  return (text) => {
    try {
      return schema.parse(JSON.parse(text));
    } catch {
      throw new InvalidArgumentError(`Write JSON such as ${example}.`);
    }
  };
}

/** For JSON with many fields, where the complaint must name the one that is wrong. */
export function fieldsParser<T>(schema: z.ZodType<T>): (text: string) => T {
  return (text) => {
    const parsed = schema.safeParse(jsonParser(z.unknown(), "{}")(text));
    if (parsed.success) return parsed.data;
    throw new InvalidArgumentError(
      parsed.error.issues.map(({ path, message }) => `${path.join(".") || "It"}: ${message}.`).join(" "),
    );
  };
}

function strictly(schema: z.ZodType): z.ZodType {
  if (schema instanceof z.ZodOptional) return strictly(schema.unwrap() as z.ZodType).optional();
  if (schema instanceof z.ZodArray) return z.array(strictly(schema.element as z.ZodType));
  if (!(schema instanceof z.ZodObject)) return schema;
  return z.strictObject(
    Object.fromEntries(Object.entries<z.ZodType>(schema.shape).map(([name, field]) => [name, strictly(field)])),
  );
}

const policyDefaults = (strictly(runPolicySchema) as z.ZodType<RunPolicy>).refine(
  ({ onOutOfMemory }) => ceilingMiB(onOutOfMemory ?? {}) > 0,
  {
    path: ["onOutOfMemory", "maxMemory"],
    error: "write a size, such as 16g",
  },
);

function addPair(text: string, pairs: Record<string, string> = {}): Record<string, string> {
  const [, key, value = ""] = /^(spark\.[^=]+)=(.*)$/s.exec(text) ?? [];
  if (!key) throw new InvalidArgumentError("Write spark.some.key=value.");
  return { ...pairs, [key]: value };
}

function parseServiceFields(text: string): string[] {
  const fields = splitList(text);
  if (fields.every((field) => GUARDED_SERVICE_FIELDS.some((guarded) => guarded === field))) return fields;
  throw new InvalidArgumentError(`Write any of ${GUARDED_SERVICE_FIELDS.join(", ")}, with commas.`);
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

/** The operator's settings that shape what is rendered. The offline commands take them too, to show the same. */
export function withRenderFlags(command: Command): Command {
  const tls = z.array(z.object({ hosts: z.array(z.string()).optional(), secretName: z.string().optional() }));
  const selector = z
    .strictObject({ matchLabels: z.record(z.string(), z.string()), matchExpressions: z.array(z.looseObject({})) })
    .partial();
  // Strict, since the API server would drop a misspelt field, and a selector without it matches everything.
  const peers = z.array(
    z.strictObject({ podSelector: selector, namespaceSelector: selector, ipBlock: z.looseObject({}) }).partial(),
  );
  return command
    .optionsGroup("Operator-wide settings:")
    .option("--default-spark-conf <key=value>", "a Spark setting below every application's own (repeatable)", addPair)
    .addOption(templateOption("driver"))
    .addOption(templateOption("executor"))
    .option("--default-service-account <name>", "the account of applications that name none")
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
      `which of ${GUARDED_SERVICE_FIELDS.join(", ")} a Connect server's Service may have`,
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

export function fileOption(): Option {
  return new Option("-f, --filename <path...>", "files or folders of manifests; - is standard input");
}

export function outputOption(...formats: string[]): Option {
  return new Option("-o, --output <format>", "the output's format").choices(formats).default(formats[0]);
}

export function parseNamespace(text: string): string {
  if (!isDnsLabel(text)) throw new InvalidArgumentError("Write up to 63 lower-case letters, digits and dashes.");
  return text;
}

export function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535)
    throw new InvalidArgumentError("Write a port, or 0 for any that is free.");
  return Number(text);
}

/** Each is a command line after the program's name, and what it does. */
export function withExamples(command: Command, ...examples: [line: string, does: string][]): Command {
  return command.addHelpText("after", () => {
    const program = command.parent?.name();
    return ["", "Examples:", ...examples.map(([line, does]) => `  # ${does}\n  ${program} ${line}`)].join("\n");
  });
}
