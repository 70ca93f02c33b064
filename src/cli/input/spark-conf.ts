// What spark-submit reads from the user's machine: spark-env.sh, properties files and the conf folders.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { promisify } from "node:util";
import { DEFAULTS_FILE } from "../../plan/resolve/resolve.ts";
import { parseProperties } from "../../spark/properties.ts";
import { holdsCredential } from "../../submit/credential-files.ts";
import type { SettingSources } from "../../submit/precedence.ts";
import { scriptForPods } from "../../submit/spark-env.ts";
import { asText, inMebibytes, PART_BYTES } from "../../submit/uploads.ts";
import { say } from "../terminal/print.ts";
import { decode, readAndParse, Unreadable } from "./files-folders-stdin.ts";

const ENV_SCRIPT = "spark-env.sh";
/** The files that Spark does not copy from its conf folder to the driver. */
const NOT_COPIED = /\.(template|gz|zip|jar|tar)$|^spark.*(conf|properties)$/;

export const confDirOf = (env: NodeJS.ProcessEnv): string | undefined =>
  env.SPARK_CONF_DIR || (env.SPARK_HOME && join(env.SPARK_HOME, "conf")) || undefined;

/** The environment once spark-env.sh has run. Many users set HADOOP_CONF_DIR in that script. */
export async function sparkEnvironment(env: NodeJS.ProcessEnv): Promise<NodeJS.ProcessEnv> {
  const folder = confDirOf(env);
  if (!folder || env.SPARK_ENV_LOADED || !existsSync(join(folder, ENV_SCRIPT))) return env;
  const script = resolve(folder, ENV_SCRIPT);
  // Unless its line endings need fixing, the script is sourced from its own path, by which it may find other files.
  const read = String.raw`if grep -q $'\r' "$1"; then . <(sed $'s/\r$//' "$1" | tr '\r' '\n'); else . "$1"; fi`;
  const source = `set -a; ${read} >&2; exec "$0" -p "JSON.stringify(process.env)"`;
  try {
    const { stdout } = await promisify(execFile)("bash", ["-c", source, process.execPath, script], {
      env: { ...env, SPARK_CONF_DIR: folder, SPARK_ENV_LOADED: "1" },
      timeout: 60_000,
    });
    return JSON.parse(stdout) as NodeJS.ProcessEnv;
  } catch {
    throw new Error(`${script} does not run to its end under bash; fix it, or point SPARK_CONF_DIR elsewhere.`);
  }
}

/** A legacy code page does no harm in a comment, so it is refused only in a key or a value. */
function parsePropertiesFile(bytes: Buffer): Map<string, string> {
  const text = decode(bytes, { isLossy: true });
  const entries = parseProperties(text);
  if ([...entries].flat().join().includes("\uFFFD")) decode(bytes);
  for (const [line, key] of text.replaceAll("\\\\", "").matchAll(/^[ \t]*([^#!\s=:]+).*/gm)) {
    if (/\\u(?![0-9a-fA-F]{4})/.test(line))
      throw new Unreadable(`has a \\u in ${key} that is no Unicode escape`, "write each backslash twice");
  }
  return entries;
}

/** Lowest precedence first. `--properties-file` replaces spark-defaults.conf, unless `--load-spark-defaults` is given. */
export async function readPropertiesFiles(
  flags: { propertiesFile?: string; extraPropertiesFile?: string[]; loadSparkDefaults?: boolean },
  env: NodeJS.ProcessEnv,
): Promise<SettingSources["files"]> {
  const folder = confDirOf(env);
  const defaults = folder && (!flags.propertiesFile || flags.loadSparkDefaults) && join(folder, DEFAULTS_FILE);
  const given = [flags.propertiesFile, ...(flags.extraPropertiesFile ?? [])].flatMap((name) => name || []);
  const names = defaults && existsSync(defaults) ? [defaults, ...given] : given;
  return Promise.all(names.map(async (name) => ({ name, entries: await readAndParse(name, parsePropertiesFile) })));
}

function envScriptForPods(text: string, path: string): Buffer {
  const { script, leftOut } = scriptForPods(text.replace(/\r\n?/g, "\n"));
  if (leftOut.length > 0) say(`note: ${path} goes along without ${leftOut.join(", ")}, which a pod has of its own.`);
  return Buffer.from(script);
}

export function warnOfCredential(path: string, bytes: Buffer): void {
  if (holdsCredential(basename(path), bytes))
    say(
      `warning: ${path} has a credential, which goes into a ConfigMap as it is; keep it out of Git, or use a Secret.`,
    );
}

/** Returns nothing for a file that a ConfigMap cannot hold as Spark needs it. */
async function readConfFile(path: string, size: number): Promise<{ bytes: Buffer; text: string } | undefined> {
  const name = basename(path);
  const bytes = size <= PART_BYTES && /^[\w.-]+$/.test(name) && (await readFile(path).catch(() => undefined));
  if (!bytes) return undefined;
  const text = bytes.toString("utf8").replace(/^\uFEFF/, "");
  // The operator looks for the script only in a ConfigMap's `data`. The other files may go into `binaryData`.
  const isText = name === ENV_SCRIPT ? asText(Buffer.from(text)) !== undefined : !text.includes("\0");
  return isText && !text.includes("\uFFFD") ? { bytes, text } : undefined;
}

/** The files of a conf folder that are uploaded with a job. */
export async function readConfFolder(
  folder: string | undefined,
  variable: "SPARK_CONF_DIR" | "HADOOP_CONF_DIR",
): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  if (!folder) return files;
  if (!existsSync(folder)) {
    if (variable === "HADOOP_CONF_DIR")
      say(`note: HADOOP_CONF_DIR is ${folder}, which does not exist, so no Hadoop conf goes along.`);
    return files;
  }
  let size = 0;
  for (const name of (await readdir(folder)).sort()) {
    const path = join(folder, name);
    const stats = await stat(path).catch(() => undefined);
    if (!stats?.isFile() || (variable === "SPARK_CONF_DIR" && NOT_COPIED.test(name))) continue;
    const file = await readConfFile(path, stats.size);
    if (!file) {
      say(
        `note: ${path} stays here, since only readable UTF-8 text of up to 1 MB with a plain name goes along; name it with --files if the job needs it.`,
      );
      continue;
    }
    files.set(name, name === ENV_SCRIPT ? envScriptForPods(file.text, path) : file.bytes);
    size += file.bytes.length;
    warnOfCredential(path, Buffer.from(file.text));
  }
  if (size > PART_BYTES)
    throw new Error(
      `${folder} holds ${inMebibytes(size)}, and a ConfigMap 1 MB; point ${variable} at a folder with only what the job needs.`,
    );
  if (files.size > 0)
    say(`note: From ${variable}, ${[...files.keys()].join(", ")} ${files.size === 1 ? "goes" : "go"} along.`);
  return files;
}
