import { expect, it } from "vitest";
import { FairQueue } from "../../../src/kube/fair-queue.ts";

it("sends events and alerts by namespace in turn, and drops those of the namespace that floods", () => {
  const queue = new FairQueue<string>();
  for (const item of ["a1", "a2", "a3", "a4", "b1", "b2"]) queue.push(item.charAt(0), item);
  queue.dropFromLongest();
  expect(Array.from({ length: queue.size + 1 }, () => queue.shift())).toEqual([
    "a1",
    "b1",
    "a2",
    "b2",
    "a3",
    undefined,
  ]);
});
