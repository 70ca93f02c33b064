import { type Cause, cause } from "../../api/reasons.ts";
import { evidentCause } from "../pod-endings.ts";
import type { PodView } from "../pod-view.ts";
import { fatalTrace, relevantLines } from "./driver-log.ts";
import { diagnoseException, diagnoseMemoryError } from "./fatal-exception.ts";
import { OUT_OF_MEMORY_EXIT, uncaughtMemoryError } from "./memory-errors.ts";
import { GIVING_UP, refusalIn } from "./no-executors.ts";

const TOO_MANY_EXECUTOR_FAILURES = 11;
const QUOTED_LINES = 3;

/** The ends that leave no exception, and are told by the last thing that a program says. */
function diagnoseLastWords(words: string, code: number, log: string): Cause | undefined {
  const script = /can't open file '([^']+)'/.exec(words.split("\n").at(-1) ?? "")?.[1];
  const [, mainClass, why] = /Failed to load (?:main )?class ([\w.$]*[\w$])(.*)/.exec(words) ?? [];
  const file = script ?? (mainClass && /Local jar (\S+) does not exist/.exec(log)?.[1]);
  if (file) return cause("MainFileNotFound", `the file ${file} is not in the image or its volumes`);
  if (mainClass) return cause("MainClassNotFound", `the class ${mainClass} cannot be loaded from the job's jars${why}`);
  if (/\bdriver: (command )?not found$/.test(words))
    return cause("JobFailed", `the image lacks Spark's entry point, or a command replaces it (${words})`);
  const memoryError = (code === OUT_OF_MEMORY_EXIT || /^Terminating due to/m.test(words)) && uncaughtMemoryError(log);
  if (memoryError) return diagnoseMemoryError({ text: memoryError, role: "driver" });
  const crash =
    /^#/m.test(words) && /^# +(SIG[A-Z]+ .*|Internal Error.*|There is insufficient memory.*)/m.exec(log)?.[1];
  return crash ? cause("JobFailed", `its JVM crashed: ${crash}`) : undefined;
}

/** Spark 4.3 counts an executor that it may not create as one that has failed. */
function diagnoseGivingUp(code: number, log: string, lastFailure: Cause | undefined): Cause | undefined {
  const end = log.search(GIVING_UP);
  if (end < 0 && !(code === TOO_MANY_EXECUTOR_FAILURES && log === "")) return undefined;
  const refused = log.lastIndexOf("Failed to create executor pod", end);
  const refusal = refused > log.lastIndexOf("new failed executors", end) && refusalIn(log.slice(refused));
  if (refusal) return cause(refusal.reason, `since it could not create executors: ${refusal.message}`);
  return cause(lastFailure?.reason ?? "ExecutorFailed", `after losing executors. ${lastFailure?.message ?? ""}`);
}

/** Why a driver did not succeed. `driver` is absent if its pod went unseen. */
export function diagnoseEnd(name: string, driver: PodView | undefined, log: string, executorFailure?: Cause): Cause {
  const evident = evidentCause(driver ?? ({ role: "driver", name, gone: true } as PodView));
  if (evident) return evident;
  if (!driver?.exit) return cause("JobFailed", `The driver pod ${name} has failed, with no exit code`);

  const { code } = driver.exit;
  const exited = `The driver exited with code ${code}`;
  const gaveUp = diagnoseGivingUp(code, log, executorFailure);
  if (gaveUp) return cause(gaveUp.reason, `${exited} ${gaveUp.message}`);
  const trace = fatalTrace(log, code);
  const explained = ({ reason, message }: Cause): Cause => cause(reason, `${exited}: ${message}`);
  if (trace) return explained(diagnoseException(trace, log, executorFailure));
  const words = relevantLines(log).split("\n").slice(-QUOTED_LINES).join("\n");
  const known = diagnoseLastWords(words, code, log);
  if (known) return explained(known);
  return cause("JobFailed", words ? `${exited}. Its last lines: ${words.replaceAll("\n", " | ")}` : exited);
}
