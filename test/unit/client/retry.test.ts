import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { RetryBudget } from "../../../src/client/retry.ts";
import { ApiError } from "../../../src/kube/api-error.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it("has a waiting command tolerate a refusal for a while, unless that is the first answer", async () => {
  const [served, down, refusal] = [new RetryBudget(), new RetryBudget(), new ApiError(403, "", "")];
  expect(served.bears(refusal)).toBe(false);
  served.served();
  expect(down.bears(new ApiError(0, "", ""))).toBe(true);
  await vi.advanceTimersByTimeAsync(300_000);
  expect([served.bears(refusal), down.bears(refusal)]).toEqual([true, true]);
  await vi.advanceTimersByTimeAsync(31_000);
  expect([served.bears(refusal), down.bears(refusal)]).toEqual([false, false]);
});
