import { K8S } from "./conf-layers.ts";
import declared from "./keys.generated.json" with { type: "json" };
import { hasReached } from "./version.ts";

export type ValueKind = "text" | "size" | "time" | "boolean" | "integer" | "number";

const KINDS = new Map(Object.entries(declared.keys) as [string, ValueKind][]);

export const DECLARED_KEYS = [...KINDS.keys()];

/** Prefixes below which the user makes the names up. */
export const KEY_FAMILIES = [
  "spark.hadoop.",
  "spark.hive.",
  "spark.executorEnv.",
  "spark.sql.catalog.",
  "spark.metrics.conf.",
  "spark.ssl.",
  "spark.kafka.clusters.",
  "spark.security.credentials.",
  `${K8S}.driverEnv.`,
  `${K8S}.scheduler.volcano.`,
  `${K8S}.node.selector.`,
  `${K8S}.driver.service.label.`,
  `${K8S}.driver.service.annotation.`,
  ...["driver", "executor"].flatMap((role) =>
    ["label", "annotation", "secrets", "secretKeyRef", "node.selector"].map((group) => `${K8S}.${role}.${group}.`),
  ),
];

/** Keys that Spark puts together at run time, or reads in modules and common libraries that its package leaves out. */
const UNDECLARED =
  /^spark\.((driver|executor)\.defaultJavaOptions$|((driver|executor)\.)?((shuffle|rpc|files)\.io|rpc\.netty)\.|sql\.streaming\.stateStore\.rocksdb\.|.*\.params?(\.|$)|kubernetes\.authenticate\.submission\.|network\.crypto\.|scheduler\.listenerbus\.eventqueue\.\w+\.capacity$|python\.(worker\.memory$|profile)|(streaming\.)?(kafka|kinesis)\.|(databricks|delta|cassandra|mongodb|rapids|celeborn|gluten|comet|openlineage|es|redis|sql\.iceberg|sql\.parquet\.fs)\.)/;

/** Keys with a made-up name in the middle, and after it one of a few endings. */
const ENDINGS: [start: RegExp, endings: string[]][] = [
  [/^spark\.(driver|executor|task)\.resource\.[^.]+\./, ["amount", "vendor", "discoveryScript"]],
  [
    /^spark\.kubernetes\.authenticate\.((driver|executor)\.(mounted\.)?)?/,
    ["serviceAccountName", "oauthToken", "oauthTokenFile", "caCertFile", "clientKeyFile", "clientCertFile"],
  ],
  [
    /^spark\.kubernetes\.(driver|executor)\.volumes\.[^.]+\.[^.]+\./,
    [
      ...["path", "readOnly", "subPath", "subPathExpr"].map((name) => `mount.${name}`),
      ...["path", "type", "server", "medium", "sizeLimit", "claimName", "storageClass", "readOnly"].map(
        (name) => `options.${name}`,
      ),
    ],
  ],
];

/** The valid keys with the same prefix as this key, if that prefix has only a few endings. */
export function siblingsOf(key: string): string[] {
  return ENDINGS.flatMap(([pattern, endings]) => {
    const [start] = pattern.exec(key) ?? [];
    return start ? endings.map((ending) => start + ending) : [];
  });
}

export function isKnownKey(key: string): boolean {
  if (siblingsOf(key).includes(key) || /\.volumes\.persistentVolumeClaim\.[^.]+\.(label|annotation)\./.test(key))
    return true;
  return KINDS.has(key) || UNDECLARED.test(key) || KEY_FAMILIES.some((family) => key.startsWith(family));
}

export const kindOfKey = (key: string): ValueKind => KINDS.get(key) ?? "text";

const SINCE = new Map<string, string>(Object.entries(declared.since));

/** The release that brought a key, if this Spark is older and so ignores it. */
export function laterRelease(key: string, sparkVersion: string | undefined): string | undefined {
  const release = SINCE.get(key);
  return release && !hasReached(sparkVersion, release) ? release : undefined;
}

/** `spark.sql.x.` for a key of SQL, where libraries add groups of their own, and otherwise `spark.x.`. */
const groupOf = (key: string): string => /^spark\.(sql\.)?[^.]+\./.exec(key)?.[0] ?? "";
const GROUPS = new Set(DECLARED_KEYS.map(groupOf));
for (const shared of ["", "spark.app.", "spark.sql.hive."]) GROUPS.delete(shared);

/** Whether only Spark has keys that begin as this one does. Any other key may be a job's or a library's. */
export const isInSparksGroup = (key: string): boolean => GROUPS.has(groupOf(key));
