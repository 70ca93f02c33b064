// Uploading the files of an application or a schedule, which is held back until they are complete.
import { APPLICATION } from "../api/application.ts";
import { ANNOTATIONS, LABELS } from "../api/labels.ts";
import type { StoredObject } from "../api/manifest.ts";
import { SCHEDULE } from "../api/schedule.ts";
import { hasCode, isTransient } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { RESOURCES } from "../kube/resources.ts";
import { type Manifest, overlay } from "../submit/manifest.ts";
import { DEFAULT_UPLOAD_CAP, inMebibytes, type UploadObject } from "../submit/uploads.ts";
import { type Cluster, type Found, noneIfForbidden } from "./cluster.ts";
import { Forbidden } from "./errors.ts";
import { withRetries } from "./retry.ts";

interface Upload {
  uploads: UploadObject[];
  /** The patch that lets the owner run, from `holdFor`. */
  release: object;
  /** A moment before the owner was created. */
  since: number;
  capBytes?: number;
  signal: AbortSignal;
}

const UPLOADS_AT_ONCE = 4;
const EXTEND_MS = 3000;
/** How long after this process last extended the deadline the operator deletes the unfinished upload. */
const SILENCE_SECONDS = 30;

/** The new owner is counted too, so two submissions at once cannot both pass. */
async function checkCap(cluster: Cluster, capBytes = DEFAULT_UPLOAD_CAP): Promise<void> {
  const selector = `${LABELS.uploadBytes},!${LABELS.scheduleName}`;
  const lists = await Promise.all([
    cluster.list(APPLICATION, { selector }),
    cluster.list(SCHEDULE, { selector }).catch(noneIfForbidden),
  ]);
  const total = lists
    .flat()
    .reduce((sum, { object }) => sum + (Number(object.metadata.labels?.[LABELS.uploadBytes]) || 0), 0);
  if (total > capBytes)
    throw new Forbidden(
      `Uploads in the namespace ${cluster.namespace} would come to ${inMebibytes(total)}, past the cap of ${inMebibytes(capBytes)}; delete finished jobs from \`firesteel list -l ${LABELS.uploadBytes}\`, or put the files in the image or behind a URL.`,
    );
}

async function upload(
  cluster: Cluster,
  { kind, object }: Found,
  uploads: UploadObject[],
  signal: AbortSignal,
): Promise<void> {
  const ownerReferences = [
    { apiVersion: kind.apiVersion, kind: kind.kind, name: object.metadata.name, uid: object.metadata.uid },
  ];
  for (let next = 0; next < uploads.length; next += UPLOADS_AT_ONCE) {
    await Promise.all(
      uploads.slice(next, next + UPLOADS_AT_ONCE).map((each) => {
        const body = overlay(each, { metadata: { ownerReferences } });
        const request = { path: cluster.path(RESOURCES[each.kind]), body, signal, deadlineMs: 300_000 };
        const post = (isRepeat: boolean): Promise<unknown> =>
          cluster.client.text({ method: "POST", ...request }).catch((error: unknown) => {
            // On a repeat, a conflict means that the earlier request was stored after all.
            if (!isRepeat || !hasCode(error, 409)) throw error;
          });
        return withRetries(post, isTransient, signal);
      }),
    );
  }
  signal.throwIfAborted();
}

const deadlineAnnotation = (seconds: number | null): object => ({
  annotations: { [ANNOTATIONS.uploadSeconds]: seconds && String(seconds) },
});

/** The patch that keeps an owner from running until its uploads are complete, and the patch that releases it. */
export function holdFor({ kind, spec }: Manifest, bytes: number): { hold: object; release: object } {
  const labels = { [LABELS.uploadBytes]: String(bytes), [LABELS.uploading]: "true" };
  // An older operator holds a schedule only if it is suspended.
  const isSchedule = kind === SCHEDULE.kind;
  return {
    hold: {
      metadata: { labels, ...deadlineAnnotation(SILENCE_SECONDS) },
      ...(isSchedule && { spec: { suspend: true } }),
    },
    release: {
      metadata: { labels: { [LABELS.uploading]: null }, ...deadlineAnnotation(null) },
      ...(isSchedule && { spec: { suspend: spec.suspend ?? null } }),
    },
  };
}

/** While `work` lasts, keeps extending the deadline after which the operator counts the upload as abandoned. */
async function whileExtending(cluster: Cluster, found: Found, since: number, work: () => Promise<void>): Promise<void> {
  const done = new AbortController();
  const extend = async (): Promise<void> => {
    for (await pause(EXTEND_MS, done.signal); !done.signal.aborted; await pause(EXTEND_MS, done.signal)) {
      const seconds = Math.ceil((performance.now() - since) / 1000) + SILENCE_SECONDS;
      await cluster.patch(found, { metadata: deadlineAnnotation(seconds) }).catch(() => {});
    }
  };
  await Promise.all([extend(), work().finally(() => done.abort())]);
}

export async function uploadAndRelease<T extends StoredObject>(
  cluster: Cluster,
  found: Found<T>,
  { uploads, release, since, capBytes, signal }: Upload,
): Promise<Found<T>> {
  await whileExtending(cluster, found, since, async () => {
    await withRetries(() => checkCap(cluster, capBytes), isTransient, signal);
    await upload(cluster, found, uploads, signal);
  });
  return withRetries(() => cluster.patch(found, release), isTransient, signal);
}
