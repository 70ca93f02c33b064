// Separates the settings that a job's code has made from those that Spark itself adds to the conf as the driver starts.
import type { Conf } from "./conf-layers.ts";
import { MASK } from "./redaction.ts";

const SPARKS_OWN = new RegExp(
  `^spark\\.(${[
    "app\\.(startTime|submitTime|initial\\..*)",
    "(jars|files|archives|submit\\.pyFiles|submit\\.deployMode|repl\\.local\\.jars)",
    "driver\\.(bindAddress|host)|executor\\.id|executorEnv\\.(SPARK_DRIVER_POD_IP|PYTHONHASHSEED)",
    "(driver|executor)\\.extraJavaOptions",
    "kubernetes\\.executor\\.podNamePrefix",
    "hadoop\\.fs\\.s3a\\.(vectored\\..*|committer\\.magic\\.enabled|downgrade\\..*)",
    "sql\\.(warehouse\\.dir|artifact\\.isolation\\.enabled)",
  ].join("|")})$`,
);

/** Spark writes these where the conf has none. */
const SPARKS_DEFAULTS: Record<string, string> = {
  "spark.scheduler.mode": "FIFO",
  "spark.rdd.compress": "True",
  "spark.serializer.objectStreamReset": "100",
};

export function setByCode(conf: Conf, running: [key: string, value: string][]): [string, string][] {
  return running.filter(([key, value]) => {
    const given = conf.setting(key)?.value.trim() ?? SPARKS_DEFAULTS[key];
    return value !== given && !SPARKS_OWN.test(key) && !(value === MASK && given !== undefined);
  });
}
