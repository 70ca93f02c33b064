import type { StoredConnect } from "../../api/connect.ts";
import { findCondition } from "../../workload/conditions.ts";
import { NOT_OBSERVED, problemOf } from "../../workload/status-summary.ts";
import { type Describer, driverSections, elapsed } from "../describe.ts";
import { REPORTER } from "./session-reporter.ts";

const KEPT_AWAKE = {
  Job: "a job runs on it",
  Session: "it had a session at the last look",
  Query: "a query ran at the last look",
  Unknown: `it stays awake, since its sessions cannot be counted; see the log of its container ${REPORTER}`,
};

function sleepText({ spec, status }: StoredConnect, now: number): string | undefined {
  const { since, keptAwakeBy } = status?.firesteel?.sleep ?? {};
  if (!status?.firesteel?.sleep) return undefined;
  const present = since ? `it has slept for ${elapsed(now, since)}` : keptAwakeBy && KEPT_AWAKE[keptAwakeBy];
  return [`After ${spec.firesteel?.sleepAfter} without use`, present].filter(Boolean).join("; ");
}

export const describe: Describer<StoredConnect> = {
  columns: ["STATE!", "AGE?", "SERVICE?", "PROBLEM"],
  row: ({ metadata, status }, now) => [
    status?.state ?? "New",
    elapsed(now, metadata.creationTimestamp),
    status?.server?.serviceName,
    problemOf(status?.firesteel?.application),
  ],
  details: ({ status = {}, ...connect }, now) => ({
    facts: {
      State: status.state ?? "New",
      Why: findCondition({ status }, "Ready")?.message ?? NOT_OBSERVED,
      Server: status.server?.podName,
      Service: status.server?.serviceName,
      Sleeps: sleepText({ ...connect, status }, now),
    },
    sections: driverSections(status.firesteel?.application, now),
  }),
};
