// One run of a schedule: the application that is made for it, and what is read back from that.
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { appNameLabel, LABELS } from "../../api/labels.ts";
import { shortened } from "../../api/names.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { SCHEDULE, type StoredSchedule } from "../../api/schedule.ts";
import type { Alert } from "../../api/status.ts";
import { timestamp } from "../../workload/status-builder.ts";

export interface RunView {
  name: string;
  uid: string;
  resourceVersion: string;
  /** It has no uid if the run has lost its owner, as in a restore from a backup. */
  schedule: { name: string; uid?: string };
  createdAt: number;
  /** Its number, while it waits to be recorded. */
  held?: number;
  end?: { outcome: "Completed" | "Failed"; at: number; reason?: string; message?: string };
  deleting?: boolean;
  /** Those that are still to be sent, and would be lost with it. */
  alerts?: Alert[];
  /** It no longer exists; this is its last state. */
  gone?: boolean;
}

/** Anyone can copy the label, and a run holds its schedule up. So the name must be one that the schedule gives, too. */
function restoredFrom(name: string, schedule = ""): string | undefined {
  const [, stem] = /^(.*)-\d+$/.exec(name) ?? [];
  const isCut = name.length >= 60 && schedule.startsWith(name.slice(0, 30));
  return stem === schedule || stem === `${schedule}-now` || (stem && isCut) ? schedule : undefined;
}

/** Undefined for an application that no schedule has made. */
export function viewRun({ metadata, status }: StoredApplication): RunView | undefined {
  const { name, uid, resourceVersion, labels, ownerReferences } = metadata;
  const owner = ownerReferences?.find(({ kind }) => kind === SCHEDULE.kind);
  const scheduleName = ownerReferences?.length ? owner?.name : restoredFrom(name, labels?.[LABELS.scheduleName]);
  if (!scheduleName) return undefined;
  const createdAt = Date.parse(metadata.creationTimestamp ?? "");
  const { state, errorMessage } = status?.applicationState ?? {};
  const end: RunView["end"] = {
    outcome: state === "COMPLETED" ? "Completed" : "Failed",
    at: Date.parse(status?.terminationTime ?? "") || createdAt,
    reason: status?.conditions?.find(({ type }) => type === "Ready")?.reason,
    message: errorMessage?.slice(0, 300).toWellFormed() || undefined,
  };
  return {
    name,
    uid,
    resourceVersion,
    schedule: { name: scheduleName, uid: owner?.uid },
    createdAt,
    held: Number(/^\d{1,15}$/.exec(labels?.[LABELS.held] ?? "")?.[0]) || undefined,
    end: state === "COMPLETED" || state === "FAILED" ? end : undefined,
    deleting: !!metadata.deletionTimestamp,
    alerts: status?.firesteel?.alerts,
  };
}

/** The units in which a run's name can give its tick, by how many make a second. */
export const PRECISIONS = { nanos: 1e9, micros: 1e6, millis: 1e3, seconds: 1, minutes: 1 / 60 };
export type Precision = keyof typeof PRECISIONS;

export interface Due {
  sequence: number;
  time: number;
  isManual: boolean;
  precision?: Precision;
}

/** The name follows from the tick, so a repeated create collides. It fits a label, whatever the schedule's. */
export function runName(schedule: string, { sequence, time, isManual, precision = "seconds" }: Due): string {
  const seconds = Math.floor(time / 1000);
  const tick = precision === "minutes" ? Math.floor(seconds / 60) : BigInt(seconds) * BigInt(PRECISIONS[precision]);
  const suffix = isManual ? `now-${sequence}` : String(tick);
  return `${shortened(schedule, 62 - suffix.length)}-${suffix}`;
}

export function runManifest({ metadata, spec }: StoredSchedule, due: Due): object {
  const { name, namespace, uid, labels } = metadata;
  const roles = ROLES.map((role): [string, object] => {
    const fields = spec.template[role];
    return [role, { ...fields, envVars: { ...fields?.envVars, FIRESTEEL_SCHEDULED_TIME: timestamp(due.time) } }];
  });
  const owner = { apiVersion: SCHEDULE.apiVersion, kind: SCHEDULE.kind, name, uid, blockOwnerDeletion: true };
  return {
    apiVersion: APPLICATION.apiVersion,
    kind: APPLICATION.kind,
    metadata: {
      name: runName(name, due),
      namespace,
      labels: { ...labels, [LABELS.scheduleName]: appNameLabel(name), [LABELS.held]: String(due.sequence) },
      ownerReferences: [owner],
    },
    spec: { ...spec.template, ...Object.fromEntries(roles) },
  };
}
