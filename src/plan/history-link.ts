import type { StoredRecord } from "../api/status.ts";
import { trimSlashes } from "./names-labels-and-paths.ts";
import type { Resolved } from "./resolve/resolved.ts";

const LOG_DIR = "spark.eventLog.dir";

/** The link to the history server. Undefined for an attempt that writes no event log, or writes it where the server does not look. */
export function historyLink({
  attempt,
  conf,
  runOn,
  settings: { history, defaultConf },
}: Resolved): StoredRecord["history"] {
  // A Connect server writes one log for all its jobs, and a standalone master chooses the id.
  if (runOn) return undefined;
  const [written, read = written] = [conf.get(LOG_DIR), defaultConf[LOG_DIR]].map((dir) => dir && trimSlashes(dir));
  if (!history || !conf.isTrue("spark.eventLog.enabled") || written !== read) return undefined;
  return { url: `${trimSlashes(history.url)}/history/${attempt.sparkAppId}/jobs/`, service: history.service };
}
