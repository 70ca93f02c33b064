// What a driver's log says about why it gets no executors.
import { type Cause, cause, cut } from "../../api/reasons.ts";
import { withResourceFix } from "./limit-ranges.ts";

/** What Spark logs as it ends a job whose executors keep failing. */
export const EXECUTOR_FAILURE_LIMIT = /Max number of executor failures \(\d+\) reached/;

/** Finds the API server's refusal of a request that Spark itself sent. */
export function findRefusedRequest(log: string): Cause | undefined {
  const [, account, verb, resource] =
    /User \\?"system:serviceaccount:[^:]+:([^"\\]+)\\?" cannot (get|list|watch|create) resource \\?"(pods|configmaps|persistentvolumeclaims)/.exec(
      log,
    ) ?? [];
  if (account) {
    const message = `the service account ${account} may not ${verb} ${resource}; set driver.serviceAccount to one that may`;
    return cause("DriverForbidden", message);
  }
  const line = /Message: (?:pods|Pod) \\?"[\w.-]*-exec-\d+\\?" is (?:forbidden|invalid): (.+)/.exec(log)?.[1];
  const detail = line && cut(line.split(". Received status", 1).join(), 600);
  if (!detail) return undefined;
  const message = `the API server refuses its pods: ${withResourceFix(detail, "executor")}`;
  if (detail.includes("exceeded quota")) return cause("QuotaExceeded", message);
  return cause(detail.includes("violates PodSecurity") ? "PodSecurityViolation" : "ExecutorsRefused", message);
}

/** Why a running driver has no executor pods, if its log says. */
export function diagnoseNoExecutors(log: string): Cause | undefined {
  if (log.includes("Starting executor ID driver on host")) {
    const message = "The job's code sets a local master, so it runs in the driver and asks for no executors";
    return cause("LocalMaster", `${message}; remove that call`);
  }
  const refusal = findRefusedRequest(log);
  return refusal && cause(refusal.reason, `The driver cannot create executors: ${refusal.message}`);
}

/** Spark repeats this warning until an executor registers, and so also while one that it was granted is starting. */
export function diagnoseNoFreeWorker(log: string): Cause | undefined {
  const lines = log.trimEnd().split("\n");
  if (!lines.at(-1)?.includes("Initial job has not accepted any resources")) return undefined;
  const latest = lines.findLast((line) => /Granted executor ID|Executor (updated: |app-\S+ removed)/.test(line));
  if (/Granted|is now (RUNNING|LAUNCHING)/.test(latest ?? "")) return undefined;
  const fix = "lower executor.cores or executor.memory, add workers, or wait for other jobs to end";
  return cause("ExecutorsUnschedulable", `No worker of the standalone cluster has room for an executor; ${fix}`);
}
