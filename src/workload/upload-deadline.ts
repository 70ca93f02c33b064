import { ANNOTATIONS, LABELS } from "../api/labels.ts";
import type { StoredMetadata } from "../api/manifest.ts";

/** For a command that does not say, as those of earlier releases do not. */
const MAX_UPLOAD_SECONDS = 900;

/** When an object whose files are still being uploaded counts as abandoned. Undefined if its files are whole. */
export function uploadDeadline({ labels, annotations, creationTimestamp = "" }: StoredMetadata): number | undefined {
  if (!labels?.[LABELS.uploading]) return undefined;
  const seconds = Number(annotations?.[ANNOTATIONS.uploadSeconds]) || MAX_UPLOAD_SECONDS;
  return Date.parse(creationTimestamp) + seconds * 1000;
}
