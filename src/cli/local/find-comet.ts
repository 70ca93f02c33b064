// Whether the Spark of this machine can run Comet.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { COMET_SPARK_VERSION, lacksCometJar } from "../../spark/comet.ts";

/** pip puts a copy of spark-submit outside Spark's folder, with a script beside it that finds the folder. */
function homeOf(program: string): string {
  const bin = dirname(realpathSync(program));
  const finder = join(bin, "find_spark_home.py");
  return (existsSync(finder) && spawnSync(finder, { encoding: "utf8" }).stdout?.trim()) || dirname(bin);
}

const namesAnything = (classPath: string): boolean =>
  classPath.split(delimiter).some((entry) => existsSync(entry.endsWith("*") ? dirname(entry) : entry));

/** Throws unless it can. Spark itself judges what is on the user's class path, and a layout that is not the usual one. */
export function requireComet({ program, home }: { program: string; home?: string }, classPath = ""): void {
  const folder = join(home ?? homeOf(program), "jars");
  const jars = existsSync(folder) ? readdirSync(folder) : [];
  const [, scala, version, release] = /^spark-core_([\d.]+)-((\d+\.\d+)\.\d+)/m.exec(jars.join("\n")) ?? [];
  if (!version) return;
  if (lacksCometJar(version))
    throw new Error(
      `Comet has no jar for this machine's Spark ${version}; set SPARK_HOME to a Spark ${COMET_SPARK_VERSION}, or use --engine spark.`,
    );
  if (!namesAnything(classPath) && !jars.some((name) => name.startsWith("comet")))
    throw new Error(
      `This machine's Spark has no Comet; put the jar of org.apache.datafusion:comet-spark-spark${release}_${scala} from Maven into ${folder}, or name it with --driver-class-path.`,
    );
}
