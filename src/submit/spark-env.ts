// Prepares spark-env.sh for upload, without the variables that hold only on the submitter's machine.
import { isInteractive } from "./precedence.ts";

const MACHINE_VARIABLES = [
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
 * A line that only sets a machine's variable becomes `:`, so that an `if` stays whole. If such a variable is set in any
 * other way, or may be by a sourced script, the pod's own value is restored at the end. `leftOut` names the variables found.
 */
export function scriptForPods(given: string): { script: string; leftOut: string[] } {
  const lines = given.split("\n");
  const setsAny = (names: string[]) => (line: string) => namesSetBy(line).some((name) => names.includes(name));
  const names = [
    ...MACHINE_VARIABLES,
    ...(lines.filter(setsAny(DRIVER_PYTHON)).some(isInteractive) ? DRIVER_PYTHON : []),
  ];
  const set = new Set(lines.flatMap(namesSetBy));
  const leftOut = MACHINE_VARIABLES.filter((name) => set.has(name));
  const kept = lines.map((line) =>
    names.includes(ONLY_AN_ASSIGNMENT.exec(line.replace(/\r$/, ""))?.[1] ?? "") ? ":" : line,
  );
  const script = kept.join("\n");
  if (!kept.some(setsAny(names)) && !READS_ANOTHER.test(script)) return { script, leftOut };
  const all = names.join(" ");
  const save = `pod_places=$(declare -p ${all} 2> /dev/null || true)`;
  return { script: `${save}\n${script}\n\nunset ${all}\neval "$pod_places"\n`, leftOut };
}
