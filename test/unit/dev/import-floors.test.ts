// Runs the real linter, with the project's configuration, on a scratch tree with one import in each file.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";

const REFUSED = [
  ["plan/up.ts", 'import "../workload/decide.ts";', "plan may not import workload"],
  ["client/sideways.ts", 'import "../controllers/kinds.ts";', "client may not import controllers"],
  ["kube/types.ts", 'export type { Kind } from "../api/manifest.ts";', "kube may not import api"],
  ["runtime/lazy.ts", 'export const load = () => import("../cli/main.ts");', "runtime may not import cli"],
  ["runtime/inline.ts", 'export type T = import("../cli/flags.ts").Flags;', "runtime may not import cli"],
  ["runtime/workload-io/deep.ts", 'export * from "../../controllers/kinds.ts";', "runtime may not import controllers"],
  ["controllers/connect/kinds.ts", 'import "../schedule/run.ts";', "may not import another's"],
  ["workload/connect.ts", 'import "../api/connect.ts";', "workload serves every kind"],
  ["plan/new-kind.ts", 'import "../api/thrift.ts";', "plan serves every kind"],
  ["cli/from-new-folder.ts", 'import "../gadgets/gadget.ts";', "gadgets is on no floor"],
  ["gadgets/gadget.ts", "export const size = 1;", "gadgets is on no floor"],
  ["cli/outside.ts", 'import "../../dev/demo.ts";', ".. is on no floor"],
  ["workload/requests.ts", 'import "../kube/client.ts";', "'../kube/client.ts' import is restricted"],
  ["controllers/schedule/decide.ts", 'import "node:fs";', "'node:fs' import is restricted"],
  ["client/prints.ts", 'process.stdout.write("");', "'process'"],
];
const ALLOWED = [
  ["cli/down.ts", 'import "../api/names.ts";'],
  ["runtime/workload-io/down.ts", 'import "../../workload/decide.ts";'],
  ["runtime/own.ts", 'import "./workload-io/actions.ts";'],
  ["controllers/schedule/controller.ts", 'import "../../kube/client.ts";'],
  ["controllers/thrift/plan.ts", 'import "../../api/thrift.ts";'],
  ["controllers/list.ts", 'import "./schedule/definition.ts";'],
];

const root = mkdtempSync(join(tmpdir(), "floors-"));
let diagnostics: { filename: string; message: string }[];
const messagesFor = (file: string) =>
  diagnostics.filter(({ filename }) => filename === `src/${file}`).map(({ message }) => message);

beforeAll(() => {
  for (const file of [".oxlintrc.json", "dev/import-floors.ts"]) cpSync(inProject(file), join(root, file));
  for (const [file, text] of [...REFUSED, ...ALLOWED]) {
    mkdirSync(dirname(join(root, "src", file!)), { recursive: true });
    writeFileSync(join(root, "src", file!), `${text}\n`);
  }
  const run = spawnSync(inProject("node_modules/.bin/oxlint"), ["-f", "json", "src"], { cwd: root, encoding: "utf8" });
  expect(run.status).toBe(1);
  diagnostics = JSON.parse(run.stdout).diagnostics;
});
afterAll(() => rmSync(root, { recursive: true }));

it.for(REFUSED)("refuses src/%s: %s", ([file, , message]) => {
  expect(messagesFor(file!)).toContainEqual(expect.stringContaining(message!));
});

it.for(ALLOWED)("allows src/%s: %s", ([file]) => {
  expect(messagesFor(file!)).toEqual([]);
});
