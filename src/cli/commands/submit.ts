import { basename } from "node:path";
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import type { Kind } from "../../api/manifest.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import type { Found, Submitted } from "../../client/index.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { jobSpecOf } from "../../submit/manifest.ts";
import { type Master, readMaster } from "../../submit/master.ts";
import { inMebibytes } from "../../submit/uploads.ts";
import { findCondition } from "../../workload/conditions.ts";
import { type ClusterFlags, clusterFlags, openCluster } from "../cluster-flags.ts";
import { withDriverOnlyFlag } from "../input/driver-only-flag.ts";
import { readSettings, readSubmission, type Submission } from "../input/flags-and-manifest-to-job.ts";
import { pathIn } from "../input/job-files.ts";
import { type Prepared, prepare } from "../input/prepare-submission.ts";
import { withOnFlag } from "../input/run-on-flag.ts";
import { clusterFlagsOf } from "../input/submit-cluster.ts";
import { interruption } from "../interruption.ts";
import { runLocally } from "../local/run-locally.ts";
import { checkSavedJob } from "../save-notebook.ts";
import { Subcommand } from "../subcommand.ts";
import { type SubmitFlags, submitFlags } from "../submit-flags.ts";
import { printManifests } from "../terminal/dry-run.ts";
import type { Attachment } from "../terminal/follow-job.ts";
import { print, printObject, say } from "../terminal/print.ts";

/** Linked under this name, the program stands in for Spark's own, with its defaults and its output. */
export const isSparkSubmit = basename(process.argv[1] ?? "") === "spark-submit";

function printCreated({ kind, object, uploadBytes, lastsADay }: Submitted, wanted?: string, output?: string): void {
  const { name, namespace } = object.metadata;
  if (wanted && wanted !== name) say(`note: An earlier application has the name ${wanted}, so this one has a suffix.`);
  const lifetime = lastsADay ? "; it is deleted a day after it ends" : "";
  const uploaded = uploadBytes === undefined ? "" : `, with ${inMebibytes(uploadBytes)} of uploads${lifetime}`;
  say(`Created ${kind.id}/${name} in the namespace ${namespace}${uploaded}.`);
  if (output === "name") print(`${kind.kind.toLowerCase()}/${name}\n`);
  else if (output) printObject(output, object);
}

const waitsForEnd = ({ settings }: Submission): boolean =>
  settings.get(`${K8S}.submission.waitAppCompletion`)?.value.trim().toLowerCase() !== "false";

async function waitFor(
  attachment: Attachment,
  found: Found<StoredApplication>,
  submission: Submission,
): Promise<StoredApplication | undefined> {
  const { attach } = await import("../terminal/follow-job.ts");
  const { asSparkSubmit } = await import("../terminal/spark-submit-output.ts");
  const waits = waitsForEnd(submission);
  // Airflow may call this program by any name, but gives each task's process the id of its DAG.
  const isForAirflow = !!process.env.AIRFLOW_CTX_DAG_ID;
  if (isSparkSubmit || isForAirflow) return asSparkSubmit(attachment, found, { waits, isForAirflow });
  return waits ? attach(attachment, found) : undefined;
}

/** Sends the large files once the cluster has accepted the manifest, and removes them if no job comes of it. */
async function withLargeFiles<T>(
  { manifest, large }: Prepared,
  { env }: Submission,
  signal: AbortSignal,
  create: (beforeCreate?: () => Promise<void>) => Promise<T>,
): Promise<T> {
  if (large.length === 0) return create();
  const { LargeFileUpload } = await import("../input/large-files.ts");
  const upload = new LargeFileUpload(large, jobSpecOf(manifest), env);
  try {
    return await create(() => upload.send(signal));
  } catch (error) {
    await upload.cleanUpAfter(error);
    throw error;
  }
}

async function submitToCluster(submission: Submission, flags: SubmitFlags, where: ClusterFlags): Promise<void> {
  const prepared = await prepare(submission, flags, where.namespace);
  const { manifest, uploads, shared, hasImage } = prepared;
  const { cluster, submit, isKind } = await openCluster(where);
  const kind: Kind = manifest.kind === SCHEDULE.kind ? SCHEDULE : APPLICATION;
  const signal = interruption();
  const mayRename = kind === APPLICATION && !!submission.job;
  const options = { ...uploads, shared, mayRename, capBytes: flags.uploadCap, signal, onNote: say };
  const found = await withLargeFiles(prepared, submission, signal, (beforeCreate) =>
    submit(cluster, kind, manifest, { ...options, beforeCreate }),
  );
  printCreated(found, manifest.metadata.name, flags.output);
  if (flags.output || !flags.wait || !isKind(found, APPLICATION)) return;
  const ended = await waitFor(
    { cluster, flags: { ...where, saveNotebook: flags.saveNotebook }, signal },
    found,
    submission,
  );
  if (!hasImage && findCondition(ended ?? {}, "Ready")?.reason === "InvalidSpec")
    say("note: It names no image; add --image.");
}

/** `--kill` deletes the application. Deleting only the driver, as spark-submit does, would bring a retry. */
async function killOrShow(id: string, flags: SubmitFlags, where: ClusterFlags, master: Master): Promise<void> {
  const conflicting = (flags.kill && flags.status && "--status") || (flags.dryRun && "--dry-run") || master.local;
  if (conflicting)
    throw new Error(`${flags.kill ? "--kill" : "--status"} acts on a job of the cluster; leave ${conflicting} out.`);
  const [, namespace, pattern = ""] = /^(?:([^:]*):)?(.*)$/s.exec(id) ?? [];
  const { cluster, findByDriver } = await openCluster({ ...where, namespace: namespace || where.namespace });
  const found = await findByDriver(cluster, pattern);
  if (flags.kill) await Promise.all(found.map((each) => cluster.delete(each)));
  const { statusText } = await import("../terminal/describe.ts");
  const lines = found.map((each) =>
    flags.kill ? `application/${each.object.metadata.name} deleted` : `${statusText(each)}\n`,
  );
  print(`${lines.join("\n").trimEnd()}\n`);
}

function masterOf(setting: string | undefined, words: string[], flags: SubmitFlags): Master {
  const args = process.argv.slice(2);
  const options = args.slice(0, args.length - words.length);
  if (!isSparkSubmit) options.splice(options.indexOf("submit"), 1);
  const needsCluster =
    flags.filename ||
    flags.on ||
    flags.driverOnly ||
    flags.schedule ||
    flags.kueueQueue ||
    (flags.kill ?? flags.status);
  const line = { command: isSparkSubmit ? "spark-submit" : "firesteel submit", options, rest: words };
  return readMaster(setting?.trim() || (isSparkSubmit && !needsCluster ? "local[*]" : "k8s"), line);
}

function refuseClusterFlags({ kueueQueue, schedule, on, driverOnly }: SubmitFlags): void {
  if (driverOnly) throw new Error("--driver-only needs a cluster; write --master k8s, or leave --driver-only out.");
  if (kueueQueue) throw new Error("A queue needs a cluster; write --master k8s, or leave --kueue-queue out.");
  if (schedule) throw new Error("A schedule needs a cluster; write --master k8s, or leave --schedule out.");
  if (on !== undefined) throw new Error("--on needs a cluster; write --master k8s, or leave --on out.");
}

async function run(words: string[], flags: SubmitFlags): Promise<void> {
  const given = await readSettings(flags, isSparkSubmit);
  const master = masterOf(given.settings.get("spark.master")?.value, words, flags);
  const where = clusterFlagsOf(flags, given.settings, master);
  const id = flags.kill ?? flags.status;
  if (id) return killOrShow(id, flags, where, master);

  const submission = await readSubmission(words, flags, given);
  for (const { kind, metadata } of [submission.manifest, ...submission.beside]) {
    where.namespace ??= metadata.namespace;
    if (metadata.namespace && metadata.namespace !== where.namespace)
      throw new Error(
        `The ${kind} is for the namespace ${metadata.namespace}, and the job for ${where.namespace}; leave one of them out.`,
      );
  }
  if (master.local && !flags.dryRun) refuseClusterFlags(flags);
  submission.manifest = withDriverOnlyFlag(submission, flags);
  submission.manifest = await withOnFlag(submission, flags, where);
  if (flags.dryRun) return printManifests(submission, flags, where);
  if (flags.saveNotebook) {
    const spec = jobSpecOf(submission.manifest);
    const waits = !!master.local || (submission.manifest.kind !== SCHEDULE.kind && waitsForEnd(submission));
    checkSavedJob(flags.saveNotebook, spec, waits, pathIn(spec.mainApplicationFile, submission.folder));
  }
  if (!master.local) return submitToCluster(submission, flags, where);
  await runLocally(submission, { master: master.local, notebookFile: flags.saveNotebook, signal: interruption() });
}

export const submitCommand = new Subcommand("submit")
  .description("run a job from spark-submit's command line or a manifest, on the cluster or on this machine")
  .usage("[options] <script, notebook, SQL file or jar> [arguments...]")
  .argument("[job...]", "the main file, and then the job's own arguments")
  .passThroughOptions()
  .addFlags(submitFlags)
  .addFlags(clusterFlags)
  .example("submit --master 'local[2]' --py-files lib.zip job.py", "try a script on this machine")
  .example("submit --image IMAGE --num-executors 4 --py-files lib.zip job.py", "run it on the cluster, and wait")
  .example("submit --image IMAGE --requirements requirements.txt job.py", "a script with its packages")
  .example("submit --image IMAGE --param day=2026-03-01 --save-notebook out.html report.ipynb", "a notebook")
  .example("submit --on shared job.py", "start in seconds, on a Connect server that is already up")
  .example(
    "submit --dry-run --image IMAGE --class com.example.Main s3a://jobs/etl.jar > etl.yaml",
    "turn a command into a manifest",
  )
  .example("submit -f etl.yaml", "submit that")
  .action(run);
