// Why a master or a worker does not run.
import { masterUrlOf } from "../../api/cluster.ts";
import { type Cause, cause, cut } from "../../api/reasons.ts";
import { diagnosePending, type PendingEvidence } from "../../workload/diagnose/pending-pod.ts";
import { reasonOfRefusal } from "../../workload/diagnose/refused-requests.ts";
import type { DaemonPod } from "./views.ts";

/** Longer than a worker takes to start, and than its longest pause between two tries. */
const REGISTRATION_MS = 120_000;

/** The last line that is not a stack frame, and names an exception or an error. That is a trace's root cause. */
export function lastError(log: string): string {
  const lines = log.split("\n").filter((line) => /^\S/.test(line));
  return cut(lines.findLast((line) => /Exception|Error|ERROR/.test(line)) ?? lines.at(-1) ?? "", 600);
}

function crashOf({ role, name, crash }: DaemonPod): Cause | undefined {
  if (!crash) return undefined;
  const [Role, subject] = [role === "master" ? "Master" : "Worker", `The ${role} pod ${name}`] as const;
  if (crash.reason === "OOMKilled") {
    const fix =
      role === "master"
        ? "raise its memory"
        : "raise its memory, or give executors smaller heaps, since their overhead and Python count too";
    return cause(`${Role}OOMKilled`, `${subject} was killed at its memory limit; ${fix}`);
  }
  return cause(`${Role}Failed`, `${subject} exited with code ${crash.code}${crash.error ? `: ${crash.error}` : ""}`);
}

export function diagnosePod(pod: DaemonPod, evidence: PendingEvidence): Cause | undefined {
  const subject = `${pod.role} pod ${pod.name}`;
  if (pod.unreachable) return cause("NodeUnreachable", `The node ${pod.node} of the ${subject} has stopped reporting`);
  if (pod.ready || pod.deletionDeadline) return undefined;
  if (pod.failedInit)
    return cause(
      "InitContainerFailed",
      `The init container ${pod.failedInit.container} of the ${subject} exited with code ${pod.failedInit.code}`,
    );
  const isBetweenRestarts = pod.waiting?.reason === "CrashLoopBackOff" && pod.waiting.container === pod.container;
  if (pod.waiting && !isBetweenRestarts) return diagnosePending(evidence, pod);
  return crashOf(pod) ?? (pod.started ? undefined : diagnosePending(evidence, pod));
}

/** A worker that has run for long beside a ready master, and is not connected to it. */
export function diagnoseUnregistered(
  cluster: Parameters<typeof masterUrlOf>[0],
  master: DaemonPod,
  worker: DaemonPod,
  evidence: PendingEvidence,
): Cause | undefined {
  if (worker.ready || worker.deletionDeadline || !worker.runningSince) return undefined;
  const since = Math.max(Date.parse(worker.runningSince), Date.parse(master.runningSince ?? "") || 0);
  if (!evidence.isDue(since + REGISTRATION_MS)) return undefined;
  const fix = "see its log, and that no NetworkPolicy keeps it from the master or from DNS";
  return cause(
    "WorkerNotRegistered",
    `The worker pod ${worker.name} has not registered with ${masterUrlOf(cluster)}; ${fix}`,
  );
}

/** From the event by which a StatefulSet says that a pod of its was refused. */
export function diagnoseFailedCreate(podName: string, event: string): Cause {
  const message = event.replace(/^.*? failed error: /s, "");
  const reason = reasonOfRefusal({ what: "pod", code: / is invalid: /.test(message) ? 422 : 403, message });
  return cause(
    reason,
    `The pod ${podName} was refused: ${message.replace(/^\S+ "[^"]*" is (forbidden|invalid): /, "")}`,
  );
}
