// What the rule in sleep.ts needs to know: which jobs name each server, and what its session reporter last printed.
import { CONNECT, type SleepRecord, type StoredConnect, sleepAfterMs } from "../../api/connect.ts";
import { messageOf } from "../../kube/api-error.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import type { Caches } from "../../runtime/caches.ts";
import type { ReconcileContext } from "../../runtime/controller.ts";
import { keyOf } from "../../runtime/queue-keys.ts";
import { type JobsOnServers, jobsOnServers } from "../jobs-on-servers.ts";
import { parseReport, REPORT_SECONDS, REPORTER, type SessionReport } from "./session-reporter.ts";
import { decideSleep, type SleepDecision, type Use } from "./sleep.ts";

/** The kubelet leaves out a line that is older, by its own clock, so a reporter that hangs reports nothing. */
const LAST_FRESH_LINE = { container: REPORTER, tailLines: 1, sinceSeconds: 2 * REPORT_SECONDS, limitBytes: 200 };

async function readReport({ client, log, object }: ReconcileContext<StoredConnect>): Promise<SessionReport | null> {
  const path = pathOf(RESOURCES.Pod, object.metadata.namespace, object.status?.server?.podName ?? "-", "log");
  try {
    return parseReport(await client.text({ path, query: LAST_FRESH_LINE, deadlineMs: 5000 })) ?? null;
  } catch (error) {
    log.warn({ error: messageOf(error) }, "could not read the session reporter's log");
    return null;
  }
}

/** All that it keeps is by the server's queue key. After a restart, the applications and the status give what matters. */
export class UsageCache {
  readonly #jobs: JobsOnServers;
  readonly #servers = new Map<string, Pick<Use, "jobSeenAt" | "nextLookAt"> & { record?: SleepRecord }>();

  constructor(caches: Caches) {
    this.#jobs = jobsOnServers(caches);
    this.#jobs.onFirstOrLast((kind, server) => {
      const key = keyOf(CONNECT, server);
      const known = kind === CONNECT.kind && this.#servers.get(key);
      if (!known) return;
      known.jobSeenAt = Date.now();
      caches.enqueue(key);
    });
  }

  /** Decides for this reconcile, and gives the time at which to decide again. */
  async decideSleep(context: ReconcileContext<StoredConnect>): Promise<number | undefined> {
    const { key, object } = context;
    if (!sleepAfterMs(object.spec)) return this.forget(key);
    const known = this.#servers.get(key) ?? {};
    this.#servers.set(key, known);
    const decide = (report?: Use["report"]): SleepDecision =>
      decideSleep(object, { ...known, hasJobs: this.#jobs.on(CONNECT, object.metadata).size > 0, report }, Date.now());
    let decision = decide();
    if (decision.needsReport) {
      decision = decide(await readReport(context));
      known.nextLookAt = decision.record?.keptAwakeBy === "Job" ? undefined : decision.requeueAt;
    }
    known.record = decision.record;
    return decision.requeueAt;
  }

  /** The record that this reconcile is to store. */
  sleepOf({ metadata }: StoredConnect): SleepRecord | undefined {
    return this.#servers.get(keyOf(CONNECT, metadata))?.record;
  }

  forget(key: string): undefined {
    this.#servers.delete(key);
  }
}
