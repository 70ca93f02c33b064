import { globSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import * as fc from "fast-check";
import stringWidth from "string-width";
import { afterEach, expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";
import { print } from "../../../src/cli/terminal/print.ts";
import { table } from "../../../src/cli/terminal/tables.ts";
import { SEED } from "../../support/arbitraries.ts";

const { isTTY, columns } = process.stdout;
afterEach(() => void Object.assign(process.stdout, { isTTY, columns }));
const terminal = (width: number) =>
  Object.assign(process.stdout, { isTTY: true, columns: width, hasColors: () => false });

const HEADERS = ["NAME", "AGE?", "RAN?", "WHY"];

it("drops columns and wraps the last one to fit", () => {
  const rows = [["日本", "1m", "20s", "No node has room for the driver pod"]];
  terminal(36);
  expect(table(HEADERS, rows)).toBe("NAME  AGE  WHY\n日本  1m   No node has room for the\n           driver pod");
  Object.assign(process.stdout, { isTTY: false });
  expect(table(HEADERS, rows)).toBe("NAME  AGE  RAN  WHY\n日本  1m   20s  No node has room for the driver pod");
});

it("lets no text steer the terminal, or pass its edge", async () => {
  const text = fc.string({
    unit: fc.constantFrom("a", " ", "語", "\x1b[2J", "\x9b", "\r", "\n", "\x07", "\u202e"),
    maxLength: 60,
  });
  await fc.assert(
    fc.property(text, fc.integer({ min: 20, max: 120 }), (why, width) => {
      terminal(width);
      for (const line of table(HEADERS, [["job", "1m", "2s", why]]).split("\n")) {
        expect(line).not.toMatch(/[\p{Cc}\u202e]/u);
        expect(stringWidth(line)).toBeLessThanOrEqual(width);
      }
    }),
    { seed: SEED },
  );
});

it("lets a result that missed `printable` do no more than break a line", () => {
  const written: string[] = [];
  print("a\tb\n\x1b[31m\x1b]0;title\x07\x9b", { write: (text) => written.push(text) } as any);
  expect(written).toEqual(["a\tb\n\\u001b[31m\\u001b]0;title\\u0007?"]);
});

it("writes to the terminal only from its own folder", () => {
  const files = globSync(inProject("src/**/*.ts")).filter((file) =>
    /std(out|err)\.write|console\./.test(readFileSync(file, "utf8")),
  );
  expect(new Set(files.map((file) => dirname(file)))).toEqual(new Set([inProject("src/cli/terminal")]));
});
