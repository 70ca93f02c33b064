import type { Spec } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, warning } from "../../api/finding.ts";
import type { Conf } from "../../spark/conf-layers.ts";
import { dynamicAllocationOf, hasLocalMaster } from "../../spark/executors.ts";
import { isAtLeast } from "../../spark/version.ts";
import { isConnectClient } from "../resolve/run-on.ts";
import { type CheckInput, chosen, pathOf, written } from "./check.ts";

const DYNAMIC = "spark.dynamicAllocation";

function count(conf: Conf, key: string): { value: number; path: FieldPath } | undefined {
  const setting = chosen(conf, key);
  return setting && { value: Number(setting.value), path: pathOf(setting) };
}

function* checkBounds(conf: Conf): Iterable<Finding> {
  const max = count(conf, `${DYNAMIC}.maxExecutors`);
  if (max?.value === 0) yield error("dynamic-allocation", max.path, "is 0, which Spark refuses", "write 1 or more");
  for (const key of [`${DYNAMIC}.minExecutors`, `${DYNAMIC}.initialExecutors`, "spark.executor.instances"]) {
    const start = count(conf, key);
    if (!start || !max?.value || !(start.value > max.value)) continue;
    const problem = `is ${start.value}, above maxExecutors at ${max.value}, so the driver would fail as it starts`;
    yield error("dynamic-allocation", start.path, problem, "lower it, or raise maxExecutors");
  }
}

function* checkShuffle(conf: Conf): Iterable<Finding> {
  const tracking = chosen(conf, `${DYNAMIC}.shuffleTracking.enabled`);
  const migrates =
    conf.isTrue("spark.decommission.enabled") && conf.isTrue("spark.storage.decommission.shuffleBlocks.enabled");
  const isElsewhere =
    conf.get("spark.shuffle.sort.io.plugin.class", "spark.shuffle.manager") ||
    conf.isTrue("spark.shuffle.service.enabled");
  if (tracking && !conf.isTrue(tracking.key) && !migrates && !isElsewhere) {
    const problem = "is off, and nothing else keeps the shuffle data of a released executor";
    const fix = "turn it on, or turn on decommissioning of shuffle blocks";
    yield error("dynamic-allocation", pathOf(tracking), problem, fix);
  }
}

function* checkDriverOnly(conf: Conf): Iterable<Finding> {
  for (const setting of ["spark.executor.instances", `${DYNAMIC}.enabled`].map((key) => written(conf, key))) {
    if (setting?.path && !/^\s*(0|false)\s*$/i.test(setting.value))
      yield warning("no-effect", setting.path, "does nothing, since a local master has no executors", "remove it");
  }
}

function* checkFields(conf: Conf, { dynamicAllocation: { enabled, ...tuning } = {} }: Spec): Iterable<Finding> {
  const path = ["spec", "dynamicAllocation"];
  if (!enabled && Object.keys(tuning).length > 0) {
    const problem = "is not enabled, so its other fields do nothing";
    yield warning("no-effect", path, problem, "add enabled: true, or remove the block");
  } else if (enabled === false && conf.isTrue(`${DYNAMIC}.enabled`)) {
    const problem = `is false, which does not undo ${DYNAMIC}.enabled`;
    yield warning("conflict", [...path, "enabled"], problem, "set that key to false in sparkConf");
  }
  if (typeof tuning.shuffleTrackingTimeout === "string") {
    const problem = "is not a number, so Kubeflow's clients cannot read it";
    yield warning("unquoted-value", [...path, "shuffleTrackingTimeout"], problem, "write milliseconds, with no quotes");
  }
}

function* checkExecutorCount({ conf, sparkVersion, spec, runOn }: CheckInput): Iterable<Finding> {
  yield* checkFields(conf, spec);
  const service = chosen(conf, "spark.shuffle.service.enabled");
  // A standalone cluster's workers run that service.
  if (service && conf.isTrue(service.key) && !runOn) {
    const problem = "needs an external shuffle service on every node, which Spark does not bring to Kubernetes";
    const fix = isAtLeast(sparkVersion, 3, 0) ? "remove it: shuffle tracking does that job" : "remove it";
    yield warning("dynamic-allocation", pathOf(service), problem, fix);
  }
  const instances = count(conf, "spark.executor.instances");
  if (conf.isTrue(`${DYNAMIC}.enabled`)) {
    yield* checkBounds(conf);
    yield* checkShuffle(conf);
  } else if (instances?.value === 0 && !dynamicAllocationOf(conf)) {
    const fix = "write 1 or more, or turn dynamicAllocation on";
    yield error("invalid-value", instances.path, "is 0, so no task could run", fix);
  }
}

export function checkDynamicAllocation(app: CheckInput): Iterable<Finding> {
  if (isConnectClient(app)) return [];
  return hasLocalMaster(app.conf) ? checkDriverOnly(app.conf) : checkExecutorCount(app);
}
