// What differs between the kinds that are planned as a driver and its executors.
import { APPLICATION } from "../api/application.ts";
import type { Kind } from "../api/manifest.ts";
import type { Step } from "./build/pod/pod-builder.ts";
import { resultFile } from "./build/pod/runner-and-parameters.ts";
import type { SparkPort } from "./build/ports.ts";
import { applicationEndpoints, type Endpoints } from "./build/ui-service-ingress-pdb.ts";
import type { Resolved } from "./resolve/resolved.ts";
import type { Check } from "./validate/check.ts";
import type { CheckName } from "./validate/validate.ts";

export interface Profile {
  /** The kind that owns the objects, and whose `nameLabel` they carry. */
  owner: Kind & { nameLabel: string };
  /** The driver's `spark-role` label. */
  driverRole: string;
  /** The driver pod is named `<name>-<suffix>` unless the manifest names it. */
  driverNameSuffix: string;
  defaultExecutors: number;
  /** Settings that the manifest and the operator's defaults can override. */
  defaultConf?: Record<string, string>;
  /** The driver's ports for clients. None may be 0, and the NetworkPolicy opens them to the whole namespace. */
  clientPorts: SparkPort[];
  endpoints: (app: Resolved) => Endpoints;
  /** Whether `endpoints` has the UI's Ingress, whose path Spark must then be given. */
  hasUiIngress: boolean;
  /** Steps for the driver pod, which run once all of the manifest's fields are applied. */
  driverSteps: Step[];
  /** Whether the CPU and memory in the driver's template replace those that Spark's keys add up to. */
  templateSizesDriver: boolean;
  /** Whether a setting with `$(VAR)` is also passed as an argument, where Kubernetes fills the variable in. */
  passesSettingsAsArguments: boolean;
  supportsGangScheduling: boolean;
  supportsKueue: boolean;
  /** The kind's own checks. Each runs after the shared check on its topic, so that their findings stay together. */
  checksAfter: Partial<Record<CheckName, Check>>;
}

export const APPLICATION_PROFILE: Profile = {
  owner: APPLICATION,
  driverRole: "driver",
  driverNameSuffix: "driver",
  defaultExecutors: 1,
  clientPorts: [],
  endpoints: applicationEndpoints,
  hasUiIngress: true,
  driverSteps: [resultFile],
  templateSizesDriver: false,
  passesSettingsAsArguments: false,
  supportsGangScheduling: true,
  supportsKueue: true,
  checksAfter: {},
};
