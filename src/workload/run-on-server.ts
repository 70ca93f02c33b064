// A job with `runOn`: it waits for its Connect server or standalone cluster, and cannot outlive a restart of that.
import { type Cause, cause, type Reason } from "../api/reasons.ts";
import { describeRunOn, type RunOn, runOnOf } from "../api/run-on.ts";
import { timestamp } from "../api/timestamp.ts";
import type { RunRecord } from "./run-record.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, type Step } from "./step.ts";

const WAITS = new Set<unknown>(["ServerMissing", "ServerStarting", "ServerFailed"] satisfies Reason[]);
/** How a job's code reports that its server has gone. */
const SYMPTOMS = new Set<Reason>(["JobFailed", "CellFailed", "StatementFailed", "ServerUnreachable"]);

const OUTSIDE_EXECUTOR_HEAP: Reason[] = ["ExecutorOOMKilled", "PythonWorkerCrashed"];
const SERVERS_MEMORY: Record<RunOn["kind"], Reason[]> = {
  SparkConnect: [...OUTSIDE_EXECUTOR_HEAP, "ExecutorOutOfHeap", "DriverOutOfHeap"],
  SparkCluster: OUTSIDE_EXECUTOR_HEAP,
};

export const isWaitForServer = (reason: string | undefined): boolean => WAITS.has(reason);

/** The wait uses up no retry, and counts against `driverStart`. An invalid spec fails without it. */
export function awaitServer(builder: StatusBuilder): Step {
  const { serverOf, specErrors } = builder.observed;
  const runOn = runOnOf(builder.workload);
  const blocker = runOn && serverOf?.(runOn).blocker;
  if (!blocker || specErrors) return CONTINUE;
  if (specErrors === undefined) return needs({ kind: "specErrors" });
  builder.block(blocker, "SUBMITTED", blocker.reason === "ServerStarting" ? "Normal" : "Warning");
  builder.record.waiting.waitingSince ??= timestamp(builder.now);
  return DONE;
}

/** What to record with a new driver. */
export function currentServer({ workload, observed }: StatusBuilder): RunRecord["lastDriver"]["server"] {
  const runOn = runOnOf(workload);
  return runOn && { ...runOn, instance: observed.serverOf?.(runOn).instance };
}

/** A session does not survive its server, nor an application its master, and neither client would end by itself. */
export function diagnoseLostServer({ record, observed }: StatusBuilder): Cause | undefined {
  const { server } = record.lastDriver;
  if (!server || !observed.serverOf || observed.serverOf(server).instance === server.instance) return undefined;
  const fix = "onDisruption.retries is the number of times that such a job runs again";
  return cause("ServerRestarted", `The ${describeRunOn(server)} was stopped or restarted under the job; ${fix}`);
}

/** Whether a shortage of memory is one that no field of the job can mend. */
export const isServersMemory = ({ record: { lastDriver } }: StatusBuilder, { reason }: Cause): boolean =>
  !!lastDriver.server && SERVERS_MEMORY[lastDriver.server.kind].includes(reason);

/** Corrects the cause of a job's failure, where that lies with its server. */
export function withServersPart(builder: StatusBuilder, diagnosed: Cause): Cause {
  const { server } = builder.record.lastDriver;
  if (!server || !isServersMemory(builder, diagnosed))
    return (SYMPTOMS.has(diagnosed.reason) && diagnoseLostServer(builder)) || diagnosed;
  const onConnect = diagnosed.message.replaceAll(/\bdriver\.memory\b/g, "server.memory");
  const [what, message] =
    server.kind === "SparkConnect" ? ["memory", onConnect] : ["workers' memory", diagnosed.message];
  return cause(
    diagnosed.reason,
    `It needs more of the ${what} of the ${describeRunOn(server)}, and not of its own. ${message}`,
  );
}

export const serverExecutorProblem = ({ record: { lastDriver }, observed }: StatusBuilder): Cause | undefined =>
  lastDriver.server && observed.serverOf?.(lastDriver.server).executorProblem;
