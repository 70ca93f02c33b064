import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { UPLOAD_KEY, uploadUri } from "../../plan/names-and-paths.ts";
import { FILE_LISTS, isOnSubmitter, splitList } from "../../spark/main-file.ts";
import { formatProperties } from "../../spark/properties.ts";
import { type LocalJob, localJob, localJobOfManifest } from "../../submit/local-job.ts";
import { jobSpecOf } from "../../submit/manifest.ts";
import { isInteractive } from "../../submit/settings.ts";
import { bytesOf } from "../../submit/uploads.ts";
import { filesNamed } from "../input/job-files.ts";
import { check, lacksImage, type Submission } from "../input/submission.ts";
import { say } from "../terminal/report.ts";
import { findSpark } from "./find-spark.ts";
import { runProgram } from "./run-program.ts";

function jobOf(submission: Submission): LocalJob {
  const { job, settings, manifest, beside } = submission;
  const nameOf = (key: string): string => /^--(?!conf).*/.exec(settings.get(key)?.source ?? "")?.[0] ?? key;
  if (job) return localJob(job, nameOf);
  const { resolved } = check(
    submission,
    [manifest, ...beside],
    (finding) => finding.code !== "needs-submitter" && !lacksImage(finding),
  );
  if (!resolved) throw new Error("The manifest cannot be read; `firesteel lint` says why.");
  return localJobOfManifest(resolved, jobSpecOf(manifest));
}

/** Writes out the uploads that the manifest's own file holds, and gives each one's path by its URI. */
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

/** Runs a job on the real spark-submit of this machine, and gives its exit code. */
export async function runLocally(submission: Submission, master: string, signal: AbortSignal): Promise<number> {
  const job = jobOf(submission);
  const work = await mkdtemp(join(tmpdir(), "firesteel-"));
  try {
    const uploads = await unpackUploads(submission, join(work, "uploads"));
    const here = async (uri: string): Promise<string[]> => {
      const [named = ""] = uri.split("#");
      const inImage = /^local:\/*(\/.*)/.exec(named)?.[1];
      if (inImage && !existsSync(inImage))
        throw new Error(
          `${named} is in the job's image and not on this machine; name a copy on this disk, or run the job on the cluster.`,
        );
      const path = uploads.get(named) ?? inImage ?? (isOnSubmitter(uri) ? named : undefined);
      if (path === undefined) return [uri];
      return (await filesNamed(path + uri.slice(named.length), submission.folder)).map(
        (file) => pathToFileURL(file.path).href + file.alias,
      );
    };
    for (const key of FILE_LISTS.filter((each) => job.conf.has(each)))
      job.conf.set(key, (await Promise.all(splitList(job.conf.get(key) ?? "").map(here))).flat().join());
    const [main = ""] = await here(job.main);
    if (job.ignored.length > 0) say(`note: Only a cluster can honour ${job.ignored.join(", ")}.`);
    const { program, home } = await findSpark(submission.env, jobSpecOf(submission.manifest).sparkVersion, signal);

    // In a file that only this user can read, since a command line is open to all.
    const properties = join(work, "spark.properties");
    await writeFile(properties, formatProperties(job.conf));
    const env = { ...submission.env, ...job.env, SPARK_HOME: home, SPARK_REMOTE: undefined };
    if (isInteractive(submission.env.PYSPARK_DRIVER_PYTHON ?? ""))
      Object.assign(env, { PYSPARK_DRIVER_PYTHON: undefined, PYSPARK_DRIVER_PYTHON_OPTS: undefined });
    const flags = {
      master,
      "deploy-mode": "client",
      "properties-file": properties,
      class: job.className,
      "proxy-user": job.proxyUser,
    };
    const words = Object.entries(flags).flatMap(([flag, value]) => (value ? [`--${flag}`, value] : []));
    return await runProgram(program, [...words, main, ...job.args], { env, signal });
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}
