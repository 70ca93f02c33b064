// The failures of a job with `engine: comet`. Each message here continues "The driver exited with code N: ".
import { type Cause, cause } from "../../api/reasons.ts";
import { COMET_IMAGE, COMET_SPARK_VERSION } from "../../spark/comet.ts";
import { OFF_HEAP } from "../../spark/memory.ts";
import type { Thrown } from "./exception-to-cause.ts";
import type { Trace } from "./stack-traces.ts";

const NO_JAR =
  /^java\.lang\.ClassNotFoundException: org\.apache\.spark\.(CometPlugin|sql\.comet\.[\w.]+ShuffleManager)\b/;
const REFUSED_MANAGER = /^java\.lang\.IllegalArgumentException: spark\.shuffle\.manager must be .{0,200}\.comet\./;
const LINKAGE_ERROR =
  /^java\.lang\.(NoSuchMethod|NoSuchField|AbstractMethod|IncompatibleClassChange|NoClassDefFound|Verify)Error: .{0,500}\b(scala|apache.spark)\b/;
const COMET_FRAME = /org\.apache\.(comet\.|spark\.(sql\.comet\.|Comet))/;
/** Spark 3.5 loads the shuffle manager first, and fails there on a jar for another Scala. */
const MANAGER_FRAME = "instantiateSerializerOrShuffleManager";
const NO_LIBRARY = /^org\.apache\.comet\.CometRuntimeException: Error when loading native library/;
const NATIVE_POOL = /^org\.apache\.[\w.]+: .{0,300}(Additional allocation failed|Failed to acquire \d+ bytes)/;
/** With off-heap memory on, Spark's own sorts, joins and aggregates take their pages from it too. */
const SPARKS_POOL = /^org\.apache\.spark\.memory\.SparkOutOfMemoryError\b/;

function whyUnavailable(thrown: Thrown[], { frames }: Trace): string | undefined {
  const has = (pattern: RegExp): boolean => thrown.some(({ text }) => pattern.test(text));
  if (has(NO_JAR)) return `the image has no Comet; use ${COMET_IMAGE}, or remove spec.firesteel.engine`;
  // Comet is on the stack of many a job's own error, so only an error in its own code counts.
  const top = frames.find((frame) => !/\bjava\.base\/|classForName/.test(frame)) ?? "";
  const isInComet = COMET_FRAME.test(top) || top.includes(MANAGER_FRAME);
  if (has(REFUSED_MANAGER) || (has(LINKAGE_ERROR) && isInComet))
    return `the image's Comet jar is for another version of Spark; use an image in which they match, such as with Spark ${COMET_SPARK_VERSION}`;
  if (!has(NO_LIBRARY)) return undefined;
  const root = thrown.at(-1)?.text.split("\n", 1)[0];
  return `Comet's native library cannot be loaded; use Linux with glibc on amd64 or arm64, and a /tmp that allows programs (${root})`;
}

export function diagnoseComet(thrown: Thrown[], trace: Trace): Cause | undefined {
  const unavailable = whyUnavailable(thrown, trace);
  if (unavailable) return cause("CometUnavailable", unavailable);
  const shortage = thrown.findLast(({ text }) => SPARKS_POOL.test(text) || NATIVE_POOL.test(text));
  if (!shortage) return undefined;
  const { role, text } = shortage;
  const [reason, subject] =
    role === "driver" ? (["DriverOutOfOffHeap", "it"] as const) : (["ExecutorOutOfOffHeap", "an executor"] as const);
  const fix = `raise ${role}.memory, and ${OFF_HEAP} if it is set`;
  return cause(reason, `${subject} ran out of off-heap memory; ${fix} (${text.split(/ with top memory|\n/, 1)[0]})`);
}
