import { collectDefaultMetrics, Gauge, Registry } from "prom-client";
import type { StoredApplication } from "../api/application.ts";
import { type KubeflowMetricSettings, kubeflowMetrics } from "../controllers/application/kubeflow-metrics.ts";
import { type OwnMetrics, ownMetrics } from "../controllers/application/metrics.ts";
import { type Readings, stepBetween } from "../controllers/application/transition.ts";

export interface Metrics extends Omit<OwnMetrics, "countStep"> {
  registry: Registry;
  /** Counters move only with a status that this process has stored, so nothing is counted again after a restart. */
  countApplication(before: StoredApplication, after: StoredApplication): void;
}

export function createMetrics(readings: Readings, settings: KubeflowMetricSettings): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  // Prometheus keeps this ending for counters. Each has a twin without it.
  for (const { name } of registry.getMetricsAsArray())
    if (name.endsWith("_total") && registry.getSingleMetric(name) instanceof Gauge) registry.removeSingleMetric(name);
  const own = ownMetrics(registry, readings);
  const countForKubeflow = kubeflowMetrics(registry, readings, settings);
  return {
    ...own,
    registry,
    countApplication(before, after) {
      const step = stepBetween(before, after);
      if (!step) return;
      own.countStep(step);
      countForKubeflow(step);
    },
  };
}
