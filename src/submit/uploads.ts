// Files from the user's disk as ConfigMaps and a Secret, and the spec that names them.

import type { Spec } from "../api/application-spec.ts";
import type { Upload } from "../api/firesteel-spec.ts";
import { LABELS } from "../api/labels.ts";
import { objectName } from "../api/names.ts";
import { UPLOAD_KEY } from "../plan/names-labels-and-paths.ts";
import { K8S } from "../spark/conf-layers.ts";
import { MIB } from "../spark/units.ts";
import { jobSpecOf, type Manifest, overlay, withJobSpec } from "./manifest.ts";

export const MAX_UPLOAD_BYTES = 20 * MIB;
export const DEFAULT_UPLOAD_CAP = 100 * MIB;
export const MAX_UPLOAD_FILES = 100;
/** Under a ConfigMap's 1 MiB. */
export const PART_BYTES = 1_000_000;
const KRB5_KEY = `${K8S}.kerberos.krb5.configMapName`;
const KEYTAB_DIR = "/mnt/secrets/kerberos-keytab";

/** The files that are uploaded with a job. Its spec already names `files` by their paths in the driver. */
export interface JobFiles {
  files: Map<string, Buffer>;
  sparkConf: Map<string, Buffer>;
  hadoopConf: Map<string, Buffer>;
  krb5?: Buffer;
  keytab?: Buffer;
}

export interface UploadObject {
  apiVersion: "v1";
  kind: "ConfigMap" | "Secret";
  metadata: { name: string; namespace?: string; labels?: Record<string, string> };
  immutable?: boolean;
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
}

export interface Uploads extends Partial<JobFiles> {
  /** ConfigMaps and Secrets that the manifest names already, as `submit --dry-run` prints them. */
  packed?: UploadObject[];
}

/** The bytes as a string, if they are text. Text is stored as it is, so that it can be read and compared in Git. */
export function asText(bytes: Buffer): string | undefined {
  const text = bytes.toString("utf8");
  return /[^\P{C}\t\n\r]/u.test(text) || !Buffer.from(text).equals(bytes) ? undefined : text;
}

export function bytesOf({ kind, data = {}, binaryData = {} }: UploadObject, key: string): Buffer {
  return Buffer.from(data[key] ?? binaryData[key] ?? "", kind === "ConfigMap" && key in data ? "utf8" : "base64");
}

export const sizeOf = (objects: UploadObject[]): number =>
  objects
    .flatMap((object) => Object.keys({ ...object.data, ...object.binaryData }).map((key) => bytesOf(object, key)))
    .reduce((sum, { length }) => sum + length, 0);

export const inMebibytes = (bytes: number): string => `${Math.ceil((bytes / MIB) * 10) / 10} MiB`;

function uploadObject(kind: UploadObject["kind"], name: string, files: Iterable<[string, Buffer]>): UploadObject {
  const metadata = { name, labels: { [LABELS.upload]: "true" } };
  const object: UploadObject = { apiVersion: "v1", kind, metadata, immutable: true };
  for (const [key, bytes] of files) {
    const text = kind === "ConfigMap" ? asText(bytes) : bytes.toString("base64");
    if (text === undefined) (object.binaryData ??= {})[key] = bytes.toString("base64");
    else (object.data ??= {})[key] = text;
  }
  return object;
}

/** `token` keeps the objects' names apart from another submission's. A Secret's name takes `secretToken` instead. */
export function pack(
  given: Spec,
  { files = new Map(), sparkConf, hadoopConf, krb5, keytab }: Partial<JobFiles>,
  name: string,
  token: string,
  secretToken = token,
): { spec: Spec; objects: UploadObject[] } {
  const objects: UploadObject[] = [];
  const add = (kind: UploadObject["kind"], suffix: string, entries: Iterable<[string, Buffer]>): string => {
    const fullName = objectName(name, `${kind === "Secret" ? secretToken : token}-${suffix}`);
    objects.push(uploadObject(kind, fullName, entries));
    return fullName;
  };
  const uploads = [...files].map(([file, bytes], number): Upload => {
    const parts = Array.from({ length: Math.ceil(bytes.length / PART_BYTES) || 1 }, (_, at) =>
      bytes.subarray(at * PART_BYTES, (at + 1) * PART_BYTES),
    );
    const configMaps = parts.map((part, at) => add("ConfigMap", `file-${number + 1}-${at + 1}`, [[UPLOAD_KEY, part]]));
    return { name: file, configMaps };
  });
  const changes: Partial<Spec>[] = [];
  if (uploads.length > 0) changes.push({ firesteel: { uploads: [...(given.firesteel?.uploads ?? []), ...uploads] } });
  if (sparkConf?.size) changes.push({ sparkConfigMap: add("ConfigMap", "spark-conf", sparkConf) });
  if (hadoopConf?.size) changes.push({ hadoopConfigMap: add("ConfigMap", "hadoop-conf", hadoopConf) });
  if (krb5) changes.push({ sparkConf: { [KRB5_KEY]: add("ConfigMap", "krb5", [["krb5.conf", krb5]]) } });
  if (keytab) {
    const secret = { name: add("Secret", "keytab", [["keytab", keytab]]), path: KEYTAB_DIR };
    changes.push({
      sparkConf: { "spark.kerberos.keytab": `local://${KEYTAB_DIR}/keytab` },
      driver: { secrets: [...(given.driver?.secrets ?? []), secret] },
    });
  }
  return { spec: changes.reduce<Spec>(overlay, given), objects };
}

/** A job's manifest under a name, and then the objects that hold its uploads. The tokens are those of `pack`. */
export function objectsToCreate(
  manifest: Manifest,
  { packed = [], ...jobFiles }: Uploads,
  { name, namespace, token, secretToken }: { name: string; namespace?: string; token: string; secretToken?: string },
): [Manifest, ...UploadObject[]] {
  const { spec, objects } = pack(jobSpecOf(manifest), jobFiles, name, token, secretToken);
  return [
    overlay(withJobSpec(manifest, spec), { metadata: { name: name || undefined, namespace } }),
    ...[...packed, ...objects].map((each) => overlay(each, { metadata: { namespace } })),
  ];
}
