// The JVM throws OutOfMemoryError when it lacks threads, metaspace or direct memory too, and more heap fixes none of those.

/** The exit code that Spark's uncaught-exception handler gives for any OutOfMemoryError. */
export const OUT_OF_MEMORY_EXIT = 52;

const OUT_OF_MEMORY = /^(java\.lang\.|org\.apache\.spark\.memory\.Spark)OutOfMemoryError\b/;
/** Spark's own pool for sorts and joins is a share of the heap. */
const HEAP_SHORTAGE =
  /(?<!off-|native )heap|GC overhead limit|Unable to acquire \d+ bytes|UNABLE_TO_ACQUIRE_MEMORY|enough memory (for|to)/i;
/** Matches both the text log and Spark's JSON log. */
const IN_LOG = /java\.lang\.OutOfMemoryError(?:(?:: |","msg":")([^\r\n"]*))?/;

export const isMemoryError = (exception: string): boolean => OUT_OF_MEMORY.test(exception);
export const isOutOfHeap = (error: string): boolean => HEAP_SHORTAGE.test(error.split("\n", 1)[0] ?? "");

/** The last OutOfMemoryError after text that `isPrefix` accepts, on the same line or at the start of the next line. */
export function findMemoryErrorAfter(isPrefix: (text: string) => boolean, log: string): string | undefined {
  const lines = log.split("\n");
  for (let at = lines.length - 1; at >= 0; at--) {
    const found = IN_LOG.exec(lines[at] ?? "");
    if (found && isPrefix(found.index > 0 ? found.input.slice(0, found.index) : (lines[at - 1] ?? "")))
      return `java.lang.OutOfMemoryError${found[1] ? `: ${found[1]}` : ""}`;
  }
  return undefined;
}

/** The last OutOfMemoryError that ended a thread, and with it Spark or the whole JVM. */
export const findUncaughtMemoryError = (log: string): string | undefined =>
  findMemoryErrorAfter((text) => /[Uu]ncaught \w+ in thread|Exception in thread|Terminating due to/.test(text), log);
