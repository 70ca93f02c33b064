import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Finding, isError } from "../../api/finding.ts";
import { MAX_RESULT_BYTES } from "../../api/status.ts";
import { RESULT_VARIABLE, UPLOAD_KEY, uploadUri } from "../../plan/names-labels-and-paths.ts";
import { COMET_SPARK_VERSION } from "../../spark/comet.ts";
import { FILE_LISTS, isLocalFile, splitList } from "../../spark/job-file-uris.ts";
import { formatProperties } from "../../spark/properties.ts";
import { type LocalJob, localJob, localJobOfManifest, withRunner } from "../../submit/local-job.ts";
import { jobSpecOf, overlay, withJobSpec } from "../../submit/manifest.ts";
import { isInteractive } from "../../submit/precedence.ts";
import { bytesOf } from "../../submit/uploads.ts";
import { resultIn } from "../../workload/termination-message.ts";
import { check, lacksImage, type Submission } from "../input/flags-and-manifest-to-job.ts";
import { expandFileUri } from "../input/job-files.ts";
import { saveNotebook } from "../save-notebook.ts";
import { printResult, say } from "../terminal/print.ts";
import { requireComet } from "./find-comet.ts";
import { findSpark } from "./find-spark.ts";
import { runProgram } from "./run-program.ts";
import { writeRunner } from "./runner-folder.ts";

function jobOf(submission: Submission): LocalJob {
  const { job, settings, manifest, beside } = submission;
  const nameOf = (key: string): string => /^--(?!conf).*/.exec(settings.get(key)?.source ?? "")?.[0] ?? key;
  // Spark itself judges a command line's settings.
  const applies = (finding: Finding): boolean =>
    finding.code !== "needs-submitter" && !lacksImage(finding) && (!job || finding.path[1] === "firesteel");
  const { resolved } = check(submission, [manifest, ...beside], applies);
  if (job) return withRunner(localJob(job, nameOf), jobSpecOf(manifest));
  if (!resolved) throw new Error("The manifest cannot be read; `firesteel lint` says why.");
  const spec = jobSpecOf(manifest);
  return withRunner(
    localJobOfManifest(resolved, spec),
    overlay(spec, { firesteel: { parameters: resolved.parameters } }),
  );
}

/** Adds the engine's settings for a job whose one process does all the work, without the paths in the image. */
function withEngine(job: LocalJob, submission: Submission): LocalJob {
  const { manifest, beside } = submission;
  if (jobSpecOf(manifest).firesteel?.engine !== "comet") return job;
  const alone = overlay(jobSpecOf(manifest), { driver: { kubernetesMaster: "local" } });
  const applies = (finding: Finding): boolean => isError(finding) && /^(conflict|invalid-size)$/.test(finding.code);
  const { resolved } = check(submission, [withJobSpec(manifest, alone), ...beside], applies);
  const settings = (resolved?.conf.settings() ?? [])
    .filter(
      ({ key, layer }) => (layer === "engine" && !key.endsWith(".extraClassPath")) || key.startsWith("spark.comet."),
    )
    .map(({ key, value }) => [key, value] as const);
  return { ...job, conf: new Map([...job.conf, ...settings]) };
}

async function sparkFor(
  { env, manifest }: Submission,
  job: LocalJob,
  signal: AbortSignal,
): ReturnType<typeof findSpark> {
  const { sparkVersion, firesteel } = jobSpecOf(manifest);
  if (firesteel?.engine !== "comet") return findSpark(env, sparkVersion, signal);
  const spark = await findSpark(env, sparkVersion || COMET_SPARK_VERSION, signal);
  requireComet(spark, job.conf.get("spark.driver.extraClassPath"));
  return spark;
}

/** Writes out the uploads that the manifest's own file holds, and maps each upload's URI to its path. */
async function unpackUploads({ manifest, beside }: Submission, folder: string): Promise<Map<string, string>> {
  const paths = new Map<string, string>();
  await mkdir(folder);
  for (const { name, configMaps } of jobSpecOf(manifest).firesteel?.uploads ?? []) {
    const parts = configMaps.map((map) => {
      const part = beside.find(({ metadata }) => metadata.name === map);
      if (!part)
        throw new Error(
          `The ConfigMap ${map}, a part of ${name}, is not in the manifest's file; name the file on this disk instead.`,
        );
      return bytesOf(part, UPLOAD_KEY);
    });
    await writeFile(join(folder, name), Buffer.concat(parts));
    paths.set(uploadUri(name), join(folder, name));
  }
  return paths;
}

/** The `file:` URIs of what `uri` names on this machine. A remote URI is returned unchanged. */
async function localUris(uri: string, uploads: Map<string, string>, folder: string): Promise<string[]> {
  const [named = ""] = uri.split("#");
  const inImage = /^local:\/*(\/.*)/.exec(named)?.[1];
  if (inImage && !existsSync(inImage))
    throw new Error(
      `${named} is in the job's image and not on this machine; name a copy on this disk, or run the job on the cluster.`,
    );
  const path = uploads.get(named) ?? inImage ?? (isLocalFile(uri) ? named : undefined);
  if (path === undefined) return [uri];
  const files = await expandFileUri(path + uri.slice(named.length), folder);
  return files.map((file) => pathToFileURL(file.path).href + file.alias);
}

/** The first 4 KiB, as on the cluster. */
async function readResult(file: string): Promise<string> {
  const bytes = await readFile(file).catch(() => Buffer.alloc(0));
  return new TextDecoder().decode(bytes.subarray(0, MAX_RESULT_BYTES), { stream: true });
}

interface LocalOptions {
  master: string;
  notebookFile?: string;
  signal: AbortSignal;
}

async function runIn(
  work: string,
  submission: Submission,
  { master, notebookFile, signal }: LocalOptions,
): Promise<void> {
  const job = withEngine(jobOf(submission), submission);
  const uploads = await unpackUploads(submission, join(work, "uploads"));
  const localizeAll = (uri: string): Promise<string[]> => localUris(uri, uploads, submission.folder);
  const localize = async (uri: string): Promise<string> => (await localizeAll(uri))[0] ?? "";
  for (const key of FILE_LISTS.filter((each) => job.conf.has(each)))
    job.conf.set(key, (await Promise.all(splitList(job.conf.get(key) ?? "").map(localizeAll))).flat().join());
  const main = await localize(job.main);
  const runner = job.runner && (await writeRunner(job.runner, join(work, "runner"), submission.env, localize));
  if (job.ignored.length > 0) say(`note: Only a cluster can honour ${job.ignored.join(", ")}.`);
  const { program, home } = await sparkFor(submission, job, signal);

  // The settings go in a file that only this user can read, since any user can read a command line.
  const [properties, result] = [join(work, "spark.properties"), join(work, "result")];
  await writeFile(properties, formatProperties(job.conf));
  const own = { ...runner?.env, [RESULT_VARIABLE]: result, SPARK_HOME: home, SPARK_REMOTE: undefined };
  const env: NodeJS.ProcessEnv = { ...submission.env, ...job.env, ...own };
  if (isInteractive(submission.env.PYSPARK_DRIVER_PYTHON ?? ""))
    env.PYSPARK_DRIVER_PYTHON = env.PYSPARK_DRIVER_PYTHON_OPTS = undefined;
  const flags = ["--master", master, "--deploy-mode", "client", "--properties-file", properties];
  if (job.className) flags.push("--class", job.className);
  if (job.proxyUser) flags.push("--proxy-user", job.proxyUser);
  if (runner) flags.push(runner.main);
  process.exitCode = await runProgram(program, [...flags, main, ...job.args], { env, signal });
  if (process.exitCode === 0) printResult(resultIn(await readResult(result)));
  if (!notebookFile || !runner) return;
  if (!existsSync(runner.notebook)) throw new Error(`No cell has run, so ${notebookFile} is not written.`);
  await saveNotebook(notebookFile, await readFile(runner.notebook, "utf8"));
}

/** Runs a job on the real spark-submit of this machine, and sets the exit code to the job's. */
export async function runLocally(submission: Submission, options: LocalOptions): Promise<void> {
  const work = await mkdtemp(join(tmpdir(), "firesteel-"));
  await runIn(work, submission, options).finally(() => rm(work, { recursive: true, force: true }));
}
