import { describe, expect, it } from "vitest";
import { checkCase } from "../../../dev/fuzz/check-case.ts";
import { TARGETS, type Target } from "../../../dev/fuzz/targets.ts";
import { maskText } from "../../../src/spark/redaction.ts";
import { diagnoseDeadMainThread } from "../../../src/workload/diagnose/dead-main-thread.ts";
import { SEED } from "../../support/arbitraries.ts";

const repeating =
  (unit: string, use: (text: string) => unknown, length = 200_000): Target =>
  () =>
  (scale) => {
    const input = unit.repeat((length * scale) / unit.length);
    return { input, work: () => use(input) };
  };

describe("the fuzzer", { timeout: 300_000 }, () => {
  it("reports a crash, and work that grows with the square of the input", () => {
    expect(checkCase(repeating("a", JSON.parse), "case")).toMatch(/^case: SyntaxError/);
    expect(
      checkCase(
        repeating("1", (text) => /\d+x/.test(text), 40_000),
        "case",
      ),
    ).toMatch(/^case: 8 times the input took/);
  });

  it.for(Object.entries(TARGETS))("finds no fault in the %s parser", ([name, target]) => {
    const faults = Array.from({ length: 30 }, (_, round) => checkCase(target, `${name}/${SEED}/${round}`));
    expect(faults.filter(Boolean)).toEqual([]);
  });

  it("finds that masking flags with no value takes linear time", () => {
    expect(checkCase(repeating("-pwd:", maskText), "case")).toBeUndefined();
  });

  it.for([
    "a.Error\n",
    '  File "job.py", line 1\nValueError: no\n',
    "ERROR Utils: ShutdownHook 'a'\na.Error:\n",
    "Traceback (most recent call last):\nE\nDuring handling of the above exception\n",
  ])("finds that diagnosing a log of repeated %j takes linear time", (unit) => {
    expect(
      checkCase(
        repeating(unit, (log) => diagnoseDeadMainThread(log, false)),
        "case",
      ),
    ).toBeUndefined();
  });
});
