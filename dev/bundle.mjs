// Builds the one file that ships. It is JavaScript, since npm runs it on the user's own Node in an install from Git.
import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const bundle = inProject("dist/firesteel.mjs");

const { outputFiles } = await build({
  entryPoints: [inProject("src/cli/main.ts")],
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  minify: true,
  write: false,
  // The CommonJS dependencies call `require` for Node's own modules.
  banner: {
    js: '#!/usr/bin/env node\nimport { createRequire as __createRequire } from "node:module";\nconst require = __createRequire(import.meta.url);',
  },
});
// It replaces the old one atomically, since another process may be starting it.
const draft = `${bundle}.${process.pid}`;
await mkdir(dirname(bundle), { recursive: true });
await writeFile(draft, outputFiles.map((file) => file.text).join(""), { mode: 0o755 });
await rename(draft, bundle);
