import { ANNOTATIONS, LABELS } from "../api/labels.ts";
import type { StoredMetadata } from "../api/manifest.ts";

/** The deadline where the annotation is missing, as with a `firesteel submit` of an earlier release. */
const MAX_UPLOAD_SECONDS = 900;

/** When an object whose files are still being uploaded counts as abandoned. Undefined once the upload is complete. */
export function uploadDeadline({ labels, annotations, creationTimestamp = "" }: StoredMetadata): number | undefined {
  if (!labels?.[LABELS.uploading]) return undefined;
  const seconds = Number(annotations?.[ANNOTATIONS.uploadSeconds]) || MAX_UPLOAD_SECONDS;
  return Date.parse(creationTimestamp) + seconds * 1000;
}
