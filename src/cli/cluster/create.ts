// Creating an application or a schedule with its uploads, so that no end of this process leaves them ownerless.
import { randomBytes } from "node:crypto";
import { APPLICATION } from "../../api/application.ts";
import { ANNOTATIONS, LABELS } from "../../api/labels.ts";
import type { Kind } from "../../api/manifest.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import { hasCode, messageOf } from "../../kube/api-error.ts";
import { RESOURCES } from "../../kube/resources.ts";
import { jobSpecOf, type Manifest, overlay, withJobSpec } from "../../submit/manifest.ts";
import { type Companion, inMebibytes, sizeOf } from "../../submit/uploads.ts";
import { wordFor } from "../kind-names.ts";
import { say } from "../terminal/report.ts";
import { type Cluster, type Found, pause } from "./cluster.ts";

export interface Creation {
  /** The object under a name, with what it owns. */
  build: (name: string, token: string) => { manifest: Manifest; companions: Companion[] };
  metadata: Manifest["metadata"];
  /** What the manifest's file holds beside it. They outlive it, and are applied once it is known to be accepted. */
  shared: Companion[];
  /** Whether it may have another name if its own is taken, as a command that is run every night must. */
  mayRename: boolean;
  capBytes: number;
  signal: AbortSignal;
}

const UPLOADS_AT_ONCE = 4;
const EXTEND_MS = 3000;
/** How long after the last sign of this process the operator deletes what it has made. */
const SILENCE_SECONDS = 30;
const token = (): string => randomBytes(3).toString("hex");

/** The new owner is counted too, so two submissions at once cannot both pass. */
async function checkCap(cluster: Cluster, capBytes: number): Promise<void> {
  const labelSelector = `${LABELS.uploadBytes},!${LABELS.scheduleName}`;
  const lists = await Promise.all(
    [APPLICATION, SCHEDULE].map((kind) =>
      cluster
        .list(kind, { labelSelector })
        .catch((error: unknown) => (kind === SCHEDULE && hasCode(error, 403) ? [] : Promise.reject(error as Error))),
    ),
  );
  const total = lists
    .flat()
    .reduce((sum, { object }) => sum + (Number(object.metadata.labels?.[LABELS.uploadBytes]) || 0), 0);
  if (total > capBytes)
    throw new Error(
      `Uploads in the namespace ${cluster.namespace} would come to ${inMebibytes(total)}, past the cap of ${inMebibytes(capBytes)}; delete finished jobs from \`firesteel list -l ${LABELS.uploadBytes}\`, or put the files in the image or behind a URL.`,
    );
}

async function upload(
  cluster: Cluster,
  { kind, object }: Found,
  companions: Companion[],
  signal: AbortSignal,
): Promise<void> {
  const ownerReferences = [
    { apiVersion: kind.apiVersion, kind: kind.kind, name: object.metadata.name, uid: object.metadata.uid },
  ];
  for (let next = 0; next < companions.length; next += UPLOADS_AT_ONCE) {
    await Promise.all(
      companions.slice(next, next + UPLOADS_AT_ONCE).map((each) => {
        const body = overlay(each, { metadata: { ownerReferences } });
        return cluster.client.text({
          method: "POST",
          path: cluster.path(RESOURCES[each.kind]),
          body,
          signal,
          deadlineMs: 300_000,
        });
      }),
    );
  }
  signal.throwIfAborted();
}

const extension = (seconds: number | null): object => ({
  annotations: { [ANNOTATIONS.uploadSeconds]: seconds && String(seconds) },
});

/** What keeps an owner from running until its uploads are whole, and what lets it go. */
function holdFor({ kind, spec }: Manifest, bytes: number): { hold: object; release: object } {
  const labels = { [LABELS.uploadBytes]: String(bytes), [LABELS.uploading]: "true" };
  // An older operator holds a schedule only if it is suspended.
  const isSchedule = kind === SCHEDULE.kind;
  return {
    hold: { metadata: { labels, ...extension(SILENCE_SECONDS) }, ...(isSchedule && { spec: { suspend: true } }) },
    release: {
      metadata: { labels: { [LABELS.uploading]: null }, ...extension(null) },
      ...(isSchedule && { spec: { suspend: spec.suspend ?? null } }),
    },
  };
}

/** Keeps putting off the time at which the operator takes the upload for abandoned, for as long as `work` lasts. */
async function whileExtending(cluster: Cluster, found: Found, since: number, work: () => Promise<void>): Promise<void> {
  const done = new AbortController();
  const extend = async (): Promise<void> => {
    for (await pause(EXTEND_MS, done.signal); !done.signal.aborted; await pause(EXTEND_MS, done.signal)) {
      const seconds = Math.ceil((performance.now() - since) / 1000) + SILENCE_SECONDS;
      await cluster.patch(found, { metadata: extension(seconds) }).catch(() => {});
    }
  };
  await Promise.all([extend(), work().finally(() => done.abort())]);
}

function explainRefusal(error: unknown, kind: Kind, name: string, { namespace }: Cluster): unknown {
  if (hasCode(error, 409))
    return new Error(
      `The ${wordFor(kind)} ${name} exists already; ${kind === APPLICATION ? `run it again with \`firesteel rerun ${name}\`, or ` : ""}remove it first with \`firesteel delete ${wordFor(kind)}/${name}\`.`,
    );
  if (hasCode(error, 404))
    return new Error(
      error.message.startsWith("namespaces")
        ? `There is no namespace ${namespace}; name another with -n.`
        : `This cluster has no ${kind.kind} CRD; install Firesteel, or name another with --context.`,
    );
  if (hasCode(error, 0) && !/ECONNREFUSED|ENOTFOUND|certificate/.test(error.message))
    return new Error(
      `${name} may or may not have been created, since ${error.message}; look with \`firesteel list\` before you submit it again.`,
    );
  return error;
}

export async function create(
  cluster: Cluster,
  creation: Creation,
  name = creation.metadata.name ?? `${creation.metadata.generateName}${token()}`,
): Promise<Found> {
  const { manifest, companions } = creation.build(name, token());
  const kind: Kind = manifest.kind === SCHEDULE.kind ? SCHEDULE : APPLICATION;
  const { hold, release } = holdFor(manifest, sizeOf(companions));
  const wanted = creation.metadata.name;
  const spec = jobSpecOf(manifest);
  const named =
    wanted && wanted !== name
      ? withJobSpec(manifest, overlay(spec, { firesteel: { appName: spec.firesteel?.appName ?? wanted } }))
      : manifest;
  const body = companions.length > 0 ? overlay(named, hold) : named;
  const post = (dryRun?: "All"): Promise<Found["object"]> =>
    cluster.client.json({
      method: "POST",
      path: cluster.path(kind),
      query: { fieldValidation: "Strict", dryRun },
      body,
    });
  const start = performance.now();
  let found: Found;
  try {
    if (creation.shared.length > 0) await post("All");
    for (const object of creation.shared)
      await cluster
        .apply(overlay(object, { metadata: { namespace: cluster.namespace } }), "firesteel-submit")
        .catch((error: unknown) =>
          Promise.reject(
            new Error(
              `The ${object.kind} ${object.metadata.name} is refused, and nothing is submitted: ${messageOf(error)}`,
            ),
          ),
        );
    found = { kind, object: await post() };
  } catch (error) {
    if (!hasCode(error, 409) || !creation.mayRename) throw explainRefusal(error, kind, name, cluster);
    return create(cluster, creation, `${wanted}-${token()}`);
  }
  if (companions.length === 0) return found;
  try {
    await whileExtending(cluster, found, start, async () => {
      await checkCap(cluster, creation.capBytes);
      await upload(cluster, found, companions, creation.signal);
    });
    return { kind, object: await cluster.patch(found, release) };
  } catch (error) {
    await cluster
      .remove(found)
      .catch((second: unknown) =>
        say(`${name} could not be removed, since ${messageOf(second)}; use \`firesteel delete\`.`),
      );
    if (creation.signal.aborted)
      throw new Error("The upload was interrupted, and nothing is left of it; submit again when you are ready.");
    if (hasCode(error, 404))
      throw new Error(`${name} was deleted during its upload, as one that stalls is; submit it again.`);
    throw hasCode(error, 409)
      ? new Error(`An earlier submission of this file still has its uploads (${error.message}); delete that one first.`)
      : error;
  }
}
