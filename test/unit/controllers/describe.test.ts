import { expect, it } from "vitest";
import { formatDuration } from "../../../src/controllers/describe.ts";

it("writes a time in its two largest units", () => {
  expect([0, 59_400, 60_000, 3_725_000, 90_000_000, Number.NaN].map(formatDuration)).toEqual([
    "0s",
    "59s",
    "1m",
    "1h2m",
    "1d1h",
    undefined,
  ]);
});
