import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";
import { codeBlocksOf, PAGES, proseOf } from "../../support/manual.ts";

const NEW_FILES = codeBlocksOf("CONTRIBUTING.md").flatMap(({ comment, code }) =>
  comment?.startsWith("new file: ") ? [{ path: comment.slice(10), code }] : [],
);

it("names only files that exist", () => {
  const paths = PAGES.flatMap((page) => proseOf(page).match(/(?<=`)(src|dev|test)\/[\w./-]+(?=`)/g) ?? []);
  expect(paths.length).toBeGreaterThan(40);
  const isNew = (path: string) => NEW_FILES.some((file) => file.path === path);
  expect(paths.filter((path) => !existsSync(inProject(path)) && !isNew(path))).toEqual([]);
});

it("adds a kind with the files that it shows and one registration", ({ onTestFinished }) => {
  const root = mkdtempSync(join(tmpdir(), "new-kind-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const path of ["src", "runner", "package.json", "tsconfig.json", ".oxlintrc.json", "dev/import-floors.ts"])
    cpSync(inProject(path), join(root, path), { recursive: true });
  symlinkSync(inProject("node_modules"), join(root, "node_modules"));
  expect(NEW_FILES).toHaveLength(4);
  for (const { path, code } of NEW_FILES) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), code);
  }
  const kinds = join(root, "src/controllers/kinds.ts");
  const registered = readFileSync(kinds, "utf8").replace("cluster];", "cluster, thrift];");
  writeFileSync(kinds, `import { thrift } from "./thrift/definition.ts";\n${registered}`);

  const run = (program: string, args: string[], input?: string) => {
    const { status, stdout, stderr } = spawnSync(program, args, { cwd: root, encoding: "utf8", input });
    expect(status, stdout + stderr).toBe(0);
    return stdout;
  };
  run(inProject("node_modules/.bin/tsc"), []);
  run(inProject("node_modules/.bin/oxlint"), ["--deny-warnings", "src"]);
  const manifest = {
    apiVersion: "sparkoperator.k8s.io/v1alpha1",
    kind: "SparkThrift",
    metadata: { name: "sql" },
    spec: { image: "spark", sparkVersion: "4.0.0" },
  };
  const rendered = run(
    process.execPath,
    ["src/cli/main.ts", "render", "-f", "-", "-o", "json"],
    JSON.stringify(manifest),
  );
  expect(JSON.parse(rendered).items.find(({ kind }) => kind === "Pod").metadata).toMatchObject({
    name: "sql-thrift",
    labels: { "firesteel/thrift-name": "sql" },
    ownerReferences: [{ kind: "SparkThrift" }],
  });
});
