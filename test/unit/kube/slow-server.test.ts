// The lease, the informer and a waiting command, against an API server that is slow or has just started. The clock is fake.
import { PassThrough } from "node:stream";
import pino from "pino";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { timeLimit } from "../../../src/cli/interruption.ts";
import { RetryBudget } from "../../../src/client/retry.ts";
import { ApiError, errorOf, isTransient } from "../../../src/kube/api-error.ts";
import { Informer } from "../../../src/kube/informer.ts";
import { Elector } from "../../../src/kube/lease.ts";
import { RESOURCES } from "../../../src/kube/resources.ts";

// Node's promise timers cannot be faked.
vi.mock("node:timers/promises", () => ({ setTimeout: (ms: number) => new Promise((wake) => setTimeout(wake, ms)) }));

const log = pino({ level: "silent" });
const sleep = (ms: number) => new Promise((wake) => setTimeout(wake, ms));
const forever = new AbortController().signal;
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe("a leader", () => {
  /** A leader and a standby with the default timings, on a server whose answers take `delayMs`. */
  async function election() {
    const server = { delayMs: 0, isDown: false, isStarting: false, lease: undefined as any, outcomes: [] as string[] };
    const json = async ({ method, body, deadlineMs }: any) => {
      await sleep(Math.min(server.delayMs, deadlineMs));
      if (server.isDown || server.delayMs > deadlineMs) throw new ApiError(0, "", "no answer");
      if (server.isStarting) throw new ApiError(403, "", "no role allows that yet");
      if (!method) return server.lease ?? Promise.reject(new ApiError(404, "", ""));
      const version = server.lease?.metadata.resourceVersion;
      if (body.metadata.resourceVersion !== version) throw new ApiError(409, "", "");
      return (server.lease = { ...body, metadata: { resourceVersion: `${Number(version ?? 0) + 1}` } });
    };
    const timings = { namespace: "a", name: "lock", durationMs: 15_000, renewDeadlineMs: 10_000, retryPeriodMs: 2000 };
    const join = async (identity: string) => {
      const elector = new Elector({ json, text: json } as any, log, { ...timings, identity });
      const lead = () => (server.outcomes.push(`${identity} leads`), elector.hold(forever));
      elector
        .acquire(forever)
        .then(lead)
        .catch(() => server.outcomes.push(`${identity} exits`));
      await vi.advanceTimersByTimeAsync(700);
      return elector;
    };
    return { server, leader: await join("first"), standby: await join("second") };
  }

  it.for([3000, 4900, 9000])("keeps its lease when each request takes %i ms", async (delayMs) => {
    const { server, leader } = await election();
    server.delayMs = delayMs;
    const acting: boolean[] = [];
    for (let step = 0; step < 240; step++)
      acting.push(await vi.advanceTimersByTimeAsync(500).then(() => leader.isLeading));
    expect(server.outcomes).toEqual(["first leads"]);
    expect(acting.slice(40)).toContain(true);
    expect(acting.every(Boolean), "it pauses only past the renew deadline").toBe(delayMs < 5000);
  });

  it.for([12_000, 60_500, 61_700])("pauses through an outage of %i ms, and then goes on", async (outageMs) => {
    const { server, leader } = await election();
    server.isDown = true;
    await vi.advanceTimersByTimeAsync(outageMs);
    expect(leader.isLeading).toBe(false);
    Object.assign(server, { isDown: false, isStarting: true });
    await vi.advanceTimersByTimeAsync(5000);
    server.isStarting = false;
    await vi.advanceTimersByTimeAsync(30_000);
    expect([leader.isLeading, server.outcomes]).toEqual([true, ["first leads"]]);
  });

  it("exits once another has the lease, which the standby takes if that one is silent", async () => {
    const { server, standby } = await election();
    server.lease = { metadata: { resourceVersion: "99" }, spec: { holderIdentity: "third", leaseDurationSeconds: 15 } };
    await vi.advanceTimersByTimeAsync(15_000);
    expect(server.outcomes).toEqual(["first leads", "first exits"]);
    await vi.advanceTimersByTimeAsync(5000);
    expect(standby.isLeading).toBe(true);
  });
});

describe("an informer", () => {
  async function listsInTenMinutes(listMs: number, error: ApiError | undefined, watch = () => new PassThrough()) {
    let lists = 0;
    const client: any = {
      async *pages() {
        lists++;
        await sleep(listMs);
        if (error) throw error;
        yield { metadata: { resourceVersion: "1" }, items: [] };
      },
      open: async () => watch(),
    };
    const options = {
      resource: RESOURCES.Pod,
      namespaces: [],
      watchSeconds: 60,
      view: String,
      groupOf: String,
      onChange: String,
    };
    void new Informer(client, log, options).start(forever);
    await vi.advanceTimersByTimeAsync(600_000);
    return lists;
  }

  it.for([1100, 5000, 60_000])("backs off to over 20 s from a list that fails after %i ms", async (listMs) => {
    expect(await listsInTenMinutes(listMs, new ApiError(504, "", ""))).toBeLessThan(5 + 600_000 / (listMs + 20_000));
  });

  it("backs off from a slow list whose version has always expired by its end", async () => {
    const expired = () => new PassThrough().end('{"type":"ERROR","object":{"code":410}}\n');
    expect(await listsInTenMinutes(2000, undefined, expired)).toSatisfy((lists) => lists > 10 && lists < 35);
  });

  it("is back within 5 s of a server that refused connections", async () => {
    expect(await listsInTenMinutes(0, new ApiError(0, "", ""))).toBeGreaterThanOrEqual(120);
  });
});

it.for<[number, string, boolean]>([
  [403, 'pods "a" is forbidden: not yet ready to handle request', true],
  [
    403,
    'pods "a" is forbidden: unable to CREATE pods at this time because there was an error enforcing limit ranges',
    true,
  ],
  [403, 'pods "a" is forbidden: etcdserver: leader changed', true],
  [403, "cannot set blockOwnerDeletion in this case because cannot find RESTMapping for APIVersion x Kind y", true],
  [403, 'pods "a" is forbidden: no PriorityClass with name high was found', false],
  [400, 'admission webhook "rules" denied the request: the team is not yet ready', false],
])("takes %i with the words %s for passing: %s", ([code, message, passes]) => {
  expect(isTransient(errorOf(code, JSON.stringify({ message }), "/api/v1/pods"))).toBe(passes);
});

it("does not take a load balancer's page for the API server's word on an object", () => {
  const page = "<html>Not Found</html>";
  expect([403, 404].map((code) => errorOf(code, page, "/api/v1/pods/a").code)).toEqual([503, 503]);
  expect([
    errorOf(404, page, "/api/v1/pods/a/proxy/api").code,
    errorOf(404, "404 page not found", "/apis/x").code,
  ]).toEqual([404, 404]);
});

it("has a waiting command bear a refusal for a while, unless that is the first answer", async () => {
  const [served, down, refusal] = [new RetryBudget(), new RetryBudget(), new ApiError(403, "", "")];
  expect(served.bears(refusal)).toBe(false);
  served.served();
  expect(down.bears(new ApiError(0, "", ""))).toBe(true);
  await vi.advanceTimersByTimeAsync(300_000);
  expect([served.bears(refusal), down.bears(refusal)]).toEqual([true, true]);
  await vi.advanceTimersByTimeAsync(31_000);
  expect([served.bears(refusal), down.bears(refusal)]).toEqual([false, false]);
});

it("waits out a time limit that is too long for one of Node's timers", async () => {
  const [limit, DAY_MS] = [timeLimit(60 * 86_400_000), 86_400_000];
  await vi.advanceTimersByTimeAsync(59 * DAY_MS);
  expect(limit.aborted).toBe(false);
  await vi.advanceTimersByTimeAsync(DAY_MS);
  expect(limit.aborted).toBe(true);
});
