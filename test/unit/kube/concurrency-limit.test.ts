import { describe, expect, it } from "vitest";
import { ConcurrencyLimit } from "../../../src/kube/concurrency-limit.ts";

describe("the limit on reconciles at once", () => {
  function limitWhen(msAt: (reconciles: number) => number, otherAt = 0) {
    const concurrencyLimit = new ConcurrencyLimit(32);
    concurrencyLimit.observe("quiet", msAt(1), true, otherAt);
    for (let write = 0; write < 500; write++)
      concurrencyLimit.observe("loud", msAt(Math.min(concurrencyLimit.limit(0), 32)), false, 0);
    return concurrencyLimit.limit(0);
  }

  it("is low for a busy server, and the highest for a distant one", () => {
    expect([limitWhen((reconciles) => 10 * reconciles), limitWhen(() => 200)]).toEqual([2, 32]);
    expect(limitWhen((reconciles) => 10 * Math.max(reconciles / 8, 1))).toBeOneOf([9, 10]);
  });

  it("is lifted for a namespace that has been alone for a minute", () => {
    expect(limitWhen((reconciles) => 10 * reconciles, -60_000)).toBe(Number.POSITIVE_INFINITY);
  });
});
