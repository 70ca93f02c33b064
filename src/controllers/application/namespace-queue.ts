// The line of a namespace whose running applications are capped: first come, first served.
import type { StoredApplication } from "../../api/application.ts";
import { LABELS } from "../../api/labels.ts";
import { viewRun } from "../schedule/run.ts";

export interface Place {
  key: string;
  ticket: number;
  hasDriver: boolean;
  /** It has been told to wait, and does nothing until it is woken. */
  isQueued: boolean;
}

/** Creation times have whole seconds only, so the order of arrival is that of the version at which each was first seen. */
export const ticketOf = ({ metadata, status }: StoredApplication): number =>
  status?.firesteel?.ticket ?? Number(metadata.resourceVersion);

/** Undefined for an application that neither runs nor wants to. */
export function placeOf(key: string, app: StoredApplication): Place | undefined {
  const state = app.status?.applicationState?.state;
  const hasDriver = (state === "SUBMITTED" || state === "RUNNING") && !!app.status?.driverInfo?.podName;
  const { deletionTimestamp, labels } = app.metadata;
  const isOut = app.spec.suspend || deletionTimestamp || viewRun(app)?.held || labels?.[LABELS.uploading];
  if (!hasDriver && (isOut || state === "COMPLETED" || state === "FAILED")) return undefined;
  return { key, ticket: ticketOf(app), hasDriver, isQueued: app.status?.conditions?.[0]?.reason === "Queued" };
}

/** Those without a driver that may now get one. `entering` are being submitted at this moment, and so come first. */
export function admitted(places: Place[], limit: number, entering: ReadonlySet<string>): Place[] {
  const waiting = places.filter(({ hasDriver }) => !hasDriver);
  const free = limit - (places.length - waiting.length);
  const rank = ({ key, ticket }: Place): number => (entering.has(key) ? 0 : ticket);
  return free > 0 ? waiting.sort((a, b) => rank(a) - rank(b)).slice(0, free) : [];
}
