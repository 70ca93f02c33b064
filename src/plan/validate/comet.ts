// What keeps `engine: comet` from working.
import { error, type Finding, quote, warning } from "../../api/finding.ts";
import { describeRunOn } from "../../api/run-on.ts";
import { COMET_SPARK_VERSION, lacksCometJar } from "../../spark/comet.ts";
import { MIN_HEAP_MIB, OFF_HEAP, OFF_HEAP_ENABLED, partOf } from "../../spark/memory.ts";
import { parseSize } from "../../spark/units.ts";
import { type Comet, ENGINE_PATH, fitsShuffleManager, SHUFFLE_MANAGER } from "../resolve/comet.ts";
import { type CheckInput, chosen, pathOf } from "./check.ts";

/** With any of these values Comet leaves all the work to Spark, which then has only a part of the memory as heap. */
const TURNS_COMET_OFF = {
  "spark.comet.enabled": "false",
  "spark.comet.exec.enabled": "false",
  "spark.sql.parquet.int96TimestampConversion": "true",
};

/** The field outranks the operator's defaults, so only the job's own settings can conflict with it. */
function* checkSettings({ conf }: CheckInput): Iterable<Finding> {
  const fix = `remove this setting, or remove ${ENGINE_PATH.join(".")}`;
  const manager = chosen(conf, SHUFFLE_MANAGER);
  if (manager?.path && !fitsShuffleManager(conf)) {
    const problem = `is ${quote(manager.value)}, and Comet needs its own shuffle manager`;
    yield error("conflict", manager.path, problem, "remove it, or set spark.comet.shuffle.enabled to false");
  }
  const offHeap = chosen(conf, OFF_HEAP_ENABLED);
  if (offHeap?.path && !conf.isTrue(offHeap.key))
    yield error("conflict", offHeap.path, `is ${quote(offHeap.value)}, and Comet works only in off-heap memory`, fix);
  for (const [key, value] of Object.entries(TURNS_COMET_OFF)) {
    const setting = chosen(conf, key);
    if (setting?.value.trim().toLowerCase() === value)
      yield warning("conflict", pathOf(setting), `is ${value}, which turns Comet off`, fix);
  }
}

function* checkMemory({ conf }: CheckInput, { role, memory }: Comet): Iterable<Finding> {
  const [whole, size] = [chosen(conf, `spark.${role}.memory`), chosen(conf, OFF_HEAP)];
  const offHeap = partOf(memory, "off-heap");
  // Another check reports what is no size at all.
  if (whole && parseSize(whole.value, 1) === undefined) return;
  if (memory.heap < MIN_HEAP_MIB) {
    const problem = `leaves a heap of ${Math.max(memory.heap, 0)} MiB beside Comet's ${offHeap} MiB, and Spark does not start with less than ${MIN_HEAP_MIB}`;
    const fix = size ? `write ${offHeap + 512}m or more, or lower ${OFF_HEAP}` : "write 1g or more";
    yield error("invalid-size", whole?.path ?? ["spec", role, "memory"], problem, fix);
  } else if (size && offHeap === 0) {
    const problem = "is less than 1 MiB, since a bare number counts in bytes";
    yield error("invalid-size", pathOf(size), problem, "write a size with its unit, such as 2g");
  }
}

export function* checkComet(app: CheckInput): Iterable<Finding> {
  const { comet, runOn, sparkVersion, spec } = app;
  if (runOn && spec.firesteel?.engine === "comet") {
    const problem = `is comet, but the job has the engine of the ${describeRunOn(runOn)}`;
    const fix = runOn.kind === "SparkConnect" ? "move it to that SparkConnect" : "remove it";
    yield error("conflict", ENGINE_PATH, problem, `${fix}, or drop runOn`);
  }
  if (!comet) return;
  if (lacksCometJar(sparkVersion)) {
    const fix = `use an image with Spark ${COMET_SPARK_VERSION} and Comet, and say so in sparkVersion`;
    yield error("conflict", ENGINE_PATH, `is comet, which has no jar for Spark ${sparkVersion}`, fix);
  }
  yield* checkSettings(app);
  yield* checkMemory(app, comet);
}
