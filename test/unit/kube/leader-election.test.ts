// Leader election against an API server that is slow or has just started. The clock is fake.
import pino from "pino";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { ApiError } from "../../../src/kube/api-error.ts";
import { Elector } from "../../../src/kube/leader-election.ts";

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

  it("exits once a third replica has the lease, which the standby takes if that replica never renews", async () => {
    const { server, standby } = await election();
    server.lease = { metadata: { resourceVersion: "99" }, spec: { holderIdentity: "third", leaseDurationSeconds: 15 } };
    await vi.advanceTimersByTimeAsync(15_000);
    expect(server.outcomes).toEqual(["first leads", "first exits"]);
    await vi.advanceTimersByTimeAsync(5000);
    expect(standby.isLeading).toBe(true);
  });
});
