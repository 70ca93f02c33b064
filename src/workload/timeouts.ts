// An attempt's timeouts. Each is counted from a time in status, and so survives a restart of the operator.
import { parseDuration } from "../api/duration.ts";
import { type Cause, cause } from "../api/reasons.ts";
import type { PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { executorsOf } from "./track-executors.ts";

const TIMEOUTS = {
  driverStart: ["DriverStartTimeout", "The driver did not start within"],
  executorStart: ["ExecutorStartTimeout", "No executor started within"],
  run: ["RunTimeout", "The attempt did not end within"],
} as const;

/** Stored times are cut to whole seconds, and a timeout must not fire early. */
const ROUNDING_MS = 1000;

function overdue(builder: StatusBuilder, name: keyof typeof TIMEOUTS, since: number): Cause | undefined {
  const written = builder.workload.policy.timeouts?.[name] ?? "";
  const limit = parseDuration(written);
  if (!limit || !Number.isFinite(since) || !builder.isDue(since + ROUNDING_MS + limit)) return undefined;
  const [reason, message] = TIMEOUTS[name];
  return cause(reason, `${message} ${written}${builder.blocker ? `. ${builder.blocker}` : ""}`);
}

/** Under dynamic allocation a job may rightly have no executors, so its wait begins when it asks for the first. */
function wantsExecutorsSince(builder: StatusBuilder): number {
  const started = builder.storedState === "RUNNING" ? Date.parse(builder.record.stateSince ?? "") : builder.now;
  if (!builder.record.lastDriver.hasDynamicAllocation) return started;
  const asked = executorsOf(builder).map(({ createdAt }) => createdAt);
  return Math.max(started, Math.min(...asked, (builder.blocker && builder.blockedSince) || Number.POSITIVE_INFINITY));
}

/** A wait in a queue and a suspension clear `waitingSince`, and so do not count. `driver` is absent while the API server refuses to create it. */
export function exceededTimeout(builder: StatusBuilder, driver?: PodView): Cause | undefined {
  const { attempt, retries, lastDriver, waiting } = builder.record;
  const began = Date.parse(waiting.waitingSince ?? ((driver && retries.lastSubmissionAttemptTime) || ""));
  if (!driver?.started) return overdue(builder, "driverStart", began) ?? overdue(builder, "run", began);
  const awaitsExecutor =
    builder.workload.policy.timeouts?.executorStart && !attempt.hadExecutor && !lastDriver.isDriverOnly;
  return (
    (awaitsExecutor && overdue(builder, "executorStart", wantsExecutorsSince(builder))) ||
    overdue(builder, "run", began)
  );
}
