// Builds the command, and with --library the library and its types too. It is JavaScript, since npm runs it on the
// user's own Node in an install from Git.
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

// The CommonJS dependencies call `require` for Node's own modules.
const REQUIRE =
  'import { createRequire as __createRequire } from "node:module";\nconst require = __createRequire(import.meta.url);';

/** @type {(options: import("esbuild").BuildOptions) => Promise<string>} */
async function compile(options) {
  const { outputFiles } = await build({
    absWorkingDir: inProject(""),
    bundle: true,
    platform: "node",
    format: "esm",
    target: "node20",
    write: false,
    ...options,
  });
  return outputFiles.map((file) => file.text).join("");
}

/**
 * The large modules that are imported lazily, each with the one export that is used.
 * @type {Record<string, string>}
 */
const SELDOM_USED = {
  "./bucket.ts": "Bucket",
  "../notebook/html.ts": "notebookHtml",
  nodemailer: "createTransport",
  socks: "SocksClient",
  ws: "WebSocket",
};

/**
 * V8 parses a whole bundle at the start, even what is imported lazily, and an idle operator keeps much of the memory
 * that this takes. So these modules are stored compressed. Each has its own copy of all that it imports.
 * @type {import("esbuild").Plugin}
 */
const compressed = {
  name: "compressed",
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ path, kind, resolveDir }) =>
      kind === "dynamic-import" && path in SELDOM_USED
        ? { path, namespace: "gzip", pluginData: resolveDir }
        : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "gzip" }, async ({ path, pluginData }) => {
      const name = SELDOM_USED[path];
      const code = await compile({
        stdin: { contents: `export { ${name} } from "${path}";`, resolveDir: String(pluginData) },
        // Only from ES modules can the unused parts of the AWS SDK be left out.
        mainFields: ["module", "main"],
        supported: { "dynamic-import": false },
        format: "cjs",
        minify: true,
      });
      const contents = `
        import { compileFunction } from "node:vm";
        import { gunzipSync } from "node:zlib";
        const code = gunzipSync(Buffer.from("${gzipSync(code).toString("base64")}", "base64")).toString();
        const loaded = { exports: {} };
        compileFunction(code, ["module", "require"], { filename: "${name}.cjs" })(loaded, require);
        export const { ${name} } = loaded.exports;`;
      return { contents };
    });
    // A string is cheaper to parse than an object of thousands of keys.
    bundler.onLoad({ filter: /\.generated\.json$/ }, async ({ path }) => {
      const text = JSON.stringify(JSON.parse(await readFile(path, "utf8")));
      return { contents: `export default JSON.parse(${JSON.stringify(text)});` };
    });
  },
};

/** @type {(entry: string, output: string, mode: number, options: import("esbuild").BuildOptions) => Promise<void>} */
async function bundle(entry, output, mode, options) {
  const code = await compile({ entryPoints: [entry], ...options });
  // It replaces the old file atomically, since another process may be loading that.
  const temporary = inProject(`${output}.${process.pid}`);
  await mkdir(dirname(temporary), { recursive: true });
  await writeFile(temporary, code, { mode });
  await rename(temporary, inProject(output));
}

await bundle("src/cli/main.ts", "dist/firesteel.mjs", 0o755, {
  minify: true,
  plugins: [compressed],
  banner: { js: `#!/usr/bin/env node\n${REQUIRE}` },
});

if (process.argv.includes("--library")) {
  // zod stays outside, so that the schemas compose with the caller's own. An error's `name` is that of its class.
  await bundle("src/index.ts", "dist/index.mjs", 0o644, {
    external: ["zod"],
    keepNames: true,
    banner: { js: REQUIRE },
  });
  const { writeDeclarations } = await import("./declarations.mjs");
  await writeDeclarations(inProject("tsconfig.library.json"), inProject("dist/types"));
}
