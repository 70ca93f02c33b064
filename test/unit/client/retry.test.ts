import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { RetryBudget, timeLimit } from "../../../src/client/retry.ts";
import { ApiError } from "../../../src/kube/api-error.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it("has a waiting command tolerate a refusal for a while, unless that is the first answer", async () => {
  const [served, down, refusal] = [new RetryBudget(), new RetryBudget(), new ApiError(403, "", "")];
  expect(served.allowsRetry(refusal)).toBe(false);
  served.served();
  expect(down.allowsRetry(new ApiError(0, "", ""))).toBe(true);
  await vi.advanceTimersByTimeAsync(300_000);
  expect([served.allowsRetry(refusal), down.allowsRetry(refusal)]).toEqual([true, true]);
  await vi.advanceTimersByTimeAsync(31_000);
  expect([served.allowsRetry(refusal), down.allowsRetry(refusal)]).toEqual([false, false]);
});

it("waits out a time limit that is too long for one of Node's timers", async () => {
  const [limit, DAY_MS] = [timeLimit(60 * 86_400_000), 86_400_000];
  await vi.advanceTimersByTimeAsync(59 * DAY_MS);
  expect(limit.aborted).toBe(false);
  await vi.advanceTimersByTimeAsync(DAY_MS);
  expect(limit.aborted).toBe(true);
});
