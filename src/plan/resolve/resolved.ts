import type { V1PodTemplateSpec, V1Volume } from "@kubernetes/client-node";
import type { Spec } from "../../api/application-spec.ts";
import type { Upload } from "../../api/firesteel-spec.ts";
import type { Role, RoleSpec } from "../../api/pod-spec.ts";
import type { Conf } from "../../spark/conf-layers.ts";
import type { Language } from "../../spark/job-file-uris.ts";
import type { MemorySum } from "../../spark/memory.ts";
import type { Identity } from "../names-labels-and-paths.ts";
import type { RenderContext } from "../operator-settings.ts";
import type { Comet } from "./comet.ts";
import type { ResolvedRunOn } from "./run-on.ts";
import type { Runner } from "./runner.ts";

/** The fields of a role that no Spark key stands for. All the others are in the conf, layered with their keys. */
export const POD_FIELDS = [
  "template",
  "gpu",
  "env",
  "envFrom",
  "configMaps",
  "volumeMounts",
  "ports",
  "sidecars",
  "initContainers",
  "affinity",
  "tolerations",
  "priorityClassName",
  "podSecurityContext",
  "securityContext",
  "lifecycle",
  "terminationGracePeriodSeconds",
  "hostNetwork",
  "dnsConfig",
  "hostAliases",
  "shareProcessNamespace",
] as const;

/** What a role's pods are built from, besides the conf. */
export interface RolePod {
  fields: Pick<RoleSpec, (typeof POD_FIELDS)[number]>;
  /** The role's own template, laid over the administrator's default. */
  template?: V1PodTemplateSpec;
}

export interface ResolvedRole extends RolePod {
  memory: MemorySum;
  /** In MiB, where it is not the request. */
  memoryLimit?: number;
  exposesMetrics: boolean;
}

export interface Exporter {
  port: number;
  portName: string;
  /** The files for its ConfigMap. There are none when the image holds both of them. */
  files: Record<string, string>;
  /** The image has a file in the exporter's folder, so no volume may be mounted over the whole folder. */
  sharesFolder: boolean;
}

/** How a batch scheduler reserves resources for the driver and the first executors together. */
export type GangScheduling = Spec["batchSchedulerOptions"] & {
  style: "volcano" | "yunikorn" | "scheduler-plugins";
  /** The driver already names a group, so nothing is reserved. */
  hasOwnGroup: boolean;
};

/** One attempt of an application, with every layer applied. The steps in build/ read only this. */
export interface Resolved
  extends RenderContext,
    Identity,
    Pick<
      Spec,
      | "sparkVersion"
      | "sparkConfigMap"
      | "hadoopConfigMap"
      | "sparkUIOptions"
      | "driverIngressOptions"
      | "driverPodDisruptionBudget"
    > {
  conf: Conf;
  main: { language: Language; file: string; className?: string; args: string[]; proxyUser?: string };
  roles: Record<Role, ResolvedRole>;
  volumes: V1Volume[];
  uploads: Upload[];
  parameters: Record<string, string>;
  /** Present if Spark starts the runner, which then runs `main`. */
  runner?: Runner;
  runOn?: ResolvedRunOn;
  comet?: Comet;
  exporter?: Exporter;
  gangScheduling?: GangScheduling;
}
