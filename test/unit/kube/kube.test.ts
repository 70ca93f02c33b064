import { Readable } from "node:stream";
import { describe, expect, it, vi } from "vitest";
import { Client } from "../../../src/kube/client.ts";
import { ConcurrencyLimit } from "../../../src/kube/concurrency-limit.ts";
import { CpuShare } from "../../../src/kube/cpu-share.ts";
import { FairQueue } from "../../../src/kube/fair-queue.ts";
import { linesOf } from "../../../src/kube/lines.ts";
import { rateLimit } from "../../../src/kube/rate-limit.ts";
import { pathOf, RESOURCES } from "../../../src/kube/resources.ts";
import { Store } from "../../../src/kube/store.ts";
import { WorkQueue } from "../../../src/kube/work-queue.ts";
import { reconcile } from "../../../src/runtime/reconcile.ts";

describe("the work queue", () => {
  it("merges repeats, and lets namespaces take turns", async () => {
    const queue = new WorkQueue(1);
    const order: string[] = [];
    for (const key of ["a/1", "a/2", "a/1", "a/3", "b/1", "c/1", "b/2"]) queue.add(key);
    queue.start(async (key) => void order.push(key));
    await vi.waitFor(() => expect(order).toEqual(["a/1", "b/1", "c/1", "a/2", "b/2", "a/3"]));
  });

  it("lets other work run amid thousands of passes that never wait", async () => {
    const queue = new WorkQueue(32);
    const passes: string[] = [];
    for (let n = 0; n < 5000; n++) queue.add(`a/${n}`);
    queue.start(async (key) => void passes.push(key));
    await new Promise(setImmediate);
    expect(passes.length).toBeLessThanOrEqual(400);
    await vi.waitFor(() => expect(passes).toHaveLength(5000), 30_000);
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
    const [queue, passes] = [new WorkQueue(4), new Map<string, (at: undefined) => void>()];
    for (const number of [1, 2, 3, 4, 5]) queue.add(`a/${number}`);
    queue.start((key) => new Promise((resolve) => passes.set(key, resolve)));
    const after = async (ms: number) => vi.advanceTimersByTimeAsync(ms).then(() => [...passes.keys()].slice(4));
    await after(0);
    for (const key of ["b/1", "b/2"]) queue.add(key);
    await after(0);
    for (const key of ["a/1", "b/1"]) passes.get(key)?.(undefined);
    expect(await after(1)).toEqual(["b/1", "b/2"]);
    passes.get("b/2")?.(undefined);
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

  it("holds a burst to what the API server takes while another namespace is at work, but not behind slow passes", async (test) => {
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
    const passes: (() => void)[] = [];
    queue.start(() => new Promise((resolve) => passes.push(() => resolve(undefined))));
    queue.add("a/1");
    await vi.waitFor(() => expect(passes).toHaveLength(1));
    for (const key of ["a/1", "a/1", "a/2"]) queue.add(key);
    await vi.waitFor(() => expect(passes).toHaveLength(2));
    passes[0]?.();
    await vi.waitFor(() => expect(passes).toHaveLength(3));
  });

  it("gathers changes that can wait, puts off none for ever, and drops the wait once a pass has seen them", async (test) => {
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

  it("comes back after a failure, and when asked to, even months ahead", async ({ onTestFinished }) => {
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

describe("the limit on passes at once", () => {
  function limitWhen(msAt: (passes: number) => number, otherAt = 0) {
    const concurrencyLimit = new ConcurrencyLimit(32);
    concurrencyLimit.observe("quiet", msAt(1), true, otherAt);
    for (let write = 0; write < 500; write++)
      concurrencyLimit.observe("loud", msAt(Math.min(concurrencyLimit.limit(0), 32)), false, 0);
    return concurrencyLimit.limit(0);
  }

  it("is low for a busy server, and the most for a distant one", () => {
    expect([limitWhen((passes) => 10 * passes), limitWhen(() => 200)]).toEqual([2, 32]);
    expect(limitWhen((passes) => 10 * Math.max(passes / 8, 1))).toBeOneOf([9, 10]);
  });

  it("is none for a namespace that has been alone for a minute", () => {
    expect(limitWhen((passes) => 10 * passes, -60_000)).toBe(Number.POSITIVE_INFINITY);
  });
});

it("lets another namespace work between one's long steps", async (test) => {
  const [share, order] = [new CpuShare(), [] as string[]];
  const now = performance.now.bind(performance);
  let spent = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + spent);
  test.onTestFinished(() => clock.mockRestore());
  const step = (name: string, ms: number) => share.run(name.charAt(0), () => [order.push(name), (spent += ms)]);
  await Promise.all([step("a1", 500), step("a2", 500), step("b1", 0), step("b2", 0)]);
  expect(order).toEqual(["a1", "b1", "b2", "a2"]);
});

it("lists objects of a megabyte each in smaller pages", async () => {
  const [client, limits] = [new Client(), [] as number[]];
  vi.spyOn(client, "open").mockImplementation(async ({ query }) => {
    const [from, limit] = [Number(query!.continue ?? 0), Number(query!.limit)];
    const items = Array.from({ length: Math.min(limit, 40 - from) }, (_, at) => ({
      at: from + at,
      data: "x".repeat(2 ** 20),
    }));
    limits.push(limit);
    return Readable.from([
      JSON.stringify({ metadata: { continue: from + limit < 40 ? String(from + limit) : "" }, items }),
    ]) as any;
  });
  expect((await client.list<any>("/things", {})).map(({ at }) => at)).toEqual([...Array(40).keys()]);
  expect(limits).toEqual([500, 63, 8, 8, 8, 8, 8]);
});

it("sends events and alerts by namespace in turn, and drops those of the one that floods", () => {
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

it("keeps only the start of a line that does not end", async () => {
  const lines = linesOf(Readable.from([..."abcdefgh", "i\nj"], { objectMode: true }) as any, 3);
  expect([await lines.next(), await lines.next()].map(({ value }) => value)).toEqual(["abcdi", "j"]);
});

describe("the cache", () => {
  const object = (name: string, version: number) => ({
    metadata: { name, namespace: "a", uid: name, resourceVersion: String(version) },
  });
  const fresh = () =>
    new Store<any, string>({
      view: ({ metadata }) => `${metadata.name}@${metadata.resourceVersion}`,
      groupOf: () => "all",
      onChange: () => {},
    });

  it("does not go back behind our own write", () => {
    const store = fresh();
    store.remember(object("x", 5));
    store.apply("MODIFIED", object("x", 3));
    store.apply("DELETED", object("x", 4));
    expect(store.group("all")).toEqual(["x@5"]);
  });

  it("does not bring back what the watch has seen deleted", () => {
    const store = fresh();
    store.apply("DELETED", object("x", 6));
    store.remember(object("x", 5));
    expect(store.group("all")).toEqual([]);
  });

  it("follows a server that was restored from a backup", async () => {
    const store = fresh();
    for (const name of ["x", "lost"]) store.apply("ADDED", object(name, 90));
    await store.replace(ReadableStream.from([{ metadata: { resourceVersion: "7" }, items: [object("x", 2)] }]));
    expect(store.group("all")).toEqual(["x@2"]);
  });

  it("drops what a new list lacks, unless it was written after that list", async () => {
    const store = fresh();
    store.apply("ADDED", object("deleted", 1));
    store.remember(object("newer", 9));
    await store.replace(ReadableStream.from([{ metadata: { resourceVersion: "7" }, items: [object("listed", 2)] }]));
    expect(store.group("all")).toEqual(["newer@9", "listed@2"]);
  });
});

it("lets a burst of requests go at once, and spaces the rest", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [awaitTurn, start] = [rateLimit(10, 3), performance.now()];
  const times = Promise.all([1, 2, 3, 4, 5].map(() => awaitTurn().then(() => performance.now() - start)));
  await vi.runAllTimersAsync();
  expect(await times).toEqual([0, 0, 0, 100, 200]);
});

it("keeps the work that comes up while a lease renewal is late", async () => {
  expect(await reconcile({ isLeading: () => false } as any, "a/application/job")).toBeGreaterThan(Date.now() - 60_000);
});

it("lets no name lead to another path", () => {
  expect(pathOf(RESOURCES.Pod, "a", "../secrets/x?y")).toBe("/api/v1/namespaces/a/pods/..%2Fsecrets%2Fx%3Fy");
  expect(pathOf(RESOURCES.Pod, "a", "..")).not.toContain("..");
});
