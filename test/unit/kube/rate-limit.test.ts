import { expect, it, vi } from "vitest";
import { rateLimit } from "../../../src/kube/rate-limit.ts";

it("lets a burst of requests go at once, and spaces the rest", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [awaitTurn, start] = [rateLimit(10, 3), performance.now()];
  const times = Promise.all([1, 2, 3, 4, 5].map(() => awaitTurn().then(() => performance.now() - start)));
  await vi.runAllTimersAsync();
  expect(await times).toEqual([0, 0, 0, 100, 200]);
});
