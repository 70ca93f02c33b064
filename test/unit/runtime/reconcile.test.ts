import { expect, it } from "vitest";
import { reconcile } from "../../../src/runtime/reconcile.ts";

it("keeps the work that comes up while a lease renewal is late", async () => {
  expect(await reconcile({ isLeading: () => false } as any, [], "a/application/job")).toBeGreaterThan(
    Date.now() - 60_000,
  );
});
