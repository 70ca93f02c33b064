import { Readable } from "node:stream";
import { expect, it, vi } from "vitest";
import { Client } from "../../../src/kube/client.ts";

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
