import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { timeLimit } from "../../../src/cli/interruption.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it("waits out a time limit that is too long for one of Node's timers", async () => {
  const [limit, DAY_MS] = [timeLimit(60 * 86_400_000), 86_400_000];
  await vi.advanceTimersByTimeAsync(59 * DAY_MS);
  expect(limit.aborted).toBe(false);
  await vi.advanceTimersByTimeAsync(DAY_MS);
  expect(limit.aborted).toBe(true);
});
