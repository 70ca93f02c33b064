// The tokens that each parser looks for, from which its inputs are built.
import { COUNTER } from "./recipe.ts";

const words = (text: string): string[] => text.split(" ");

const MARKS = [..." \t\n\\/.,:;=@\"'(){}[]$#*-_1a".split(""), COUNTER, "é", "\ud83d", "\0", "\x1b[0m", "\r", "..."];

export const CREDENTIALS = [
  ...MARKS,
  ...words("password token secret PWD= --password -Dpwd= :// s3a://u: https:// jdbc:oracle:thin:u/ <password> %40"),
  "Bearer ",
  'password="',
  "token: ",
  "*********(redacted)",
  `password=p${COUNTER}abc `,
];

export const VALUES = [
  ...CREDENTIALS,
  ...words("m Gi e local: local:/// file:/ /opt/spark/conf/ /opt/spark/work-dir $( ${ $A OnDemand true .py x, 0"),
  ...words("{{APP_ID}} {{SPARK_VERSION}} {{$appName}} spark.test/ | (?i) spark-local-dir- __proto__ constructor"),
];

const K8S = "spark.kubernetes";
export const KEYS = [
  ...words("spark.local.dir spark.jars spark.files spark.jars.packages spark.redaction.regex spark.driver.memory"),
  ...words("spark.driver.extraJavaOptions spark.ui.port spark.network.timeout spark.driver.memoryOverheadFactor"),
  ...words("container.image.pullSecrets driver.master driver.request.cores driver.pod.name").map(
    (key) => `${K8S}.${key}`,
  ),
];
/** Groups of keys that are used together. */
export const KEY_GROUPS = [
  ...words("spark.x§ spark.db§.password spark.executorEnv.V§ spark.sql.adaptive.enable§ x§ v§").map((key) => [key]),
  ...words("driver.label.a§ executor.secrets.s§ driver.secrets.s§ driverEnv.V§").map((key) => [`${K8S}.${key}`]),
  ["amount", "vendor"].map((end) => `spark.executor.resource.r§.${end}`),
  [`${K8S}.driver.volumes.emptyDir.v§.mount.path`],
  [`${K8S}.executor.volumes.emptyDir.spark-local-dir-§.mount.path`],
  [`${K8S}.driver.volumes.other.v.options.o§`],
];

export const CRON = [
  ...MARKS,
  ...words("* ? 0 5 29 31 */1 1-5 feb mon *, 0-59, @every @daily TZ= CRON_TZ=Europe/Oslo s ms h"),
  " * * * *",
  " 0 29 2 *",
  "@every ",
];

export const PROPERTIES = [...MARKS, ...words("spark.a \\u 00e9 \\\n ! \f \ufeff \r\n"), `spark.k${COUNTER}=v\n`];

export const YAML = [
  ...MARKS,
  "- ",
  "a: ",
  `k${COUNTER}: 1\n`,
  "- 1\n",
  "---\n",
  "? ",
  "&a ",
  "*a ",
  "<<: *a\n",
  "a: &a {b: 1}\n",
  "|\n",
  ">\n",
  "  ",
  "!t ",
  "%YAML 1.1\n",
  "# c\n",
  "0x1",
  "1, ",
  "[]",
  '"\n',
  "a: [\n",
  "b\n",
];

export const LOG_LINES = [
  "Traceback (most recent call last):",
  '  File "job.py", line 1, in <module>',
  '  File "job.py", line 1',
  "ValueError: no",
  "ValueError:",
  "",
  "The above exception was the direct cause of the following exception:",
  "Exception in thread Thread-1:",
  'Exception in thread "main" java.lang.OutOfMemoryError: Java heap space',
  'Exception in thread "main" a.Exception: Lost task 0.0 in stage 1.0 (TID 1) (host executor 1): ExecutorLostFailure',
  "java.io.IOException: no",
  "a.Error:",
  "Caused by: a.Error",
  "\tat a.B.c(B.java:1)",
  "\tat org.apache.spark.deploy.SparkSubmit.main(SparkSubmit.scala)",
  "py4j.protocol.Py4JJavaError: An error occurred while calling o1.run.",
  ": a.Error",
  "26/01/01 10:00:00 INFO SparkContext: Starting job: count",
  "26/01/01 10:00:00 ERROR Utils: uncaught ShutdownHook 'a'",
  "Successfully stopped SparkContext",
  "Max number of executor failures (3) reached",
].map((line) => `${line}\n`);

export const LOG_WORDS = [
  ...CREDENTIALS,
  ...LOG_LINES,
  ...words("Error a. + | INFO Exception"),
  "Lost task 1 ",
  " executor 1",
  "Deleting 1 excess pod requests (",
  'Message: pods "a-exec-1" is forbidden: ',
  "failed quota: ",
  'secret "',
  "key ",
  "can't open file '",
  "Failed to load class ",
  "admission webhook ",
];
