// A SparkConnect is planned as the application whose main class is Spark's Connect server.

import type { Spec } from "../../api/application-spec.ts";
import { type ConnectSpec, inConnectTerms, parseConnect } from "../../api/connect.ts";
import { distinct, error, type Finding, isError, warning } from "../../api/finding.ts";
import { isDnsLabel } from "../../api/names.ts";
import type { Role } from "../../api/pod-spec.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { sparkContainerOf } from "../../plan/build/pod/pod-builder.ts";
import { type Plan, plan } from "../../plan/plan.ts";
import type { Resolved } from "../../plan/resolve/resolved.ts";
import type { RenderContext } from "../../plan/settings.ts";
import { chosen } from "../../plan/validate/check.ts";
import { NO_MAIN_FILE } from "../../spark/main-file.ts";
import { toMebibytes } from "../../spark/units.ts";
import { isAtLeast } from "../../spark/version.ts";

function asApplication({ server = {}, executor = {}, hadoopConf = {}, ...shared }: ConnectSpec): Spec {
  const { service: _, ...driver } = server;
  const withImage = (role: Role, fields: typeof driver): object => ({
    ...fields,
    image: sparkContainerOf(fields.template, role)?.image,
  });
  return {
    ...shared,
    mainApplicationFile: NO_MAIN_FILE,
    mainClass: "org.apache.spark.sql.connect.service.SparkConnectServer",
    hadoopConf: Object.fromEntries(
      Object.entries(hadoopConf).map(([key, value]) => [key.replace(/^spark\.hadoop\./, ""), value]),
    ),
    driver: withImage("driver", driver),
    executor: withImage("executor", executor),
  };
}

function* checkServer({ server, sparkConf, sparkVersion }: ConnectSpec, namespace: string): Iterable<Finding> {
  const env = sparkContainerOf(server?.template, "driver")?.env;
  const hasToken =
    sparkConf?.["spark.connect.authenticate.token"] ||
    env?.some(({ name }) => name === "SPARK_CONNECT_AUTHENTICATE_TOKEN");
  if (hasToken && sparkVersion && !isAtLeast(sparkVersion, 4, 0))
    yield warning(
      "no-effect",
      ["spec", "sparkVersion"],
      "is too old to ask for a token, so the server is open to all",
      "use Spark 4.0 or later",
    );
  const { metadata, spec } = server?.service ?? {};
  const path = ["spec", "server", "service"];
  if (metadata?.name && !isDnsLabel(metadata.name))
    yield error(
      "invalid-value",
      [...path, "metadata", "name"],
      "is not a valid name",
      "use up to 63 lower-case letters, digits and dashes",
    );
  if (spec?.selector)
    yield warning("overridden", [...path, "spec", "selector"], "is replaced by one for the server's pod", "remove it");
  if (metadata?.namespace && metadata.namespace !== namespace)
    yield warning("overridden", [...path, "metadata", "namespace"], "is replaced by the server's own", "remove it");
}

/** A server's template has the last word on its memory. */
function* checkHeap({ conf, roles: { driver } }: Resolved): Iterable<Finding> {
  const spark = sparkContainerOf(driver.fields.template, "driver");
  const limit = toMebibytes(parseQuantity(String(spark?.resources?.limits?.memory)) ?? Number.POSITIVE_INFINITY);
  // A heap that nobody chose is seldom filled.
  if (limit > driver.memory.heap || (limit === driver.memory.heap && !chosen(conf, "spark.driver.memory"))) return;
  const at = driver.fields.template?.spec?.containers.findIndex((container) => container === spark) ?? 0;
  yield warning(
    "conflict",
    ["spec", "server", "template", "spec", "containers", at, "resources", "limits", "memory"],
    `leaves no room beside the heap of ${driver.memory.heap} MiB, so the server is killed as its heap fills`,
    `write ${driver.memory.total}Mi or more, or lower server.memory`,
  );
}

export function planConnect(document: object, context: RenderContext): Plan {
  const { object, findings } = parseConnect(document);
  if (!object) return { findings };
  const { metadata, spec } = object;
  const planned = plan(
    { metadata, spec: asApplication(spec) },
    { ...context, connect: { service: spec.server?.service } },
  );
  const inConnect = ({ path: [root = "", field = "", ...rest], problem, fix, ...finding }: Finding): Finding => ({
    ...finding,
    path: [root, field === "driver" ? "server" : field, ...rest].filter((part) => part !== ""),
    problem: inConnectTerms(problem),
    fix: inConnectTerms(fix),
  });
  const all = distinct([
    ...findings,
    ...planned.findings.map(inConnect),
    ...checkServer(spec, metadata.namespace),
    ...(planned.resolved ? checkHeap(planned.resolved) : []),
  ]);
  return { ...planned, findings: all, rendered: all.some(isError) ? undefined : planned.rendered };
}
