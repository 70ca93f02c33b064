import { Command } from "commander";
import project from "../../../package.json" with { type: "json" };
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { type Finding, isAboutManifest, isError } from "../../api/finding.ts";
import { QUEUE_LABEL } from "../../api/kueue.ts";
import { digest, objectName } from "../../api/names.ts";
import type { Found } from "../../client/cluster.ts";
import { fieldsForKueue } from "../../plan/kueue-quota.ts";
import { K8S } from "../../spark/conf.ts";
import { hadoopNotes } from "../../submit/hadoop.ts";
import { jobSpecOf, type Manifest, overlay, withJobSpec } from "../../submit/manifest.ts";
import { readMaster } from "../../submit/master.ts";
import { notesOnVariables } from "../../submit/settings.ts";
import { inMebibytes, pack, sizeOf, type UploadObject } from "../../submit/uploads.ts";
import { hasEnded, readyOf } from "../../workload/status-summary.ts";
import { type ClusterFlags, reach } from "../cluster-flags.ts";
import { withExamples } from "../flags.ts";
import { clusterFlagsOf } from "../input/cluster-choice.ts";
import { gatherFiles } from "../input/job-files.ts";
import { confDirOf, readConfFolder } from "../input/spark-conf.ts";
import { check, isUpload, lacksImage, readSettings, readSubmission, type Submission } from "../input/submission.ts";
import { interruption } from "../interruption.ts";
import { wordFor } from "../../client/kind-names.ts";
import { runLocally } from "../local/run-locally.ts";
import { type SubmitFlags, withSubmitFlags } from "../submit-flags.ts";
import { statusText } from "../terminal/describe.ts";
import { asList, print, printable, printJson, printObject, printYaml, say } from "../terminal/report.ts";

const UPLOAD_LIFETIME_SECONDS = 86_400;

type Build = (name: string, token: string) => { manifest: Manifest; companions: UploadObject[] };

/** Reads every local file, and checks the result, before anything is made. */
async function prepare(
  submission: Submission,
  namespace: string | undefined,
  { isForGit = false, kueueQueue }: { isForGit?: boolean; kueueQueue?: string },
): Promise<{ build: Build; token: string; hasImage: boolean }> {
  const { manifest, env, job, beside, settings } = submission;
  const { spec, luggage } = await gatherFiles(jobSpecOf(manifest), submission.folder);
  const folders = {
    sparkConf: await readConfFolder(job && confDirOf(env), "SPARK_CONF_DIR"),
    hadoopConf: await readConfFolder(
      job && !settings.has(`${K8S}.hadoop.configMapName`) ? env.HADOOP_CONF_DIR : undefined,
      "HADOOP_CONF_DIR",
    ),
  };
  const notes = [...hadoopNotes(spec, folders, !!luggage.keytab), ...notesOnVariables(job ? process.env : {})];
  for (const note of notes) say(`note: ${note}.`);
  let final = spec;
  const build: Build = (name, token) => {
    const packed = pack(final, { ...luggage, ...folders }, name, token, isForGit ? "kerberos" : token);
    return {
      manifest: overlay(withJobSpec(manifest, packed.spec), { metadata: { name: name || undefined, namespace } }),
      companions: [...beside.filter(isUpload), ...packed.companions].map((each) =>
        overlay(each, { metadata: { namespace } }),
      ),
    };
  };
  const tryOut = (): [Manifest, ...UploadObject[]] => {
    const trial = build(manifest.metadata.name ?? `${manifest.metadata.generateName}x`, "0");
    return [trial.manifest, ...trial.companions];
  };
  const counts = (finding: Finding): boolean => !lacksImage(finding) && isAboutManifest(finding);
  if (kueueQueue) {
    const [queued, ...uploads] = tryOut();
    // In a queue, a count of 0 would be taken for the mark of an eviction.
    const plain = overlay(queued, { metadata: { labels: { [QUEUE_LABEL]: "" } } });
    const { resolved } = check(submission, [plain, ...uploads, ...beside], (each) => isError(each) && counts(each));
    // Where Kueue does not manage the kind, nothing else would hold the job. From Git, `suspend` would be put back.
    const suspend = isForGit ? undefined : true;
    if (resolved)
      final = overlay<typeof spec>({ ...spec, nodeSelector: undefined }, { ...fieldsForKueue(resolved), suspend });
  }
  const [trial, ...companions] = tryOut();
  const { findings } = check(submission, [trial, ...companions, ...beside], counts);
  // The ConfigMaps cannot be changed, so in Git their names must follow what they hold.
  const token = digest(JSON.stringify(companions.filter(({ kind }) => kind !== "Secret"))).slice(0, 6);
  return { build, token, hasImage: !findings.some(lacksImage) };
}

async function printManifests(
  submission: Submission,
  { output, kueueQueue }: SubmitFlags,
  namespace: string | undefined,
): Promise<void> {
  const { build, token, hasImage } = await prepare(submission, namespace, { isForGit: true, kueueQueue });
  const { name, generateName = "" } = submission.manifest.metadata;
  const { manifest, companions } = build(name ?? generateName.replace(/(?<![-.])[-.]+$/, ""), token);
  if (!hasImage) say("note: It names no image; add --image, unless the operator has a default.");
  for (const { metadata } of companions.filter(({ kind }) => kind === "Secret"))
    say(
      `note: The keytab is left out; store it with \`kubectl create secret generic ${metadata.name} --from-file=keytab=FILE\`.`,
    );
  const objects = [
    { ...manifest, metadata: { ...manifest.metadata, name } },
    ...companions.filter(({ kind }) => kind !== "Secret"),
    ...submission.beside.filter((each) => !isUpload(each)),
  ];
  if (output === "json") printJson(asList(objects));
  else if (output === "name")
    for (const { kind, metadata } of objects)
      print(`${printable(`${kind.toLowerCase()}/${metadata.name ?? generateName}`)}\n`);
  else printYaml(objects);
}

async function submit(
  submission: Submission,
  flags: SubmitFlags,
  where: ClusterFlags,
  isSparkSubmit: boolean,
): Promise<void> {
  const { build, hasImage } = await prepare(submission, where.namespace, flags);
  const [cluster, { create }, { attach }, { asSparkSubmit }] = await Promise.all([
    reach(where),
    import("../../client/submit.ts"),
    import("../../client/follow.ts"),
    import("../terminal/attach.ts"),
  ]);
  const isApplication = submission.manifest.kind === APPLICATION.kind;
  let uploaded = "";
  const withLifetime: Build = (name, token) => {
    const { manifest, companions } = build(name, token);
    if (companions.length === 0) return { manifest, companions };
    const timeToLiveSeconds = manifest.spec.timeToLiveSeconds ?? (isApplication ? UPLOAD_LIFETIME_SECONDS : undefined);
    uploaded = `, with ${inMebibytes(sizeOf(companions))} of uploads${timeToLiveSeconds === UPLOAD_LIFETIME_SECONDS ? "; it is deleted a day after it ends" : ""}`;
    return { manifest: overlay(manifest, { spec: { timeToLiveSeconds } }), companions };
  };
  const signal = interruption();
  const { metadata } = submission.manifest;
  const found = await create(cluster, {
    build: withLifetime,
    metadata,
    shared: submission.beside.filter((each) => !isUpload(each)),
    mayRename: isApplication && !!submission.job,
    capBytes: flags.uploadCap,
    signal,
  });
  const target = `${wordFor(found.kind)}/${found.object.metadata.name}`;
  if (metadata.name && metadata.name !== found.object.metadata.name)
    say(`note: An earlier application has the name ${metadata.name}, so this one has a suffix.`);
  say(`Created ${target} in the namespace ${cluster.namespace}${uploaded}.`);
  // Airflow may call us by any name, and tells its tasks' processes of their DAG.
  const isForAirflow = !!process.env.AIRFLOW_CTX_DAG_ID;
  const asSpark = isSparkSubmit || isForAirflow;
  const waits =
    flags.wait &&
    submission.settings.get(`${K8S}.submission.waitAppCompletion`)?.value.trim().toLowerCase() !== "false";
  if (flags.output === "name") print(`${found.kind.kind.toLowerCase()}/${found.object.metadata.name}\n`);
  else if (flags.output) printObject(flags.output, found.object);
  else if (isApplication && (asSpark ? flags.wait : waits)) {
    const app = found as Found<StoredApplication>;
    const ended = await (asSpark
      ? asSparkSubmit(cluster, app, { signal, waits, isForAirflow })
      : attach(cluster, app, signal));
    if (!hasImage && readyOf(ended?.status)?.reason === "InvalidSpec") say("note: It names no image; add --image.");
  }
}

/** `--status` and `--kill`. Deleting only the driver, as spark-submit does, would bring a retry. */
async function actOn(id: string, flags: SubmitFlags, where: ClusterFlags): Promise<void> {
  const [, namespace, pattern = ""] = /^(?:([^:]*):)?(.*)$/s.exec(id) ?? [];
  const cluster = await reach({ ...where, namespace: namespace || where.namespace });
  const isPrefix = pattern.endsWith("*");
  const matches = (name = ""): boolean =>
    name !== "" && (isPrefix ? name.startsWith(pattern.slice(0, -1)) : name === pattern);
  const all = await cluster.list<StoredApplication>(APPLICATION);
  const byDriver = all.filter(({ object }) => matches(object.status?.driverInfo?.podName));
  // Between two attempts, as in a queue, status names no driver.
  const byNextDriver = all.filter(
    ({ object: { metadata, spec, status } }) =>
      !status?.driverInfo?.podName && matches(spec.driver?.podName || objectName(metadata.name, "driver")),
  );
  const byName = all.filter(({ object }) => matches(object.metadata.name));
  // To spark-submit an id is a driver's name. Only one of the applications that have had that name can still have the pod.
  const drivers = [...byDriver, ...byNextDriver];
  const [meant = byDriver[0] ?? byName[0] ?? drivers[0]] = drivers.filter(({ object }) => !hasEnded(object));
  const found = isPrefix ? [...new Set([...byName, ...drivers])] : meant ? [meant] : [];
  if (found.length === 0)
    throw new Error(
      `No application or driver in the namespace ${cluster.namespace} is named ${pattern}; \`firesteel list -A\` shows what there is.`,
    );
  if (flags.kill) await Promise.all(found.map((each) => cluster.remove(each)));
  const lines = found.map((each) =>
    flags.kill ? `application/${each.object.metadata.name} deleted` : `${statusText(each)}\n`,
  );
  print(`${lines.join("\n").trimEnd()}\n`);
}

async function run(words: string[], flags: SubmitFlags, isSparkSubmit: boolean): Promise<void> {
  const given = await readSettings(flags, isSparkSubmit);
  const args = process.argv.slice(2);
  const options = args.slice(0, args.length - words.length);
  if (!isSparkSubmit) options.splice(options.indexOf("submit"), 1);
  const id = flags.kill ?? flags.status;
  const byDefault =
    isSparkSubmit && !flags.filename && !flags.schedule && !flags.kueueQueue && !id ? "local[*]" : "k8s";
  const line = { command: isSparkSubmit ? "spark-submit" : "firesteel submit", options, rest: words };
  const master = readMaster(given.settings.get("spark.master")?.value.trim() || byDefault, line);
  const where = clusterFlagsOf(flags, given.settings, master);
  const misfit = (flags.kill && flags.status && "--status") || (flags.dryRun && "--dry-run") || master.local;
  if (id && misfit)
    throw new Error(`${flags.kill ? "--kill" : "--status"} acts on a job of the cluster; leave ${misfit} out.`);
  if (id) return actOn(id, flags, where);

  const submission = await readSubmission(words, flags, given);
  for (const { kind, metadata } of [submission.manifest, ...submission.beside]) {
    where.namespace ??= metadata.namespace;
    if (metadata.namespace && metadata.namespace !== where.namespace)
      throw new Error(
        `The ${kind} is for the namespace ${metadata.namespace}, and the job for ${where.namespace}; leave one of them out.`,
      );
  }
  if (flags.dryRun) return printManifests(submission, flags, where.namespace);
  if (!master.local) return submit(submission, flags, where, isSparkSubmit);
  if (flags.kueueQueue) throw new Error("A queue needs a cluster; write --master k8s, or leave --kueue-queue out.");
  if (flags.schedule) throw new Error("A schedule needs a cluster; write --master k8s, or leave --schedule out.");
  process.exitCode = await runLocally(submission, master.local, interruption());
}

export function submitCommand({ isSparkSubmit }: { isSparkSubmit: boolean }): Command {
  const command = new Command("submit")
    .description("run a job from spark-submit's command line or a manifest, on the cluster or on this machine")
    .usage("[options] <script or jar> [arguments...]")
    .argument("[job...]", "the main file, and then the job's own arguments")
    .passThroughOptions();
  withExamples(
    command,
    ["submit --master 'local[2]' --py-files lib.zip job.py", "try a script on this machine"],
    ["submit --image IMAGE --num-executors 4 --py-files lib.zip job.py", "run it on the cluster, and wait"],
    [
      "submit --dry-run --image IMAGE --class com.example.Main s3a://jobs/etl.jar > etl.yaml",
      "turn a command into a manifest",
    ],
    ["submit -f etl.yaml", "submit that"],
  );
  return withSubmitFlags(command, `Firesteel ${project.version}`).action((words: string[], flags: SubmitFlags) =>
    run(words, flags, isSparkSubmit),
  );
}
