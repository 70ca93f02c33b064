// The JVM throws OutOfMemoryError for want of threads, metaspace and direct memory too, which more heap does not mend.

/** With which Spark's handler of uncaught errors ends a JVM, for any OutOfMemoryError. */
export const OUT_OF_MEMORY_EXIT = 52;

const OUT_OF_MEMORY = /^(java\.lang\.|org\.apache\.spark\.memory\.Spark)OutOfMemoryError\b/;
/** Spark's own pool for sorts and joins is a share of the heap. */
const OF_HEAP =
  /(?<!off-|native )heap|GC overhead limit|Unable to acquire \d+ bytes|UNABLE_TO_ACQUIRE_MEMORY|enough memory (for|to)/i;
/** As text, or as Spark's JSON log has it. */
const IN_LOG = /java\.lang\.OutOfMemoryError(?:(?:: |","msg":")([^\r\n"]*))?/;

export const isMemoryError = (exception: string): boolean => OUT_OF_MEMORY.test(exception);
export const isOutOfHeap = (error: string): boolean => OF_HEAP.test(error.split("\n", 1)[0] ?? "");

/** The last OutOfMemoryError that comes after words which `isLead` knows, on their line or at the start of the next. */
export function memoryErrorAfter(isLead: (words: string) => boolean, log: string): string | undefined {
  const lines = log.split("\n");
  for (let at = lines.length - 1; at >= 0; at--) {
    const found = IN_LOG.exec(lines[at] ?? "");
    if (found && isLead(found.index > 0 ? found.input.slice(0, found.index) : (lines[at - 1] ?? "")))
      return `java.lang.OutOfMemoryError${found[1] ? `: ${found[1]}` : ""}`;
  }
  return undefined;
}

/** One that ended a thread, and with it Spark or the whole JVM. */
export const uncaughtMemoryError = (log: string): string | undefined =>
  memoryErrorAfter((words) => /[Uu]ncaught \w+ in thread|Exception in thread|Terminating due to/.test(words), log);
