// Real Spark's failures, as `npm run corpus` records them.
import { describe, expect, it } from "vitest";
import { FAILURE_CASES } from "../../../../dev/corpus/failure-cases.ts";
import { readRecording } from "../../../../dev/corpus/recording.ts";
import { OLDEST_SPARK_VERSION, SPARK_VERSION } from "../../../../dev/images/images.ts";
import { maskText } from "../../../../src/spark/redaction.ts";
import { diagnoseDeadMainThread } from "../../../../src/workload/diagnose/dead-main-thread.ts";
import { diagnoseDriverFailure } from "../../../../src/workload/diagnose/driver-failure.ts";
import { diagnoseExecutorFailure } from "../../../../src/workload/diagnose/executor-failure.ts";
import { endingOf } from "../../../../src/workload/pod-endings.ts";
import { viewPod } from "../../../../src/workload/pod-view.ts";

const INFO_LINE = "26/01/01 10:00:00 INFO BlockManagerInfo: Removed broadcast_0_piece0 on job-driver:7079 in memory";

/** A driver's cause. Without `seesExecutors`, the operator observes the driver's end before that of any executor. */
function causeOf({ driver, executors }, log = driver.log, seesExecutors = true) {
  const failed = executors.findLast(({ pod }) => !["completed", "deleted"].includes(endingOf(viewPod(pod)) ?? ""));
  const failure = seesExecutors && failed ? diagnoseExecutorFailure(viewPod(failed.pod), failed.log, log) : undefined;
  return diagnoseDriverFailure("job-driver", viewPod(driver.pod), maskText(log), failure);
}

describe.for([OLDEST_SPARK_VERSION, SPARK_VERSION])("the cause of a failure on Spark %s", (version) => {
  const ways = Object.entries(FAILURE_CASES).filter(([, { versions }]) => versions.includes(version));

  it.for(ways)("is right for %s", ([name, { reason, message }]) => {
    const recording = readRecording(name, version);
    expect(causeOf(recording)).toEqual({ reason, message: expect.stringMatching(message) });

    const withInfoLines = recording.driver.log.replaceAll(/^(?= {2}File |: |Caused by: |\tat )/gm, `${INFO_LINE}\n`);
    expect(causeOf(recording, withInfoLines).reason, "with INFO lines inside its traces").toBe(reason);
    // Executors that die before they register leave nothing of the cause in the driver's log.
    if (!name.startsWith("java-executors-"))
      expect(causeOf(recording, undefined, false).reason, "by the driver's log alone").toBe(reason);
  });

  it.for(ways)("is not hidden by the main thread's end while the driver of %s shuts down", ([name, { message }]) => {
    const { log } = readRecording(name, version).driver;
    const shown = diagnoseDeadMainThread(maskText(log), true);
    if (log.includes("Max number of executor failures")) expect(shown).toBeUndefined();
    else if (shown) expect(shown.message).toMatch(message);
  });

  it.for(["python-key-error", "python-udf-raises", "python-raised-from", "sql-missing-column", "sql-syntax"])(
    "is found while the driver outlives its main thread in %s, and not while it has only caught exceptions",
    (name) => {
      const [alive = ""] = readRecording(name, version).driver.log.split(/^(?:Exception ignored|Error) in atexit/m);
      expect(diagnoseDeadMainThread(alive, false)?.message).toContain("seems to have died");
      expect(diagnoseDeadMainThread(alive.split("Loading the orders")[0]!, false)).toBeUndefined();
    },
  );
});
