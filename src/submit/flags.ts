// spark-submit's flags that stand for a key, and the variables that it falls back on.

interface KeyedFlag {
  flag: string;
  /** The name of the flag's value in the help. A flag with no value is a switch. */
  value?: string;
  key: string;
  /** An older key that is read when `key` is absent. */
  olderKey?: string;
  variable?: string;
  /** Spark's launcher reads the flag as one more `--conf`, so a later `--conf` wins over the flag. */
  isConf?: boolean;
  help: string;
}

const row = (usage: string, key: string, help: string, more: Partial<KeyedFlag> = {}): KeyedFlag => {
  const [flag = "", value] = usage.split(" ");
  return { flag, value, key: `spark.${key}`, help, ...more };
};

export const KEYED_FLAGS: KeyedFlag[] = [
  row("master url", "master", "k8s, k8s://URL, local, local[K], local[K,F] or local[*]", { variable: "MASTER" }),
  row("deploy-mode mode", "submit.deployMode", "cluster or client; in both, the driver runs in a pod", {
    variable: "DEPLOY_MODE",
  }),
  row("name name", "app.name", "the job's name (default: its class or file)"),
  row("jars list", "jars", "jars for the class path"),
  row("packages list", "jars.packages", "Maven coordinates to add"),
  row("exclude-packages list", "jars.excludes", "group:artifact pairs to leave out of those"),
  row("repositories list", "jars.repositories", "more Maven repositories"),
  row("py-files list", "submit.pyFiles", ".py, .zip or .egg files for PYTHONPATH"),
  row("files list", "files", "files for each pod's working folder"),
  row("archives list", "archives", "archives to unpack there, as FILE#alias"),
  row("driver-memory size", "driver.memory", "the driver's heap", { variable: "SPARK_DRIVER_MEMORY", isConf: true }),
  row("driver-cores count", "driver.cores", "the driver's cores"),
  row("driver-java-options text", "driver.extraJavaOptions", "more options for its JVM", { isConf: true }),
  row("driver-class-path path", "driver.extraClassPath", "more of its class path, as in the image", { isConf: true }),
  row("driver-default-class-path path", "driver.defaultExtraClassPath", "what Spark 4 puts after that", {
    isConf: true,
  }),
  row("driver-library-path path", "driver.extraLibraryPath", "more of its library path", { isConf: true }),
  row("executor-memory size", "executor.memory", "each executor's heap", { variable: "SPARK_EXECUTOR_MEMORY" }),
  row("executor-cores count", "executor.cores", "each executor's cores", { variable: "SPARK_EXECUTOR_CORES" }),
  row("num-executors count", "executor.instances", "how many executors (default: 2)"),
  row("total-executor-cores count", "cores.max", "as many executors as have this many cores"),
  row("queue name", "yarn.queue", "the queue of Volcano or YuniKorn"),
  row("supervise", "driver.supervise", "run the job again when it fails"),
  row("principal name", "kerberos.principal", "the Kerberos principal", { olderKey: "spark.yarn.principal" }),
  row("keytab file", "kerberos.keytab", "its keytab, which travels as a Secret", { olderKey: "spark.yarn.keytab" }),
  row("remote url", "remote", "refused: see --on, and `firesteel connect`"),
];
