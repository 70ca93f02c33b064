// Creating an application or a schedule with its uploads, so that no end of this process leaves them ownerless.
import { randomBytes } from "node:crypto";
import { APPLICATION } from "../api/application.ts";
import type { Kind } from "../api/manifest.ts";
import { SCHEDULE } from "../api/schedule.ts";
import { wordFor } from "./kind-names.ts";
import { say } from "../cli/terminal/report.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { jobSpecOf, type Manifest, overlay, withJobSpec } from "../submit/manifest.ts";
import { sizeOf, type UploadObject } from "../submit/uploads.ts";
import type { Cluster, Found } from "./cluster.ts";
import { withRetries } from "./retry.ts";
import { holdFor, uploadAndRelease } from "./upload.ts";

export interface Creation {
  /** The object under a name, with what it owns. */
  build: (name: string, token: string) => { manifest: Manifest; companions: UploadObject[] };
  metadata: Manifest["metadata"];
  /** What the manifest's file holds beside it. They outlive it, and are applied once it is known to be accepted. */
  shared: UploadObject[];
  /** Whether it may have another name if its own is taken, as a command that is run every night must. */
  mayRename: boolean;
  capBytes: number;
  signal: AbortSignal;
}

const token = (): string => randomBytes(3).toString("hex");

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
  if (hasCode(error, 403) && error.message.startsWith("admission webhook"))
    return new Error(`${name} is refused, since ${error.message}; change what that names.`);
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
    withRetries(
      () =>
        cluster.client.json({
          method: "POST",
          path: cluster.path(kind),
          query: { fieldValidation: "Strict", dryRun },
          body,
        }),
      // After any other failure it may have been stored, and a second one would run the job twice.
      (error) => hasCode(error, 503) && error.reason !== "",
      creation.signal,
    );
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
    return await uploadAndRelease(cluster, found, { companions, release, since: start, ...creation });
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
