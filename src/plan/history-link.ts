import type { StoredRecord } from "../api/status.ts";
import type { Resolved } from "./resolve/resolved.ts";

const LOG_DIR = "spark.eventLog.dir";

/** Undefined for an attempt that writes no event log, or writes it where the server does not look. */
export function historyLink({ attempt, conf, settings: { history, defaultConf } }: Resolved): StoredRecord["history"] {
  const [written, read = written] = [conf.get(LOG_DIR), defaultConf[LOG_DIR]].map((folder) =>
    folder?.replace(/(?<!\/)\/+$/, ""),
  );
  if (!history || !conf.isTrue("spark.eventLog.enabled") || written !== read) return undefined;
  return {
    url: `${history.url.replace(/(?<!\/)\/+$/, "")}/history/${attempt.sparkAppId}/jobs/`,
    service: history.service,
  };
}
