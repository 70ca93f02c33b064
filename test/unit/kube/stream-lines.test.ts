import { Readable } from "node:stream";
import { expect, it } from "vitest";
import { linesOf } from "../../../src/kube/stream-lines.ts";

it("keeps only the start of a line that does not end", async () => {
  const lines = linesOf(Readable.from([..."abcdefgh", "i\nj"], { objectMode: true }) as any, 3);
  expect([await lines.next(), await lines.next()].map(({ value }) => value)).toEqual(["abcdi", "j"]);
});
