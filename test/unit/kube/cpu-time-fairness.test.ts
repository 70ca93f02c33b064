import { expect, it, vi } from "vitest";
import { CpuTimeFairness } from "../../../src/kube/cpu-time-fairness.ts";

it("lets another namespace work between a namespace's long steps", async (test) => {
  const [share, order] = [new CpuTimeFairness(), [] as string[]];
  const now = performance.now.bind(performance);
  let spent = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + spent);
  test.onTestFinished(() => clock.mockRestore());
  const step = (name: string, ms: number) => share.run(name.charAt(0), () => [order.push(name), (spent += ms)]);
  await Promise.all([step("a1", 500), step("a2", 500), step("b1", 0), step("b2", 0)]);
  expect(order).toEqual(["a1", "b1", "b2", "a2"]);
});
