// Writes the library's .d.ts files. They use a few models of @kubernetes/client-node, which is too large to be a
// dependency for that alone, so the declarations of those models are copied in beside them.
import { execFileSync } from "node:child_process";
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";

const KUBERNETES = "@kubernetes/client-node";
/** A model's name has its API version, as in V1Pod, V2MetricSpec, V1beta1ResourceClaim and CoreV1Event. */
const MODEL = /\b(?:[A-Z][a-z]+)?V\d(?:(?:alpha|beta)\d)?[A-Z]\w+/g;
const folderOf = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));

/** @type {(path: string, text: string) => Promise<void>} */
async function save(path, text) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
}

/**
 * Copies the declarations that index.d.ts reaches, and returns the names of the Kubernetes models in them.
 * @type {(from: string, to: string) => Promise<Set<string>>}
 */
async function copyOwn(from, to) {
  const [files, models] = [new Set(["index"]), new Set()];
  for (const file of files) {
    const text = await readFile(join(from, `${file}.d.ts`), "utf8");
    for (const [model] of text.includes(KUBERNETES) ? text.matchAll(MODEL) : []) models.add(model);
    const toRoot = "../".repeat(file.split("/").length - 1) || "./";
    const resolvable = text
      .replaceAll(`"${KUBERNETES}"`, `"${toRoot}kubernetes/index.js"`)
      .replace(/"(\.\.?\/[^"]+)\.ts"/g, (_, /** @type {string} */ path) => {
        files.add(posix.join(posix.dirname(file), path));
        return `"${path}.js"`;
      });
    await save(join(to, `${file}.d.ts`), (file === "index" ? '/// <reference types="node" />\n' : "") + resolvable);
  }
  return models;
}

/**
 * Joins the models, and those that they import, into one file.
 * @type {(models: Set<string>, to: string) => Promise<void>}
 */
async function copyModels(models, to) {
  const texts = ["export type IntOrString = number | string;\nexport type V1MicroTime = Date;\n"];
  for (const model of models) {
    const text = await readFile(join(folderOf(KUBERNETES), `dist/gen/models/${model}.d.ts`), "utf8");
    for (const [, imported] of text.matchAll(/from '\.\.\/models\/(\w+)\.js'/g)) models.add(imported);
    texts.push(text.replace(/^import .*\n/gm, ""));
  }
  await save(join(to, "index.d.ts"), texts.join(""));
  await copyFile(join(folderOf(KUBERNETES), "LICENSE"), join(to, "LICENSE"));
}

/** @type {(project: string, to: string) => Promise<void>} */
export async function writeDeclarations(project, to) {
  const emitted = await mkdtemp(join(tmpdir(), "firesteel-types-"));
  try {
    const tsc = join(folderOf("typescript"), "bin/tsc");
    // Its messages go to standard error, since `npm pack` prints its result on standard output.
    execFileSync(process.execPath, [tsc, "--project", project, "--outDir", emitted], { stdio: ["ignore", 2, 2] });
    await rm(to, { recursive: true, force: true });
    await copyModels(await copyOwn(emitted, to), join(to, "kubernetes"));
  } finally {
    await rm(emitted, { recursive: true, force: true });
  }
}
