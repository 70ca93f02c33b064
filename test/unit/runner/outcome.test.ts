import { expect, it } from "vitest";
import { cause } from "../../../src/api/reasons.ts";
import { MAX_RESULT_BYTES } from "../../../src/api/status.ts";
import { withRunnersReport } from "../../../src/workload/termination-message.ts";
import { answered, callEach } from "./python.ts";

const SUMMARIZE = `
from firesteel_runner.outcome import summarize
def call(name, text):
    module, _, name = name.rpartition(".")
    return summarize(type(name, (Exception,), {"__module__": module})(text))`;

it.for(
  await answered(
    SUMMARIZE,
    [
      ["builtins.ValueError", "two\n  lines", "ValueError: two lines"],
      ["builtins.AssertionError", "", "AssertionError"],
      ["builtins.ValueError", "x".repeat(1000), `ValueError: ${"x".repeat(588)}...`],
      [
        "pyspark.errors.AnalysisException",
        "[TABLE_OR_VIEW_NOT_FOUND] No `t`.; line 1 pos 14;\n'Project [*]\n+- 'UnresolvedRelation [t]",
        "AnalysisException: [TABLE_OR_VIEW_NOT_FOUND] No `t`.; line 1 pos 14",
      ],
      [
        "pyspark.errors.PythonException",
        '\n  An exception was thrown from the Python worker.\nTraceback (most recent call last):\n  File "a.py", line 1, in f\n    1 / 0\nZeroDivisionError: division by zero\n',
        "PythonException: ZeroDivisionError: division by zero",
      ],
      [
        "pyspark.errors.SparkException",
        'Job aborted.\n\nJVM stacktrace:\na.B\nCaused by: c.D: Traceback (most recent call last):\n  File "a.py"\n\tat a.B.c(B.java:1)',
        "SparkException: Job aborted.",
      ],
      [
        "py4j.protocol.Py4JJavaError",
        "An error occurred while calling o1.save.\n: java.io.IOException: No space\n\tat a.B.c(B.java:1)",
        "Py4JJavaError: java.io.IOException: No space",
      ],
    ],
    ([name, text]) => [name, text],
  ),
)("summarizes %s in one line", ([, , expected, answer]) => expect(answer).toBe(expected));

const WRITTEN = `
from firesteel_runner import outcome
outcome.log = lambda text: None
def call(message, is_result):
    written = []
    outcome._write = written.append
    outcome.report_result(message.encode()) if is_result else outcome.report_failure("CellFailed", message, "Cell 2")
    return written[0].decode()`;

it("cuts a long result between two characters", async () => {
  const whole = "x".repeat(MAX_RESULT_BYTES);
  expect(
    await callEach(WRITTEN, [
      [whole, true],
      ["€".repeat(2000), true],
    ]),
  ).toEqual([whole, "€".repeat(1365)]);
});

it.for(
  await answered(WRITTEN, [["x"], ['"'], ["😀"], ["\0"], ["\ud800"]], ([unit]) => [
    `Error: ${unit.repeat(5000)}`,
    false,
  ]),
)("a failure that is full of %j fits a termination message, and the operator reads it", ([, written]) => {
  expect(Buffer.byteLength(written)).toBeLessThanOrEqual(MAX_RESULT_BYTES);
  expect(withRunnersReport(cause("JobFailed", "Exit code 1"), written)).toMatchObject({
    reason: "CellFailed",
    message: expect.stringMatching(/^Cell 2 failed: Error:/),
  });
});
