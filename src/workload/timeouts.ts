// An attempt's deadlines. Each is counted from a time in status, and so survives the operator.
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

/** Whether it ends an attempt whose driver may still run. */
export const stopsDriver = ({ reason }: { reason?: string }): boolean =>
  reason === "MainThreadFailed" || Object.values(TIMEOUTS).some(([each]) => each === reason);

/** Stored times are cut to whole seconds, and a timeout must not come early. */
const ROUNDING_MS = 1000;

function overdue(draft: StatusBuilder, name: keyof typeof TIMEOUTS, since: number): Cause | undefined {
  const written = draft.care.timeouts?.[name] ?? "";
  const limit = parseDuration(written);
  if (!limit || !Number.isFinite(since) || !draft.isDue(since + ROUNDING_MS + limit)) return undefined;
  const [reason, words] = TIMEOUTS[name];
  return cause(reason, `${words} ${written}${draft.blocker ? `. ${draft.blocker}` : ""}`);
}

/** A job that scales may rightly go without executors, so its wait begins when it asks for one. */
function wantsExecutorsSince(draft: StatusBuilder): number {
  const wasRunning = draft.app.status?.applicationState?.state === "RUNNING";
  const started = wasRunning ? Date.parse(draft.ledger.stateSince ?? "") : draft.now;
  if (!draft.ledger.scales) return started;
  const asked = executorsOf(draft).map(({ createdAt }) => createdAt);
  return Math.max(started, Math.min(...asked, (draft.blocker && draft.blockedSince) || Number.POSITIVE_INFINITY));
}

/** The deadline that has passed, if one has. `driver` is absent while the API server will not create it. */
export function exceededTimeout(draft: StatusBuilder, driver?: PodView): Cause | undefined {
  const began = Date.parse(draft.ledger.waitingSince ?? ((driver && draft.status.lastSubmissionAttemptTime) || ""));
  if (!driver?.started) return overdue(draft, "driverStart", began) ?? overdue(draft, "run", began);
  const awaitsExecutor = draft.care.timeouts?.executorStart && !draft.ledger.hadExecutor && !draft.ledger.isDriverOnly;
  return (
    (awaitsExecutor ? overdue(draft, "executorStart", wantsExecutorsSince(draft)) : undefined) ??
    overdue(draft, "run", began)
  );
}
