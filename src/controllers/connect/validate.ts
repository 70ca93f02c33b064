// The checks that only a SparkConnect needs.

import type { V1Service } from "@kubernetes/client-node";
import { type ConnectSpec, sleepAfterMs } from "../../api/connect.ts";
import { error, type Finding, warning } from "../../api/finding.ts";
import { isDnsLabel } from "../../api/names.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { sparkContainerOf } from "../../plan/build/pod/pod-builder.ts";
import { tlsUiPort } from "../../plan/build/ports.ts";
import type { Profile } from "../../plan/kind-profile.ts";
import type { Resolved } from "../../plan/resolve/resolved.ts";
import { chosen } from "../../plan/validate/check.ts";
import { checkServiceRouting } from "../../plan/validate/cross-namespace-routing.ts";
import { checkReservedMetadata } from "../../plan/validate/overrides.ts";
import { sparkContainerPath } from "../../plan/validate/pod-template.ts";
import { useNewerSpark } from "../../plan/validate/spark-version.ts";
import { toMebibytes } from "../../spark/units.ts";
import { isAtLeast } from "../../spark/version.ts";

const SERVICE_PATH = ["spec", "server", "service"];
const VERSION_PATH = ["spec", "sparkVersion"];

function* checkServerVersion({ sparkVersion }: Resolved): Iterable<Finding> {
  const problem = "is older than Spark Connect, which came with 3.4";
  if (!isAtLeast(sparkVersion, 3, 4)) yield warning("conflict", VERSION_PATH, problem, useNewerSpark(sparkVersion));
}

function* checkToken({ server, sparkConf, sparkVersion }: ConnectSpec): Iterable<Finding> {
  const env = sparkContainerOf(server?.template, "driver")?.env;
  const hasToken =
    sparkConf?.["spark.connect.authenticate.token"] ||
    env?.some(({ name }) => name === "SPARK_CONNECT_AUTHENTICATE_TOKEN");
  const problem = "is too old to ask for a token, so the server is open to all";
  if (hasToken && sparkVersion && !isAtLeast(sparkVersion, 4, 0))
    yield warning("no-effect", VERSION_PATH, problem, "use Spark 4.0 or later");
}

function* checkService(namespace: string, { metadata, spec }: V1Service = {}): Iterable<Finding> {
  const at = (...path: string[]): string[] => [...SERVICE_PATH, ...path];
  const fix = "use up to 63 lower-case letters, digits and dashes";
  if (metadata?.name && !isDnsLabel(metadata.name))
    yield error("invalid-value", at("metadata", "name"), "is not a valid name", fix);
  if (spec?.selector)
    yield warning("overridden", at("spec", "selector"), "is replaced by one for the server's pod", "remove it");
  if (metadata?.namespace && metadata.namespace !== namespace)
    yield warning("overridden", at("metadata", "namespace"), "is replaced by the server's own", "remove it");
}

/** The template's memory limit replaces Spark's sum, so it can leave the heap no overhead. */
function* checkHeap({ conf, roles: { driver } }: Resolved): Iterable<Finding> {
  const spark = sparkContainerOf(driver.fields.template, "driver");
  const limit = toMebibytes(parseQuantity(String(spark?.resources?.limits?.memory)) ?? Number.POSITIVE_INFINITY);
  // The default heap is seldom filled, so a limit that equals it draws no warning.
  if (limit > driver.memory.heap || (limit === driver.memory.heap && !chosen(conf, "spark.driver.memory"))) return;
  const container = ["spec", "server", ...sparkContainerPath(driver.fields.template, "driver")];
  const path = [...container, "resources", "limits", "memory"];
  const problem = `leaves no room beside the heap of ${driver.memory.heap} MiB, so the server is killed as its heap fills`;
  yield warning("conflict", path, problem, `write ${driver.memory.total}Mi or more, or lower server.memory`);
}

/** The session reporter reads the UI's page on Spark Connect, which came with 3.5, over plain HTTP and with no login. */
function* checkSleep(app: Resolved): Iterable<Finding> {
  const { conf, sparkVersion } = app;
  const obstacles: [unknown, string, string][] = [
    [!isAtLeast(sparkVersion, 3, 5), "shows none before Spark 3.5", useNewerSpark(sparkVersion)],
    [chosen(conf, "spark.ui.enabled") && !conf.isTrue("spark.ui.enabled"), "is off", "remove spark.ui.enabled"],
    [conf.get("spark.ui.port") === "0", "has no fixed port", "remove spark.ui.port"],
    [tlsUiPort(app), "asks for TLS", "set spark.ssl.ui.enabled to false"],
    [chosen(conf, "spark.ui.filters"), "may ask for a login", "have spark.ui.filters admit requests from localhost"],
  ];
  const [, what, fix = ""] = obstacles.find(([isThere]) => isThere) ?? [];
  const problem = `needs Spark's UI to show the sessions, and the UI ${what}, so the server would never sleep`;
  if (what) yield warning("no-effect", ["spec", "firesteel", "sleepAfter"], problem, fix);
}

/** The checks that run among an application's, and whose errors keep any object from being built. */
export const serverChecks = (service?: V1Service): Profile["checksAfter"] => ({
  checkEndpoints: ({ settings }) => checkServiceRouting(settings, service?.spec ?? {}, [...SERVICE_PATH, "spec"]),
  checkReservedLabels: () => checkReservedMetadata(service?.metadata, SERVICE_PATH),
  checkVersion: checkServerVersion,
});

/** The checks that run last, even if the server could not be resolved. */
export function* checkConnect(namespace: string, spec: ConnectSpec, resolved?: Resolved): Iterable<Finding> {
  yield* checkToken(spec);
  yield* checkService(namespace, spec.server?.service);
  if (resolved) yield* checkHeap(resolved);
  if (resolved && sleepAfterMs(spec)) yield* checkSleep(resolved);
}
