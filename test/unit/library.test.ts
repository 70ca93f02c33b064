import { globSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { inProject } from "../../dev/machine/paths.ts";
import * as firesteel from "../../src/index.ts";
import { application, connect, schedule } from "../support/manifests.ts";

const read = (path: string) => readFileSync(inProject(path), "utf8");
const pathsOf = (manifest: object) => firesteel.lint(manifest).map(({ path }) => path.join("."));

it("starts its page with the example as it is, and documents every error class", () => {
  const page = read("docs/library.md");
  expect(/```\w*\n(.*?)```/s.exec(page)?.[1]).toBe(read("examples/library/run-job.ts"));
  const classes = Object.entries<any>(firesteel).filter(
    ([, value]) => value.prototype instanceof firesteel.ClientError,
  );
  expect(classes.length).toBeGreaterThan(5);
  for (const [name] of classes) expect(page).toContain(`| \`${name}\` |`);
});

it("lints and plans a manifest of any kind with no context", () => {
  for (const manifest of [application("a"), schedule("a"), connect("a")]) {
    expect(firesteel.lint(manifest).filter(firesteel.isError)).toEqual([]);
    expect(firesteel.objectsOf(firesteel.plan(manifest).rendered!).map(({ kind }) => kind)).toContain("Pod");
  }
  expect(pathsOf(application("a", { driver: { memory: "4x" } }))).toContain("spec.driver.memory");
  expect(pathsOf({ ...application("a"), kind: "Deployment" })).toContain("kind");
  expect(pathsOf({})).toContain("apiVersion");
  const { resolved } = firesteel.plan(application("a"), { settings: { defaultConf: { "spark.sql.a": "b" } } });
  expect(resolved?.conf.get("spark.sql.a")).toBe("b");
});

it("leaves the process and its terminal to the caller", () => {
  const files = globSync(inProject("src/client/*.ts"));
  expect(files.filter((file) => /\bprocess\.\w|\/cli\//.test(readFileSync(file, "utf8")))).toEqual([]);
});
