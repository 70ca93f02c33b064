// spark-env.sh as it goes along with a job: less what is true of the submitter's machine alone.
import { isInteractive } from "./settings.ts";

const PLACES = [
  ...["JAVA", "SPARK", "HADOOP"].map((name) => `${name}_HOME`),
  ...["SPARK", "HADOOP", "YARN"].map((name) => `${name}_CONF_DIR`),
  ...["IP", "HOSTNAME", "DIRS"].map((name) => `SPARK_LOCAL_${name}`),
];
const DRIVER_PYTHON = ["PYSPARK_DRIVER_PYTHON", "PYSPARK_DRIVER_PYTHON_OPTS"];

const ASSIGNMENT = /\b(\w+)=/g;
const ONLY_AN_ASSIGNMENT = /^[ \t]*(?:export[ \t]+)?(\w+)=(?:"[^"]*"|'[^']*'|[^\s;&|"'\\])*(?:[ \t]+#.*|[ \t]*)$/;
const READS_ANOTHER = /(?:^|[;&|]|then)[ \t]*(?:\.|source)[ \t]/m;

/** The variables that a line sets before any comment. */
const namesSetBy = (line: string): string[] =>
  Array.from(line.split("#", 1).join().matchAll(ASSIGNMENT), ([, name = ""]) => name);

/**
 * A line that only sets such a variable becomes one that does nothing, so that an `if` stays whole. Where one is set in
 * any other way, or may be by another script, the pod's own value is put back at the end. `left` names those that it sets.
 */
export function scriptForPods(given: string): { script: string; left: string[] } {
  const lines = given.split("\n");
  const setsAny = (names: string[]) => (line: string) => namesSetBy(line).some((name) => names.includes(name));
  const names = [...PLACES, ...(lines.filter(setsAny(DRIVER_PYTHON)).some(isInteractive) ? DRIVER_PYTHON : [])];
  const set = new Set(lines.flatMap(namesSetBy));
  const left = PLACES.filter((name) => set.has(name));
  const kept = lines.map((line) =>
    names.includes(ONLY_AN_ASSIGNMENT.exec(line.replace(/\r$/, ""))?.[1] ?? "") ? ":" : line,
  );
  const script = kept.join("\n");
  if (!kept.some(setsAny(names)) && !READS_ANOTHER.test(script)) return { script, left };
  const all = names.join(" ");
  const save = `pod_places=$(declare -p ${all} 2> /dev/null || true)`;
  return { script: `${save}\n${script}\n\nunset ${all}\neval "$pod_places"\n`, left };
}
