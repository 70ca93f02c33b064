// Decides each setting from flags, files and variables, in spark-submit's order of precedence.
import { K8S } from "../spark/conf-layers.ts";
import { KEYED_FLAGS } from "./flags.ts";

export interface SettingSources {
  /** By the flag's name, without its dashes. */
  flags: Record<string, string | undefined>;
  conf: [key: string, value: string][];
  /** Properties files, the weakest first. */
  files: { name: string; entries: Map<string, string> }[];
  env: Record<string, string | undefined>;
  byDefault?: { mode: string };
}

export type Settings = Map<string, { value: string; source: string }>;

/** A command line with all of its settings decided. */
export interface Job {
  conf: Map<string, string>;
  main: string;
  className?: string;
  args: string[];
  proxyUser?: string;
}

/** A driver set up for a notebook or a shell would wait for a user who is not there. */
export const isInteractive = (command: string): boolean =>
  /(^|[\s/="'])(jupyter|ipython)[\w.-]*([\s"';]|$)/.test(command);

const PYTHON_KEYS = { PYSPARK_PYTHON: "spark.pyspark.python", PYSPARK_DRIVER_PYTHON: "spark.pyspark.driver.python" };

/** spark-submit hands the submitter's name on to the driver. */
const userKeys = ({ SPARK_USER, HADOOP_USER_NAME }: SettingSources["env"]): [variable: string, key: string][] => [
  ["HADOOP_USER_NAME", `${K8S}.driverEnv.HADOOP_USER_NAME`],
  [SPARK_USER || !HADOOP_USER_NAME ? "SPARK_USER" : "HADOOP_USER_NAME", `${K8S}.driverEnv.SPARK_USER`],
];

/** The variables that give spark-submit's JVM its options, the weakest first. */
const JVM_OPTIONS = ["JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS", "_JAVA_OPTIONS"];
/** spark-submit always sets these keys itself, over a system property. */
const ALWAYS_SET = ["spark.master", "spark.submit.deployMode", "spark.app.name"];

/** Spark takes each system property under `spark.` as a setting. */
function systemProperties(options = ""): [key: string, value: string][] {
  return (options.match(/(?:[^\s"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+/g) ?? []).flatMap((word): [string, string][] => {
    const plain = word.replace(
      /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\./g,
      (all, single?: string, double?: string) => single ?? (double ?? all).replace(/\\(.)/g, "$1"),
    );
    const [, key, value = ""] = /^-D(spark\.[^=]+)(?:=(.*))?$/s.exec(plain) ?? [];
    return key && !ALWAYS_SET.includes(key) ? [[key, value]] : [];
  });
}

/** Variables that Spark or Hadoop reads on the submitter's machine, each with its replacement in a pod. */
const LEFT_BEHIND = {
  HADOOP_TOKEN_FILE_LOCATION: `put the tokens in a Secret, and name it in ${K8S}.kerberos.tokenSecret.name`,
  HADOOP_PROXY_USER: "use --proxy-user",
  SPARK_LOCAL_DIRS: "set spark.local.dir",
};

export const notesOnVariables = (env: SettingSources["env"]): string[] =>
  Object.entries(LEFT_BEHIND).flatMap(([name, instead]) =>
    env[name] ? [`$${name} does not reach the pods; ${instead}`] : [],
  );

/** The settings that the environment gives, the weakest first. */
function* fromVariables(env: SettingSources["env"]): Iterable<[key: string, value: string, source: string]> {
  for (const name of JVM_OPTIONS)
    for (const [key, value] of systemProperties(env[name])) yield [key, value, `$${name}`];
  const ofFlags = KEYED_FLAGS.map(({ variable = "", key }) => [variable, key] as const);
  for (const [name, key] of [...ofFlags, ...Object.entries(PYTHON_KEYS), ...userKeys(env)])
    if (env[name]) yield [key, env[name], `$${name}`];
}

export function decideSettings(sources: SettingSources): { settings: Settings; notes: string[] } {
  const { flags, conf, files, env, byDefault } = sources;
  const settings: Settings = new Map();
  const notes: string[] = [];
  const set = (key: string, value: string | undefined, source: string): void => {
    if (value === undefined) return;
    if (!key.startsWith("spark."))
      notes.push(`${key} in ${source} is left out, as spark-submit does, since it is no spark.* key`);
    else if (Object.values(PYTHON_KEYS).includes(key) && isInteractive(value))
      notes.push(`${source} names ${value} as the job's Python, which is left out`);
    else settings.set(key, { value, source });
  };
  for (const setting of fromVariables(env)) set(...setting);
  // The driver's variable is the weakest of all ways to name its Python.
  if ([...files.flatMap(({ entries }) => [...entries]), ...conf].some(([key]) => key === PYTHON_KEYS.PYSPARK_PYTHON))
    settings.delete(PYTHON_KEYS.PYSPARK_DRIVER_PYTHON);
  for (const { name, entries } of files) for (const [key, value] of entries) set(key, value.trim(), name);
  for (const [key, value] of conf) set(key, value, "--conf");
  for (const { flag, key, olderKey = "" } of KEYED_FLAGS) {
    const older = settings.get(olderKey);
    if (older && !settings.has(key)) settings.set(key, older);
    settings.delete(olderKey);
    set(key, flags[flag], `--${flag}`);
  }
  const podName = `${K8S}.driver.pod.name`;
  const mode = settings.get("spark.submit.deployMode")?.value.trim() || byDefault?.mode;
  if (mode === "client" && settings.delete(podName))
    notes.push(
      `${podName} is left out, since in client mode it names the pod that submits, and the driver gets its own`,
    );
  return { settings, notes };
}
