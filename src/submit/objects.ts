import { jobSpecOf, type Manifest, overlay, withJobSpec } from "./manifest.ts";
import { type JobFiles, pack, type UploadObject } from "./uploads.ts";

export interface Uploads extends Partial<JobFiles> {
  /** ConfigMaps and Secrets that the manifest names already, as `submit --dry-run` prints them. */
  packed?: UploadObject[];
}

/** A job's manifest under a name, and then the objects that hold its uploads. The tokens are those of `pack`. */
export function objectsToCreate(
  manifest: Manifest,
  { files = new Map(), sparkConf = new Map(), hadoopConf = new Map(), krb5, keytab, packed = [] }: Uploads,
  { name, namespace, token, secretToken }: { name: string; namespace?: string; token: string; secretToken?: string },
): [Manifest, ...UploadObject[]] {
  const all = { files, sparkConf, hadoopConf, krb5, keytab };
  const { spec, objects } = pack(jobSpecOf(manifest), all, name, token, secretToken);
  return [
    overlay(withJobSpec(manifest, spec), { metadata: { name: name || undefined, namespace } }),
    ...[...packed, ...objects].map((each) => overlay(each, { metadata: { namespace } })),
  ];
}
