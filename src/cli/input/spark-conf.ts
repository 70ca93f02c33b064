// What spark-submit reads from the user's machine beside its command line.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { promisify } from "node:util";
import { DEFAULTS_FILE } from "../../plan/resolve/resolve.ts";
import { parseProperties } from "../../spark/properties.ts";
import { holdsCredential } from "../../submit/credentials.ts";
import type { SettingSources } from "../../submit/settings.ts";
import { scriptForPods } from "../../submit/spark-env.ts";
import { asText, inMebibytes, PART_BYTES } from "../../submit/uploads.ts";
import { say } from "../terminal/report.ts";
import { decode, readBytes } from "./files.ts";
import { Unreadable } from "./unreadable.ts";

export type Environment = Record<string, string | undefined>;

const ENV_SCRIPT = "spark-env.sh";
/** What Spark does not copy from its conf folder. */
const STAYS_HOME = /\.(template|gz|zip|jar|tar)$|^spark.*(conf|properties)$/;

export const confDirOf = (env: Environment): string | undefined =>
  env.SPARK_CONF_DIR || (env.SPARK_HOME && join(env.SPARK_HOME, "conf")) || undefined;

/** The environment once spark-env.sh has run, which is where many keep HADOOP_CONF_DIR. */
export async function sparkEnvironment(env: Environment): Promise<Environment> {
  const folder = confDirOf(env);
  if (!folder || env.SPARK_ENV_LOADED || !existsSync(join(folder, ENV_SCRIPT))) return env;
  const script = resolve(folder, ENV_SCRIPT);
  // From its own path if it can be, since a script may find other files by that.
  const read = String.raw`if grep -q $'\r' "$1"; then . <(sed $'s/\r$//' "$1" | tr '\r' '\n'); else . "$1"; fi`;
  const source = `set -a; ${read} >&2; exec "$0" -p "JSON.stringify(process.env)"`;
  try {
    const { stdout } = await promisify(execFile)("bash", ["-c", source, process.execPath, script], {
      env: { ...env, SPARK_CONF_DIR: folder, SPARK_ENV_LOADED: "1" },
      timeout: 60_000,
    });
    return JSON.parse(stdout) as Environment;
  } catch {
    throw new Error(`${script} does not run to its end under bash; mend it, or point SPARK_CONF_DIR elsewhere.`);
  }
}

/** Reads a file through `parse`, and names the file in any complaint. */
export async function readNamed<T>(path: string, parse: (bytes: Buffer) => T): Promise<T> {
  try {
    return parse(await readBytes(path));
  } catch (error) {
    throw error instanceof Unreadable ? new Error(`${path} ${error.message}.`) : error;
  }
}

/** A legacy code page does no harm in a comment. */
function parseSettings(bytes: Buffer): Map<string, string> {
  const text = decode(bytes, { isLossy: true });
  const entries = parseProperties(text);
  if ([...entries].flat().join().includes("\uFFFD")) decode(bytes);
  for (const [line, key] of text.replaceAll("\\\\", "").matchAll(/^[ \t]*([^#!\s=:]+).*/gm)) {
    if (/\\u(?![0-9a-fA-F]{4})/.test(line))
      throw new Unreadable(`has a \\u in ${key} that is no Unicode escape`, "write each backslash twice");
  }
  return entries;
}

/** The weakest first. Naming a properties file leaves the defaults out, unless they are asked for. */
export async function readPropertiesFiles(
  flags: { propertiesFile?: string; extraPropertiesFile?: string[]; loadSparkDefaults?: boolean },
  env: Environment,
): Promise<SettingSources["files"]> {
  const folder = confDirOf(env);
  const defaults = folder && (!flags.propertiesFile || flags.loadSparkDefaults) && join(folder, DEFAULTS_FILE);
  const names = [
    defaults && existsSync(defaults) && defaults,
    flags.propertiesFile,
    ...(flags.extraPropertiesFile ?? []),
  ];
  return Promise.all(
    names.flatMap((name) => (name ? [readNamed(name, parseSettings).then((entries) => ({ name, entries }))] : [])),
  );
}

function envScriptForPods(text: string, path: string): Buffer {
  const { script, left } = scriptForPods(text.replace(/\r\n?/g, "\n"));
  if (left.length > 0) say(`note: ${path} goes along without ${left.join(", ")}, which a pod has of its own.`);
  return Buffer.from(script);
}

export function warnOfCredential(path: string, bytes: Buffer): void {
  if (holdsCredential(basename(path), bytes))
    say(
      `warning: ${path} has a credential, which goes into a ConfigMap as it is; keep it out of Git, or use a Secret.`,
    );
}

/** The files of a conf folder that go along with a job. */
export async function readConfFolder(
  folder: string | undefined,
  variable: "SPARK_CONF_DIR" | "HADOOP_CONF_DIR",
): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  let size = 0;
  if (folder && variable === "HADOOP_CONF_DIR" && !existsSync(folder))
    say(`note: HADOOP_CONF_DIR is ${folder}, which does not exist, so no Hadoop conf goes along.`);
  for (const name of folder && existsSync(folder) ? (await readdir(folder)).sort() : []) {
    const path = join(folder ?? "", name);
    const facts = await stat(path).catch(() => undefined);
    if (!facts?.isFile() || (variable === "SPARK_CONF_DIR" && STAYS_HOME.test(name))) continue;
    const bytes =
      facts.size <= PART_BYTES && /^[\w.-]+$/.test(name) ? await readFile(path).catch(() => undefined) : undefined;
    const text = bytes?.toString("utf8").replace(/^\uFEFF/, "") ?? "";
    // The operator finds the script only among a ConfigMap's text, and the other files may go as bytes.
    const isText = name === ENV_SCRIPT ? asText(Buffer.from(text)) !== undefined : !text.includes("\0");
    if (!bytes || !isText || text.includes("\uFFFD")) {
      say(
        `note: ${path} stays here, since only readable UTF-8 text of up to 1 MB with a plain name goes along; name it with --files if the job needs it.`,
      );
      continue;
    }
    files.set(name, name === ENV_SCRIPT ? envScriptForPods(text, path) : bytes);
    size += bytes.length;
    warnOfCredential(path, Buffer.from(text));
  }
  if (size > PART_BYTES)
    throw new Error(
      `${folder} holds ${inMebibytes(size)}, and a ConfigMap 1 MB; point ${variable} at a folder with only what the job needs.`,
    );
  if (files.size > 0)
    say(`note: From ${variable}, ${[...files.keys()].join(", ")} ${files.size === 1 ? "goes" : "go"} along.`);
  return files;
}
