// Which settings one session of a running Spark can have for itself.
import { isInSparksGroup, isKnownKey } from "./keys.ts";

/** Spark reads these once, for all of its sessions. */
const STATIC_SQL_KEY =
  /^spark\.sql\.(warehouse\.dir|catalogImplementation|globalTempDatabase|extensions|queryExecutionListeners|streaming\.streamingQueryListeners|cache\.serializer|codegen\.(cache\.maxEntries|comments)|filesourceTableRelationCacheSize|metadataCacheTTLSeconds|sources\.schemaStringLengthThreshold|(streaming\.)?ui\.(enabled|retained\w+)|hive\.metastore\.(version|jars|jars\.path|sharedPrefixes|barrierPrefixes))$/;

/** SQL's settings, the scheduler's pool, and any key that is a library's or the job's own. */
export const isSessionKey = (key: string): boolean =>
  key.startsWith("spark.sql.")
    ? !STATIC_SQL_KEY.test(key)
    : key === "spark.scheduler.pool" || !(isKnownKey(key) || isInSparksGroup(key));
