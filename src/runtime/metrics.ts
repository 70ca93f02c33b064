import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";

export type Sample = [labels: Record<string, string>, value: number];
type About = { name: string; help: string; labelNames?: string[] };

const BUCKETS = [0.005, 0.025, 0.1, 0.5, 2.5, 10];

/** 0 for a time that is absent or in the future. */
export const secondsSince = (time: string | null | undefined, now = Date.now()): number =>
  Math.max((now - Date.parse(time ?? "")) / 1000, 0) || 0;

export const maximum = (values: number[]): number => values.reduce((a, b) => Math.max(a, b), 0);

/** The operator's own metrics, and the registry to which each controller adds its kind's. */
export class Metrics {
  readonly registry = new Registry();
  readonly reconciles = new Histogram({
    name: "firesteel_reconcile_duration_seconds",
    help: "Reconciles of an object, by controller and by result: done, stale or error.",
    labelNames: ["controller", "result"],
    buckets: BUCKETS,
    registers: [this.registry],
  });
  readonly requests = new Histogram({
    name: "firesteel_api_request_duration_seconds",
    help: "Requests to the API server, until the answer begins. Code 0 is no answer.",
    labelNames: ["method", "code"],
    buckets: BUCKETS,
    registers: [this.registry],
  });
  readonly alerts = new Counter({
    name: "firesteel_alert_tries_total",
    help: "Tries to send an alert, by receiver and by result: delivered or failed.",
    labelNames: ["receiver", "result"],
    registers: [this.registry],
  });
  readonly #isLeading: () => boolean;

  constructor(isLeading: () => boolean, queueDepth: () => number) {
    const { registry } = this;
    this.#isLeading = isLeading;
    collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
    // Prometheus keeps the suffix _total for counters. Each of these gauges also exists without it.
    for (const { name } of registry.getMetricsAsArray())
      if (name.endsWith("_total") && registry.getSingleMetric(name) instanceof Gauge) registry.removeSingleMetric(name);
    this.gauge({ name: "firesteel_queue_depth", help: "Objects that wait to be reconciled." }, () => [
      [{}, queueDepth()],
    ]);
    this.gauge({ name: "firesteel_leader", help: "1 if this replica is the leader." }, () => [
      [{}, Number(isLeading())],
    ]);
  }

  /** A gauge that is computed at each scrape, and so cannot drift. Samples with the same labels add up. */
  gauge(about: About, read: () => Sample[]): void {
    new Gauge({
      ...about,
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [labels, value] of read()) this.inc(labels, value);
      },
    });
  }

  /** A gauge over the cluster's objects. A standby replica reports none, so that a sum over the replicas is right. */
  leaderGauge(about: About, read: () => Sample[]): void {
    this.gauge(about, () => (this.#isLeading() ? read() : []));
  }

  /** Counts how often `read` gives each known value. The list is fixed, so no object can add a series. */
  countBy(name: string, help: string, label: string, known: readonly string[], read: () => unknown[]): void {
    this.leaderGauge({ name, help, labelNames: [label] }, () => {
      const values = read();
      return known.map((value) => [{ [label]: value }, values.filter((other) => other === value).length]);
    });
  }

  counterByReason(name: string, help: string, reasons: readonly string[]): Counter<"reason"> {
    const counter = new Counter({ name, help, labelNames: ["reason"], registers: [this.registry] });
    // A series that does not start at 0 hides its first increase from Prometheus.
    for (const reason of reasons) counter.inc({ reason }, 0);
    return counter;
  }
}
