import type { Engine } from "../../api/firesteel-spec.ts";
import { type Cause, cause } from "../../api/reasons.ts";
import { causeFromPodStatus } from "../pod-endings.ts";
import type { PodView } from "../pod-view.ts";
import { diagnoseException, diagnoseMemoryError } from "./exception-to-cause.ts";
import { findFatalTrace, relevantLines } from "./find-exception-in-log.ts";
import { EXECUTOR_FAILURE_LIMIT, findRefusedRequest } from "./no-executors.ts";
import { findUncaughtMemoryError, OUT_OF_MEMORY_EXIT } from "./out-of-memory.ts";

const EXECUTOR_FAILURE_LIMIT_EXIT = 11;
const QUOTED_LINES = 3;

/** Failures to start the job's code leave no exception, and show only in the log's last lines. */
function diagnoseLaunchFailure(tail: string, log: string): Cause | undefined {
  const script = /can't open file '([^']+)'/.exec(tail.split("\n").at(-1) ?? "")?.[1];
  const [, mainClass, why] = /Failed to load (?:main )?class ([\w.$]*[\w$])(.*)/.exec(tail) ?? [];
  const file = script ?? (mainClass && /Local jar (\S+) does not exist/.exec(log)?.[1]);
  if (file) return cause("MainFileNotFound", `the file ${file} is not in the image or its volumes`);
  if (mainClass) return cause("MainClassNotFound", `the class ${mainClass} cannot be loaded from the job's jars${why}`);
  if (!/\bdriver: (command )?not found$/.test(tail)) return undefined;
  return cause("JobFailed", `the image lacks Spark's entry point, or a command replaces it (${tail})`);
}

function diagnoseJvmAbort(tail: string, code: number, log: string): Cause | undefined {
  const error = (code === OUT_OF_MEMORY_EXIT || /^Terminating due to/m.test(tail)) && findUncaughtMemoryError(log);
  if (error) return diagnoseMemoryError({ text: error, role: "driver" });
  const crash =
    /^#/m.test(tail) && /^# +(SIG[A-Z]+ .*|Internal Error.*|There is insufficient memory.*)/m.exec(log)?.[1];
  return crash ? cause("JobFailed", `its JVM crashed: ${crash}`) : undefined;
}

/** Spark 4.3 counts an executor that it may not create as a failed executor. */
function diagnoseExecutorFailureLimit(code: number, log: string, lastFailure: Cause | undefined): Cause | undefined {
  const end = log.search(EXECUTOR_FAILURE_LIMIT);
  if (end < 0 && !(code === EXECUTOR_FAILURE_LIMIT_EXIT && log === "")) return undefined;
  const refused = log.lastIndexOf("Failed to create executor pod", end);
  const refusal = refused > log.lastIndexOf("new failed executors", end) && findRefusedRequest(log.slice(refused));
  if (refusal) return cause(refusal.reason, `since it could not create executors: ${refusal.message}`);
  return cause(lastFailure?.reason ?? "ExecutorFailed", `after losing executors. ${lastFailure?.message ?? ""}`);
}

/** Why a driver did not succeed. `driver` is absent if its pod was deleted before the operator observed it. */
export function diagnoseDriverFailure(
  name: string,
  driver: PodView | undefined,
  log: string,
  executorFailure?: Cause,
  engine?: Engine,
): Cause {
  const evident = causeFromPodStatus(driver ?? ({ role: "driver", name, isDeleted: true } as PodView));
  if (evident) return evident;
  if (!driver?.exit) return cause("JobFailed", `The driver pod ${name} has failed, with no exit code`);

  const { code } = driver.exit;
  const exited = `The driver exited with code ${code}`;
  const overLimit = diagnoseExecutorFailureLimit(code, log, executorFailure);
  if (overLimit) return cause(overLimit.reason, `${exited} ${overLimit.message}`);
  const trace = findFatalTrace(log, code);
  const withExitCode = ({ reason, message }: Cause): Cause => cause(reason, `${exited}: ${message}`);
  if (trace) return withExitCode(diagnoseException(trace, log, executorFailure, engine));
  const tail = relevantLines(log).split("\n").slice(-QUOTED_LINES).join("\n");
  const known = diagnoseLaunchFailure(tail, log) ?? diagnoseJvmAbort(tail, code, log);
  if (known) return withExitCode(known);
  return cause("JobFailed", tail ? `${exited}. Its last lines: ${tail.replaceAll("\n", " | ")}` : exited);
}
