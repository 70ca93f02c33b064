// What a job with `runOn` cannot have: a kind of job that its server does not run, and fields that are the server's.
import { error, type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { queueOf } from "../../api/kueue.ts";
import { describeRunOn } from "../../api/run-on.ts";
import { FILE_LISTS } from "../../spark/job-file-uris.ts";
import { maskText } from "../../spark/redaction.ts";
import { valueAt } from "../resolve/fields-to-spark-keys.ts";
import { POD_FIELDS } from "../resolve/resolved.ts";
import { appliesToClient, isConnectClient } from "../resolve/run-on.ts";
import { type CheckInput, chosen, pathOf } from "./check.ts";

/** A worker starts an executor as a process, and sizes it by its heap alone. */
const EXECUTOR_POD_KEY = /^spark\.(kubernetes\.(authenticate\.)?executor\.|executor\.(minM|m)emoryOverhead)/;
/** Without Hadoop's libraries, a client reads only its own disk and the web. */
const NEEDS_JVM = /^(?!(local|file|https?|ftp):)[a-z][a-z0-9+.-]*:\//i;

const FOR_EITHER = [
  ["firesteel", "timeouts", "executorStart"],
  ...[...POD_FIELDS, "memoryLimit"].map((field) => ["executor", field]),
];
const FOR_CLUSTER = [["monitoring", "exposeExecutorMetrics"]];
const FOR_CLIENT = [["monitoring"], ["sparkUIOptions"], ["hadoopConfigMap"], ["proxyUser"], ["dynamicAllocation"]];

function unusedFields(app: CheckInput): FieldPath[] {
  const isClient = isConnectClient(app);
  const isUnused = (key: string): boolean => (isClient ? !appliesToClient(key) : EXECUTOR_POD_KEY.test(key));
  // The job's own labels reach both roles' keys, and so do a few of its fields.
  const isForDriverToo = (path: FieldPath): boolean => path[0] === "metadata" || path[1] === "batchScheduler";
  const settings = app.conf.settings().filter(({ key, path }) => path && !isForDriverToo(path) && isUnused(key));
  const fields = [...FOR_EITHER, ...(isClient ? FOR_CLIENT : FOR_CLUSTER)].filter((path) => valueAt(app.spec, path));
  const isNamed = (path: FieldPath): boolean =>
    fields.some((field) => field.every((part, at) => path[at + 1] === part));
  return [...fields.map((path) => ["spec", ...path]), ...settings.map(pathOf).filter((path) => !isNamed(path))];
}

function* checkClientFiles({ main, conf, runner }: CheckInput): Iterable<Finding> {
  const listed = FILE_LISTS.flatMap((key) => {
    const setting = chosen(conf, key);
    return setting ? conf.list(key).map((uri): [FieldPath, string] => [pathOf(setting), uri]) : [];
  });
  const notebook = ["spec", "firesteel", "notebook"];
  const uris: [FieldPath, string][] = [
    [["spec", "mainApplicationFile"], main.file],
    ...listed,
    ...Object.entries(runner?.job.files ?? {}).map(([name, uri]): [FieldPath, string] => [
      [...notebook, "files", name],
      uri,
    ]),
    [[...notebook, "outputURL"], runner?.outputURL ?? ""],
  ];
  for (const [path, uri] of uris.filter(([, each]) => NEEDS_JVM.test(each))) {
    const problem = `has ${quote(maskText(uri))}, which a Connect client cannot reach, since it has no JVM`;
    yield error("conflict", path, problem, "use the image, a volume, an upload or an https URL, or drop runOn");
  }
}

export function* checkRunOn(app: CheckInput): Iterable<Finding> {
  const { runOn, main, metadata } = app;
  if (!runOn) return;
  if (isConnectClient(app) && main.language !== "python") {
    const problem = "is SparkConnect, which runs only Python, notebooks and SQL";
    yield error("conflict", ["spec", "firesteel", "runOn", "kind"], problem, "name a SparkCluster, or drop runOn");
  } else if (isConnectClient(app)) yield* checkClientFiles(app);
  const problem = `does nothing for a job on the ${describeRunOn(runOn)}`;
  for (const path of unusedFields(app)) {
    // Kueue's webhook asks for the executors' fields, and Kueue writes some of them.
    if (path[1] === "executor" && queueOf(metadata)) continue;
    const isPolicy = path[1] === "firesteel" || path[1] === "proxyUser";
    yield warning("no-effect", path, problem, isPolicy ? "remove it" : `remove it, or set it on that ${runOn.kind}`);
  }
}
