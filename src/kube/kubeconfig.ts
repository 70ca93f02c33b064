// Reading and merging kubeconfigs, by client-go's rules.
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { type Document, LineCounter, parseAllDocuments, visit } from "yaml";
import * as z from "zod";

/** As in Go, a field that is null or empty is one that is not set. */
const optional = <T extends z.ZodType>(schema: T): z.ZodPreprocess<z.ZodOptional<T>> =>
  z.preprocess((value) => (value === null || value === "" ? undefined : value), schema.optional());
const text = optional(z.string());
const texts = optional(z.array(z.preprocess((value) => value ?? "", z.string())));
const flag = optional(z.boolean());
const namedList = <T extends z.ZodRawShape>(
  shape: T,
): z.ZodPreprocess<z.ZodOptional<z.ZodArray<z.ZodPreprocess<z.ZodObject<T & { name: typeof text }>>>>> =>
  optional(z.array(z.preprocess((value) => value ?? {}, z.object({ ...shape, name: text }))));

const clusterSchema = z.object({
  server: text,
  "tls-server-name": text,
  "insecure-skip-tls-verify": flag,
  "certificate-authority": text,
  "certificate-authority-data": text,
  "proxy-url": text,
  "disable-compression": flag,
  extensions: namedList({ extension: z.unknown().optional() }),
});

const execSchema = z.object({
  command: text,
  args: texts,
  env: namedList({ value: text }),
  apiVersion: text,
  installHint: text,
  provideClusterInfo: flag,
  interactiveMode: text,
});

const userSchema = z.object({
  "client-certificate": text,
  "client-certificate-data": text,
  "client-key": text,
  "client-key-data": text,
  token: text,
  tokenFile: text,
  username: text,
  password: text,
  as: text,
  "as-uid": text,
  "as-groups": texts,
  "as-user-extra": optional(z.record(z.string(), texts)),
  "auth-provider": optional(z.object({ name: text, config: optional(z.record(z.string(), text)) })),
  exec: optional(execSchema),
});

const contextSchema = z.object({ cluster: text, user: text, namespace: text });

const fileSchema = z.object({
  kind: optional(z.literal("Config")),
  "current-context": text,
  clusters: namedList({ cluster: optional(clusterSchema) }),
  users: namedList({ user: optional(userSchema) }),
  contexts: namedList({ context: optional(contextSchema) }),
});

export type ClusterEntry = z.infer<typeof clusterSchema>;
export type ExecEntry = z.infer<typeof execSchema>;
/** `origin` is where the user is defined. A refreshed token is written back there. */
export type UserEntry = z.infer<typeof userSchema> & { origin?: { file: string; index: number } };

export interface Kubeconfig {
  currentContext?: string;
  clusters: Map<string, ClusterEntry>;
  users: Map<string, UserEntry>;
  contexts: Map<string, z.infer<typeof contextSchema>>;
}

const unreadable = (file: string, why: string): Error =>
  new Error(`The kubeconfig ${file} cannot be read (${why}); check it, --kubeconfig and $KUBECONFIG.`);

/** A kubeconfig's first document. An error gives the line's number and not its text, which may be a token. */
export function parseKubeconfig(file: string, bytes: Buffer): Document | undefined {
  const lineCounter = new LineCounter();
  // PowerShell's `>` writes UTF-16, which kubectl reads.
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0] ?? 0] ?? "utf-8";
  const source = new TextDecoder(encoding).decode(bytes).replace(/\r(?!\n)/g, "\n");
  const [document] = parseAllDocuments(source, { version: "1.1", uniqueKeys: false, prettyErrors: false, lineCounter });
  const [error] = document?.errors ?? [];
  if (error) throw unreadable(file, `line ${lineCounter.linePos(error.pos[0]).line} is not valid YAML`);
  visit(document ?? null, {
    // kubectl leaves a name such as 2026-01-01, 12:30 or e123456 as text.
    Scalar: (_, node) => {
      if (node.value instanceof Date || node.format === "TIME" || Number.isNaN(node.value)) node.value = node.source;
    },
  });
  return document;
}

function fieldsOf(file: string, bytes: Buffer): z.infer<typeof fileSchema> {
  const document = parseKubeconfig(file, bytes);
  let fields: unknown;
  try {
    fields = document?.toJS();
  } catch {
    throw unreadable(file, "an alias or a merge key is wrong");
  }
  const { data, error } = fileSchema.safeParse(fields ?? {});
  if (data) return data;
  const [issue] = error.issues;
  const where = issue?.path.join(".") || "its top level";
  throw unreadable(file, `${where}: ${issue?.message.replace("Invalid input: ", "")}`);
}

/** The first file that defines a name or the current context wins, and a later file adds no field to that entry. */
function addFile(config: Kubeconfig, file: string, bytes: Buffer): void {
  const fields = fieldsOf(file, bytes);
  const beside = (path: string | undefined): string | undefined => path && resolve(dirname(file), path);
  function add<Item extends { name?: string }, Entry>(
    entries: Map<string, Entry>,
    items: Item[] | undefined,
    entryOf: (item: Item, index: number) => Entry,
  ): void {
    for (const [index, item] of (items ?? []).entries()) {
      const name = item.name ?? "";
      if (items?.findIndex((other) => other.name === item.name) !== index)
        throw unreadable(file, `one of its lists has the name "${name}" twice`);
      if (!entries.has(name)) entries.set(name, entryOf(item, index));
    }
  }
  config.currentContext ??= fields["current-context"];
  add(config.contexts, fields.contexts, ({ context = {} }) => context);
  add(config.clusters, fields.clusters, ({ cluster = {} }) => ({
    ...cluster,
    "certificate-authority": beside(cluster["certificate-authority"]),
  }));
  add(config.users, fields.users, ({ user = {} }, index) => ({
    ...user,
    "client-certificate": beside(user["client-certificate"]),
    "client-key": beside(user["client-key"]),
    tokenFile: beside(user.tokenFile),
    // A command with no slash in it is looked for on $PATH.
    exec: user.exec?.command?.includes("/") ? { ...user.exec, command: beside(user.exec.command) } : user.exec,
    origin: { file, index },
  }));
}

/** `explicit` is the value of --kubeconfig, which is merged with no other file. */
export function kubeconfigFiles(explicit: string | undefined, env: NodeJS.ProcessEnv): string[] {
  if (explicit) return [explicit];
  return env.KUBECONFIG
    ? [...new Set(env.KUBECONFIG.split(delimiter))].filter(Boolean)
    : [join(env.HOME || homedir(), ".kube/config")];
}

/** A file that does not exist is skipped, unless --kubeconfig names it. */
export async function loadKubeconfig(explicit: string | undefined, env: NodeJS.ProcessEnv): Promise<Kubeconfig> {
  const config: Kubeconfig = { clusters: new Map(), users: new Map(), contexts: new Map() };
  for (const file of kubeconfigFiles(explicit, env)) {
    const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
      if (code !== "ENOENT" || explicit) throw unreadable(file, code === "ENOENT" ? "it does not exist" : String(code));
    });
    if (bytes) addFile(config, file, bytes);
  }
  return config;
}
