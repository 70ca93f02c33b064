// An attempt's executed notebook, from the ConfigMaps that its driver wrote or from the job's bucket.

import { gunzipSync } from "node:zlib";
import * as z from "zod";
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { EXECUTED_NOTEBOOK, type ExecutionMetadata, notebookMapNames } from "../api/executed-notebook.ts";
import { hasCode, ignoreCodes, messageOf } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { type KubeObject, RESOURCES } from "../kube/resources.ts";
import { parseObjectUrl } from "../object-store/object-url.ts";
import { readObject } from "../object-store/open-bucket.ts";
import type { HadoopFields } from "../object-store/s3a-settings.ts";
import { namesNotebook, resolveRunner } from "../plan/resolve/runner.ts";
import { MIB } from "../spark/units.ts";
import { hasEnded, latestAttempt } from "../workload/status-summary.ts";
import type { Cluster, OperationOptions } from "./cluster.ts";
import { Aborted, Forbidden, Invalid, NotFound, NotReady } from "./errors.ts";
import type { FoundRun } from "./find-run.ts";
import { neverAborted } from "./retry.ts";

export interface NotebookOptions extends OperationOptions {
  attempt?: number | "previous";
  /** The variables that name a store and its credentials, such as AWS_ENDPOINT_URL_S3. */
  env?: Record<string, string | undefined>;
}

export interface ExecutedNotebook extends ExecutionMetadata {
  attempt: number;
  /** The notebook's JSON, as the driver wrote it. */
  ipynb: string;
}

type Copy = Omit<ExecutedNotebook, "attempt">;
type Part = KubeObject & { binaryData?: Record<string, string> };

const MAX_BYTES = 256 * MIB;
const READS = 4;
const REREAD_MS = 500;
/** The reasons with which an attempt ends before the runner has a notebook to save. */
const BEFORE_ANY_CELL = /^(MainFile|Package|ConnectClient|Server(?!Restarted)|DriverStartTimeout|ImagePullFailed)/;

const executedSchema = z.object({
  metadata: z.object({
    firesteel: z.object({
      outcome: z.enum(["Running", "Completed", "Failed"]),
      url: z.string().max(2048).optional(),
      droppedOutputs: z.int().min(0).optional(),
    }),
  }),
});

function copyIn(bytes: Buffer): Copy {
  const ipynb = bytes.toString();
  const parsed = executedSchema.safeParse(JSON.parse(ipynb));
  if (!parsed.success) throw new Error("It is not an executed notebook.");
  return { ...parsed.data.metadata.firesteel, ipynb };
}

const latestOf = (status: StoredApplication["status"]): number => latestAttempt(status) ?? status?.firesteel?.run ?? 1;

function attemptMeant({ metadata: { name }, status }: StoredApplication, asked: NotebookOptions["attempt"]): number {
  const latest = latestOf(status);
  if (asked === "previous") {
    const previous = status?.firesteel?.attempts?.findLast(({ run }) => run < latest)?.run ?? latest - 1;
    if (previous < 1) throw new NotFound(`${name} has no earlier attempt; leave --previous out.`);
    return previous;
  }
  if (asked !== undefined && (asked < 1 || asked > latest))
    throw new NotFound(`${name} has no attempt ${asked}; its latest is ${latest}.`);
  return asked ?? latest;
}

/** The parts' bytes, or undefined if there is no first part. */
async function readParts(
  cluster: Cluster,
  { metadata }: StoredApplication,
  attempt: number,
  signal: AbortSignal,
): Promise<Buffer | undefined> {
  const read = async (name = ""): Promise<Part | undefined> => {
    const path = cluster.path(RESOURCES.ConfigMap, name);
    const part = await cluster.client.json<Part>({ path, signal }).catch(ignoreCodes(404));
    return part?.metadata.labels?.[EXECUTED_NOTEBOOK.ownerLabel] === metadata.uid ? part : undefined;
  };
  const names = notebookMapNames(metadata, attempt);
  const first = await read(names[0]);
  if (!first) return undefined;
  const count = Number(first.metadata.annotations?.[EXECUTED_NOTEBOOK.partsAnnotation]) || 1;
  const parts = [first, ...(await Promise.all(names.slice(1, count).map(read)))];
  return Buffer.concat(parts.map((part) => Buffer.from(part?.binaryData?.[EXECUTED_NOTEBOOK.key] ?? "", "base64")));
}

/** The driver may replace the parts between two requests. gzip's check then fails, and they are read again. */
async function readCopy(
  cluster: Cluster,
  app: StoredApplication,
  attempt: number,
  signal: AbortSignal,
): Promise<Copy | undefined> {
  const subject = `The notebook of attempt ${attempt} of ${app.metadata.name}`;
  for (let reads = 1; ; reads++) {
    const packed = await readParts(cluster, app, attempt, signal);
    try {
      return packed && copyIn(gunzipSync(packed, { maxOutputLength: MAX_BYTES }));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE")
        throw new Invalid(
          `${subject} is above ${MAX_BYTES / MIB} MiB; print less, or take it from spec.firesteel.notebook.outputURL.`,
        );
      if (reads === READS) throw new Invalid(`${subject} is damaged in its ConfigMaps; run the job again.`);
    }
    await pause(REREAD_MS, signal);
  }
}

async function whyMissing(cluster: Cluster, app: StoredApplication, attempt: number): Promise<Error> {
  const { name, uid } = app.metadata;
  const [latest, { maxAttempts }] = [latestOf(app.status), EXECUTED_NOTEBOOK];
  if (attempt <= latest - maxAttempts)
    return new NotFound(
      `${name} keeps the notebooks of only its last ${maxAttempts} attempts; set spec.firesteel.notebook.outputURL to keep all.`,
    );
  if (attempt === latest && !hasEnded(app)) {
    const earlier = attempt > 1 ? ", or add --previous" : "";
    return new NotReady(
      `${name} has not saved its notebook yet; wait for it with \`firesteel wait ${name}\`${earlier}.`,
    );
  }
  if ((await cluster.client.find(cluster.path(APPLICATION, name)))?.metadata.uid !== uid)
    return new NotFound(`${name} has been deleted, and its notebook with it; give it a longer timeToLiveSeconds.`);
  const ended = app.status?.firesteel?.attempts?.find(({ run }) => run === attempt);
  const early = `Attempt ${attempt} of ${name} ended before it could save its notebook`;
  if (ended ? BEFORE_ANY_CELL.test(ended.reason) : attempt === latest && !app.status?.driverInfo?.podName)
    return new NotFound(`${early}; \`firesteel status ${name}\` says why.`);
  return new NotFound(
    `${early}, or the driver's account may not create ConfigMaps; \`firesteel logs ${name} --attempt ${attempt}\` says which.`,
  );
}

/** The URL comes from the job's pod, which must not choose what the reader's credentials fetch. */
function isUnder(url: string, folderUrl = ""): boolean {
  const [file, folder] = [parseObjectUrl(url), parseObjectUrl(folderUrl)];
  if (!file || file.bucket !== folder?.bucket || file.key.split(/[/\\]/).includes("..")) return false;
  return folder.key === "" || file.key.startsWith(`${folder.key}/`);
}

async function withAllOutputs(copy: Copy, { spec }: StoredApplication, options: NotebookOptions): Promise<Copy> {
  const [{ url, droppedOutputs }, { onNote, signal, env = {} }] = [copy, options];
  if (!droppedOutputs) return copy;
  if (url && isUnder(url, spec.firesteel?.notebook?.outputURL)) {
    try {
      return copyIn(await readObject(url, spec as HadoopFields, env, signal));
    } catch (error) {
      signal?.throwIfAborted();
      onNote?.(`The whole notebook cannot be fetched. ${messageOf(error)}`);
    }
  }
  const withoutUrl = spec.firesteel?.notebook?.outputURL
    ? "the driver did not write it to its outputURL, and its log says why"
    : "set spec.firesteel.notebook.outputURL to keep all";
  const fix = url ? `the whole notebook is at ${url}` : withoutUrl;
  onNote?.(`This copy lacks ${droppedOutputs} of its largest outputs; ${fix}.`);
  return copy;
}

/** Reads the executed notebook of an attempt, by default of the latest. */
export async function readNotebook(
  cluster: Cluster,
  { name, application }: FoundRun,
  options: NotebookOptions = {},
): Promise<ExecutedNotebook> {
  const app = application?.object;
  const noNotebook = new Invalid(`${name} does not run a notebook; \`firesteel logs ${name}\` prints its output.`);
  if (!app || !resolveRunner(app.spec)) throw noNotebook;
  const [attempt, { signal = neverAborted() }] = [attemptMeant(app, options.attempt), options];
  try {
    const copy = await readCopy(cluster, app, attempt, signal);
    if (!copy) throw namesNotebook(app.spec) ? await whyMissing(cluster, app, attempt) : noNotebook;
    if (copy.outcome === "Running")
      options.onNote?.(`Attempt ${attempt} saved this copy while a cell ran, so it lacks the later outputs.`);
    return { ...(await withAllOutputs(copy, app, options)), attempt };
  } catch (error) {
    if (signal.aborted) throw new Aborted(`Stopped reading the notebook of ${name}.`);
    if (!hasCode(error, 403)) throw error;
    throw new Forbidden(
      `You may not get configmaps in the namespace ${cluster.namespace}, where the notebook is kept; ask the cluster's administrator for that right.`,
    );
  }
}
