import { describe, expect, it, vi } from "vitest";
import { WorkQueue } from "../../../src/kube/work-queue.ts";

describe("the work queue", () => {
  it("merges repeats, and lets namespaces take turns", async () => {
    const queue = new WorkQueue(1);
    const order: string[] = [];
    for (const key of ["a/1", "a/2", "a/1", "a/3", "b/1", "c/1", "b/2"]) queue.add(key);
    queue.start(async (key) => void order.push(key));
    await vi.waitFor(() => expect(order).toEqual(["a/1", "b/1", "c/1", "a/2", "b/2", "a/3"]));
  });

  it("lets other work run amid thousands of reconciles that never wait", async () => {
    const queue = new WorkQueue(32);
    const reconciles: string[] = [];
    for (let n = 0; n < 5000; n++) queue.add(`a/${n}`);
    queue.start(async (key) => void reconciles.push(key));
    await new Promise(setImmediate);
    expect(reconciles.length).toBeLessThanOrEqual(400);
    await vi.waitFor(() => expect(reconciles).toHaveLength(5000), 30_000);
  });

  it("serves another namespace while one holds every worker", async (test) => {
    const queue = new WorkQueue(2);
    test.onTestFinished(() => void queue.stop());
    const started: string[] = [];
    queue.start((key) => new Promise(() => started.push(key)));
    for (const key of ["a/1", "a/2", "a/3", "b/1", "b/2"]) await Promise.resolve(queue.add(key));
    await vi.waitFor(() => expect(started).toEqual(["a/1", "a/2", "b/1"]));
  });

  it("under load waits for several free workers, but not for long, and not for another namespace", async (test) => {
    vi.useFakeTimers();
    test.onTestFinished(() => void vi.useRealTimers());
    const [queue, reconciles] = [new WorkQueue(4), new Map<string, (at: undefined) => void>()];
    for (const number of [1, 2, 3, 4, 5]) queue.add(`a/${number}`);
    queue.start((key) => new Promise((resolve) => reconciles.set(key, resolve)));
    const after = async (ms: number) => vi.advanceTimersByTimeAsync(ms).then(() => [...reconciles.keys()].slice(4));
    await after(0);
    for (const key of ["b/1", "b/2"]) queue.add(key);
    await after(0);
    for (const key of ["a/1", "b/1"]) reconciles.get(key)?.(undefined);
    expect(await after(1)).toEqual(["b/1", "b/2"]);
    reconciles.get("b/2")?.(undefined);
    expect(await after(1)).toEqual(["b/1", "b/2"]);
    expect(await after(500)).toEqual(["b/1", "b/2", "a/5"]);
  });

  it("keeps a share of the workers for a namespace while another holds them all", async (test) => {
    const [queue, started] = [new WorkQueue(32), [] as string[]];
    test.onTestFinished(() => void queue.stop());
    queue.start((key) => new Promise(() => started.push(key.charAt(0))));
    for (const namespace of "ab") for (let n = 0; n < 100; n++) await Promise.resolve(queue.add(`${namespace}/${n}`));
    await vi.waitFor(() => expect(started.filter((namespace) => namespace === "b")).toHaveLength(4));
  });

  it("holds a burst to what the API server takes while another namespace is at work, but not behind slow reconciles", async (test) => {
    vi.useFakeTimers();
    test.onTestFinished(() => void vi.useRealTimers());
    const [queue, started] = [new WorkQueue(32), [] as string[]];
    queue.start((key) => new Promise(() => started.push(key)));
    for (const namespace of "ba") queue.observeWrite(namespace, 10);
    for (let n = 0; n < 100; n++) queue.add(`a/${n}`);
    await vi.advanceTimersByTimeAsync(1);
    queue.add("b/1");
    await vi.advanceTimersByTimeAsync(1);
    expect(started).toEqual(["a/0", "a/1", "b/1"]);
    await vi.advanceTimersByTimeAsync(1000);
    expect(started.length).toBeGreaterThan(4);
  });

  it("never runs a key twice at once, and runs it again for a change that came meanwhile", async () => {
    const queue = new WorkQueue(4);
    const reconciles: (() => void)[] = [];
    queue.start(() => new Promise((resolve) => reconciles.push(() => resolve(undefined))));
    queue.add("a/1");
    await vi.waitFor(() => expect(reconciles).toHaveLength(1));
    for (const key of ["a/1", "a/1", "a/2"]) queue.add(key);
    await vi.waitFor(() => expect(reconciles).toHaveLength(2));
    reconciles[0]?.();
    await vi.waitFor(() => expect(reconciles).toHaveLength(3));
  });

  it("batches changes that can wait, delays none for ever, and drops the wait once a reconcile has observed them", async (test) => {
    vi.useFakeTimers();
    test.onTestFinished(() => void vi.useRealTimers());
    const [queue, worker] = [new WorkQueue(1), vi.fn().mockResolvedValue(undefined)];
    queue.start(worker);
    for (let change = 0; change < 35; change++) {
      queue.addAfter("a/1", 1000);
      await vi.advanceTimersByTimeAsync(100);
    }
    expect(worker).toHaveBeenCalledTimes(3);
    queue.add("a/1");
    await vi.advanceTimersByTimeAsync(5000);
    expect(worker).toHaveBeenCalledTimes(4);
  });

  it("requeues after a failure, and when asked to, even months ahead", async ({ onTestFinished }) => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const worker = vi
      .fn()
      .mockRejectedValueOnce(new Error())
      .mockResolvedValue(Date.now() + 1e10);
    const queue = new WorkQueue(1);
    queue.add("a/1");
    queue.start(worker);
    await vi.advanceTimersByTimeAsync(1e9);
    expect(worker).toHaveBeenCalledTimes(2);
    await vi.advanceTimersByTimeAsync(2e9);
    expect(worker).toHaveBeenCalledTimes(3);
  });
});
