// `submit --driver-only`: the tasks run in the driver's pod, with a thread for each of its cores.
import type { Spec } from "../../api/application-spec.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { jobSpecOf, type Manifest, overlay, withJobSpec } from "../../submit/manifest.ts";
import type { Settings } from "../../submit/precedence.ts";
import type { SubmitFlags } from "../submit-flags.ts";
import type { Submission } from "./flags-and-manifest-to-job.ts";

const MASTER = `${K8S}.driver.master`;
const EXECUTOR_COUNTS = ["spark.executor.instances", "spark.cores.max", "spark.dynamicAllocation.enabled"];
const EXECUTOR_SIZES = ["spark.executor.memory", "spark.executor.cores"];
const REPLACED = [MASTER, ...EXECUTOR_COUNTS];

function refuseConflicts({ on }: SubmitFlags, settings: Settings, { firesteel }: Spec): void {
  const given = [...REPLACED, ...EXECUTOR_SIZES].flatMap((key) => {
    const { value = "", source = "" } = settings.get(key) ?? {};
    if (!source.startsWith("--") || /^\s*(0|false)\s*$/i.test(value)) return [];
    return source === "--conf" ? `--conf ${key}` : source;
  });
  const other = on === undefined ? (given[0] ?? (firesteel?.runOn && "spec.firesteel.runOn")) : "--on";
  if (other) throw new Error(`--driver-only runs all tasks in the driver's pod; remove it, or remove ${other}.`);
}

const ifAny = <T extends object>(fields: T): T | undefined => (Object.keys(fields).length > 0 ? fields : undefined);

/** The flag replaces the counts of executors that a manifest or a properties file has. */
export function withDriverOnlyFlag({ manifest, settings }: Submission, flags: SubmitFlags): Manifest {
  if (!flags.driverOnly) return manifest;
  const spec = jobSpecOf(manifest);
  refuseConflicts(flags, settings, spec);
  const { instances: _, ...executor } = spec.executor ?? {};
  const sparkConf = Object.fromEntries(Object.entries(spec.sparkConf ?? {}).filter(([key]) => !REPLACED.includes(key)));
  // What is no count of cores gets its own finding.
  const threads = /^[1-9]\d*$/.exec(String(spec.driver?.cores ?? sparkConf["spark.driver.cores"]).trim())?.[0] ?? 1;
  const alone = { ...spec, executor: ifAny(executor), sparkConf: ifAny(sparkConf), dynamicAllocation: undefined };
  return withJobSpec(manifest, overlay<Spec>(alone, { driver: { kubernetesMaster: `local[${threads}]` } }));
}
