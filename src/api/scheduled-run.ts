// How an application shows that it is a run of a schedule. Both kinds' controllers read this.
import { LABELS } from "./labels.ts";
import type { StoredMetadata } from "./manifest.ts";
import { SCHEDULE } from "./schedule.ts";

/** Anyone can copy the schedule's label, and a run holds its schedule up. So the run's name must fit the schedule too. */
function isNamedAfter(name: string, schedule: string): boolean {
  const [, stem] = /^(.*)-\d+$/.exec(name) ?? [];
  const isShortened = name.length >= 60 && schedule.startsWith(name.slice(0, 30));
  return stem === schedule || stem === `${schedule}-now` || (!!stem && isShortened);
}

/** The schedule that created an application. It has no uid if the run has lost its owner, as in a restore from a backup. */
export function scheduleOf({
  name,
  labels,
  ownerReferences = [],
}: StoredMetadata): { name: string; uid?: string } | undefined {
  const owner = ownerReferences.find(({ kind }) => kind === SCHEDULE.kind);
  if (ownerReferences.length > 0) return owner && { name: owner.name, uid: owner.uid };
  const labelled = labels?.[LABELS.scheduleName];
  return labelled && isNamedAfter(name, labelled) ? { name: labelled } : undefined;
}

/** The sequence number of a run that must not start, since its schedule has yet to record it. */
export const heldSequenceOf = (metadata: StoredMetadata): number | undefined =>
  (scheduleOf(metadata) && Number(/^\d{1,15}$/.exec(metadata.labels?.[LABELS.held] ?? "")?.[0])) || undefined;
