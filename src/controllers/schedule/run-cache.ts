import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import { SCHEDULE } from "../../api/schedule.ts";
import type { Caches } from "../../runtime/caches.ts";
import { keyOf, namespaceOf } from "../../runtime/queue-keys.ts";
import { RecentlyDeleted } from "../../runtime/recently-deleted.ts";
import { type RunView, viewRun } from "./run-manifest.ts";

/** Indexes the cached applications by their schedule, and has a schedule reconciled when one of its runs changes. */
export class RunCache {
  /** A time to live of 0 deletes a run before its schedule has seen how it ended. */
  readonly deleted = new RecentlyDeleted<RunView>();
  /** By the schedule's key, and then by the run's. */
  readonly #runs = new Map<string, Map<string, RunView>>();
  readonly #scheduleByRun = new Map<string, string>();

  constructor(caches: Caches) {
    caches.onChange(APPLICATION, (key, app, isDeleted) => this.#update(caches, key, app, isDeleted));
  }

  of(schedule: string): RunView[] {
    return [...(this.#runs.get(schedule)?.values() ?? [])];
  }

  #update(caches: Caches, key: string, app: StoredApplication, isDeleted: boolean): void {
    const earlier = this.#scheduleByRun.get(key);
    if (earlier) {
      this.#scheduleByRun.delete(key);
      this.#runs.get(earlier)?.delete(key);
      if (this.#runs.get(earlier)?.size === 0) this.#runs.delete(earlier);
      caches.enqueue(earlier);
    }
    const run = viewRun(app);
    if (!run) return;
    const schedule = keyOf(SCHEDULE, { namespace: namespaceOf(key), name: run.schedule.name });
    if (!isDeleted) {
      this.#scheduleByRun.set(key, schedule);
      this.#runs.set(schedule, (this.#runs.get(schedule) ?? new Map<string, RunView>()).set(key, run));
    } else if (caches.isSubscribed) this.deleted.add(schedule, run);
    caches.enqueue(schedule);
  }
}
