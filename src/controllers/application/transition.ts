// What metrics are made from: the caches as they stand at a scrape, and each step that an application takes.
import { Gauge, type Registry } from "prom-client";
import type { StoredApplication } from "../../api/application.ts";
import type { StoredConnect } from "../../api/connect.ts";
import type { StoredSchedule } from "../../api/schedule.ts";
import type { PastAttempt, State } from "../../api/status.ts";

export interface Readings {
  applications: () => StoredApplication[];
  schedules: () => StoredSchedule[];
  connects: () => StoredConnect[];
  queueDepth: () => number;
  isLeading: () => boolean;
}

export type Sample = [labels: Record<string, string>, value: number];

/** A gauge that is read at each scrape, and so cannot drift from the truth. Samples with the same labels add up. */
export function readGauge(
  registry: Registry,
  about: { name: string; help: string; labelNames?: string[] },
  read: () => Sample[],
): void {
  new Gauge({
    ...about,
    registers: [registry],
    collect() {
      this.reset();
      for (const [labels, value] of read()) this.inc(labels, value);
    },
  });
}

export const stateOf = ({ status }: StoredApplication): State | "NEW" => status?.applicationState?.state || "NEW";

export interface Step {
  before: StoredApplication;
  after: StoredApplication;
  /** The state, if it is another than before. */
  entered?: string;
  hasNewDriver: boolean;
  closed?: PastAttempt;
}

/** Undefined for a takeover, which only writes down what Kubeflow's operator has counted. */
export function stepBetween(before: StoredApplication, after: StoredApplication): Step | undefined {
  const [was, is] = [before.status?.firesteel, after.status?.firesteel];
  if (!was && is?.inherited) return undefined;
  const last = is?.attempts?.at(-1);
  return {
    before,
    after,
    entered: stateOf(after) === stateOf(before) ? undefined : stateOf(after),
    hasNewDriver: !!is?.driverUID && is.driverUID !== was?.driverUID,
    closed: last?.run === was?.attempts?.at(-1)?.run ? undefined : last,
  };
}
