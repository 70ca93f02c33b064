import { PassThrough } from "node:stream";
import pino from "pino";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { ApiError } from "../../../src/kube/api-error.ts";
import { Informer } from "../../../src/kube/informer.ts";
import { RESOURCES } from "../../../src/kube/resources.ts";

// Node's promise timers cannot be faked.
vi.mock("node:timers/promises", () => ({ setTimeout: (ms: number) => new Promise((wake) => setTimeout(wake, ms)) }));

const log = pino({ level: "silent" });
const sleep = (ms: number) => new Promise((wake) => setTimeout(wake, ms));
const forever = new AbortController().signal;
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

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
