import type { StoredApplication } from "../../api/application.ts";
import { queueOf } from "../../api/kueue.ts";
import { describeRunOn, runOnOf } from "../../api/run-on.ts";
import { findCondition } from "../../workload/conditions.ts";
import { formatRaisedMemory } from "../../workload/retry-with-more-memory.ts";
import { latestAttempt, NOT_OBSERVED, problemOf, stateOf } from "../../workload/status-summary.ts";
import { type Describer, driverSections, elapsed, pendingAlertsText } from "../describe.ts";

export const describe: Describer<StoredApplication> = {
  columns: ["STATE!", "AGE?", "RAN?", "EXECUTORS?", "ATTEMPTS?", "PROBLEM"],
  row: ({ metadata, status }, now) => [
    stateOf(status),
    elapsed(now, metadata.creationTimestamp),
    elapsed(now, status?.lastSubmissionAttemptTime, status?.terminationTime),
    Object.values(status?.executorState ?? {}).filter((state) => state === "RUNNING").length,
    status?.executionAttempts ?? 0,
    problemOf(status),
  ],
  details({ metadata, spec, status = {} }, now) {
    const runOn = runOnOf({ spec });
    const ready = findCondition({ status }, "Ready");
    const facts = {
      State: stateOf(status),
      Why: ready ? `${ready.reason}: ${ready.message}` : NOT_OBSERVED,
      "Edit refused": findCondition({ status }, "EditRefused")?.message,
      "Runs on": runOn && describeRunOn(runOn),
      "Kueue queue": queueOf(metadata),
      Attempt: latestAttempt(status),
      Started: status.lastSubmissionAttemptTime ?? undefined,
      Ran: elapsed(now, status.lastSubmissionAttemptTime, status.terminationTime),
      Driver: status.driverInfo?.podName,
      "Spark id": status.sparkApplicationId,
      UI: status.driverInfo?.webUIIngressAddress,
      History: status.firesteel?.history?.url,
      "Write into spec": formatRaisedMemory(status.firesteel?.raisedMemory),
      "Alerts waiting": pendingAlertsText(status.firesteel?.alerts),
      "Last lost executor": status.firesteel?.executorFailure?.message,
    };
    return { facts, sections: [{ title: "Result", log: status.firesteel?.result }, ...driverSections(status, now)] };
  },
};
