import { build } from "esbuild";
import { beforeAll, expect, it } from "vitest";
import { BUNDLE, buildBundle } from "../../../dev/build.ts";
import { inProject } from "../../../dev/machine/paths.ts";
import { Workspace } from "../../support/workspace.ts";

beforeAll(() => buildBundle().then(() => {}));

it("completes in bash", async (test) => {
  const script = `firesteel() { "${process.execPath}" "${BUNDLE}" "$@"; }; source <(firesteel completion bash)
    for line in "su" "submit --py-" "list sch"; do COMP_WORDS=(firesteel $line); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _firesteel; echo "\${COMPREPLY[*]}"; done`;
  expect((await new Workspace(test).start("bash", ["-c", script]).ended).out).toBe(
    "submit suspend\n--py-files\nschedules\n",
  );
});

it("reaches cluster code only through imports that a command makes as it runs", async () => {
  const { metafile } = await build({
    entryPoints: ["src/cli/main.ts"],
    absWorkingDir: inProject(),
    bundle: true,
    write: false,
    metafile: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
  const loaded = new Set(["src/cli/main.ts"]);
  for (const file of loaded)
    for (const { path, kind } of metafile.inputs[file]?.imports ?? [])
      if (kind === "import-statement") loaded.add(path);
  expect(loaded).toContain("src/cli/commands/doctor.ts");
  expect(
    [...loaded].filter((path) => /src\/(kube|client)|@kubernetes|^(ws|pino|prom-client|node:https?)$/.test(path)),
  ).toEqual([]);
});
