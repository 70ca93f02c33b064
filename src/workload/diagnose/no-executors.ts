// Why a driver gets no executors, by its log.
import { type Cause, cause, cut } from "../../api/reasons.ts";
import { withRemedy } from "./limit-ranges.ts";

/** What Spark logs as it ends a job whose executors keep failing. */
export const GIVING_UP = /Max number of executor failures \(\d+\) reached/;

/** The API server's refusal of something that Spark itself asks for. */
export function refusalIn(log: string): Cause | undefined {
  const [, account, verb, resource] =
    /User \\?"system:serviceaccount:[^:]+:([^"\\]+)\\?" cannot (get|list|watch|create) resource \\?"(pods|configmaps|persistentvolumeclaims)/.exec(
      log,
    ) ?? [];
  if (account) {
    const message = `the service account ${account} may not ${verb} ${resource}; set driver.serviceAccount to one that may`;
    return cause("DriverForbidden", message);
  }
  const line = /Message: (?:pods|Pod) \\?"[\w.-]*-exec-\d+\\?" is (?:forbidden|invalid): (.+)/.exec(log)?.[1];
  const words = line && cut(line.split(". Received status", 1).join(), 600);
  if (!words) return undefined;
  const reason = /exceeded quota/.test(words)
    ? "QuotaExceeded"
    : /violates PodSecurity/.test(words)
      ? "PodSecurityViolation"
      : "ExecutorsRefused";
  return cause(reason, `the API server refuses its pods: ${withRemedy(words, "executor")}`);
}

/** Why a running driver has no executor pods, if its log says. */
export function diagnoseNoExecutors(log: string): Cause | undefined {
  if (log.includes("Starting executor ID driver on host")) {
    return cause(
      "LocalMaster",
      "The job's code sets a local master, so it runs in the driver and asks for no executors; remove that call",
    );
  }
  const refusal = refusalIn(log);
  return refusal && cause(refusal.reason, `The driver cannot create executors: ${refusal.message}`);
}
