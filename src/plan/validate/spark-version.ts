// What the job's own Spark is too old for.

import { type Finding, warning } from "../../api/finding.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { hasLocalMaster, isDynamic } from "../../spark/executors.ts";
import { laterRelease } from "../../spark/keys.ts";
import { isAtLeast } from "../../spark/version.ts";
import { keyedFields } from "../resolve/fields-to-spark-keys.ts";
import { POD_FIELDS } from "../resolve/resolved.ts";
import { type CheckInput, chosen, pathOf, typedKeys } from "./check.ts";

/** These keys work with any Spark, since the operator applies them to the driver or to the executors' template. */
const APPLIED_BY_OPERATOR =
  /^spark\.(driver\.(min)?[mM]emoryOverhead|kubernetes\.(driver\.(?!master$|ownP|reuseP|waitToReuse)|(executor\.)?scheduler\.name$|executor\.podTemplate|authenticate\.|file\.upload|submission\.|legacy\.))/;

export const useNewerSpark = (sparkVersion = ""): string =>
  `use a newer Spark than ${sparkVersion} and say so in sparkVersion`;

export function* checkNewKeys({ conf, sparkVersion }: CheckInput): Iterable<Finding> {
  const fields = keyedFields(true).flatMap(({ key }) => chosen(conf, key) ?? []);
  for (const setting of [...typedKeys(conf), ...fields.filter(({ layer }) => layer === "field")]) {
    const release = !APPLIED_BY_OPERATOR.test(setting.key) && laterRelease(setting.key, sparkVersion);
    const fix = `remove it, or ${useNewerSpark(sparkVersion)}`;
    if (release) yield warning("no-effect", pathOf(setting), `is read only from Spark ${release}`, fix);
  }
}

export function* checkTemplateSupport({ conf, sparkVersion, roles, settings, spec }: CheckInput): Iterable<Finding> {
  if (isAtLeast(sparkVersion, 3, 0)) return;
  const isSet = (value: unknown): boolean =>
    typeof value === "object" ? Object.keys(value ?? {}).length > 0 : !!value;
  const lost = [
    ...[...POD_FIELDS, "nodeSelector", "schedulerName", "memoryLimit", "serviceAccount"]
      .filter((field) => isSet((spec.executor as Record<string, unknown> | undefined)?.[field]))
      .map((field) => `executor.${field}`),
    ...(["sparkConfigMap", "hadoopConfigMap", "batchScheduler"] as const).filter((field) => spec[field]),
    ...typedKeys(conf).flatMap(({ key }) => (key.startsWith(`${K8S}.executor.node.selector.`) ? [key] : [])),
    ...(roles.executor.exposesMetrics ? ["monitoring"] : []),
    ...(settings.defaultTemplates?.executor ? ["the default pod template"] : []),
  ];
  if (lost.length === 0) return;
  const problem = `is ${sparkVersion}, which has no pod templates, so the executors go without ${lost.join(", ")}`;
  yield warning("no-effect", ["spec", "sparkVersion"], problem, "use Spark 3.0 or later");
}

export function* checkVersion({ conf, sparkVersion }: CheckInput): Iterable<Finding> {
  const fix = useNewerSpark(sparkVersion);
  const master = chosen(conf, `${K8S}.driver.master`);
  if (master && hasLocalMaster(conf) && !isAtLeast(sparkVersion, 3, 5))
    yield warning("conflict", pathOf(master), "is local, which Spark takes only from 3.5", fix);
  for (const [, label] of isAtLeast(sparkVersion, 4, 0) ? [] : conf.under(`${K8S}.executor.label.`)) {
    if (!label.value.includes("{{EXECUTOR_ID}}")) continue;
    const problem = "has {{EXECUTOR_ID}}, which Spark fills in only from 4.0";
    yield warning("invalid-value", pathOf(label), problem, "use the label spark-exec-id");
  }
  const dynamic = isDynamic(conf) && chosen(conf, "spark.dynamicAllocation.enabled");
  if (dynamic && !isAtLeast(sparkVersion, 3, 0))
    yield warning("dynamic-allocation", pathOf(dynamic), "works on Kubernetes only from Spark 3.0", fix);
}
