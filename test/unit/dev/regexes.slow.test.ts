import { expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";
import { Workspace } from "../../support/workspace.ts";

it("the regex check refuses a slow expression, literal or constructed, and one that it cannot inspect", async (test) => {
  const lines = [
    String.raw`export const fine = /^\d+$/;`,
    String.raw`export const slow = /\d+$/;`,
    'export const built = new RegExp(`^(${"a+"})+$`);',
    "export const hidden = (text: string) => new RegExp(text);",
  ];
  const workspace = new Workspace(test, { "sample.ts": lines.join("\n") });
  const { code, out } = await workspace.start(process.execPath, [
    inProject("dev/check-regexes.ts"),
    `${workspace.folder}/sample.ts`,
  ]).ended;
  expect(out).toMatch(/sample.ts:2: .*polynomial.*\n.*:3: .*exponential.*\n.*:4: builds .*\n3 expressions, 3 refused/);
  expect(code).toBe(1);
});
