import type { StoredConnect } from "../../api/connect.ts";
import { findCondition } from "../../workload/conditions.ts";
import { NOT_OBSERVED, problemOf } from "../../workload/status-summary.ts";
import { type Describer, driverSections, elapsed } from "../describe.ts";

export const describe: Describer<StoredConnect> = {
  noun: "Connect server",
  columns: ["STATE!", "AGE?", "SERVICE?", "PROBLEM"],
  row: ({ metadata, status }, now) => [
    status?.state ?? "New",
    elapsed(now, metadata.creationTimestamp),
    status?.server?.serviceName,
    problemOf(status?.firesteel?.application),
  ],
  details: ({ status = {} }, now) => ({
    facts: {
      State: status.state ?? "New",
      Why: findCondition({ status }, "Ready")?.message ?? NOT_OBSERVED,
      Server: status.server?.podName,
      Service: status.server?.serviceName,
    },
    sections: driverSections(status.firesteel?.application, now),
  }),
};
