import type { OperatorSettings } from "../runtime/settings.ts";
import type { KubeflowMetricSettings } from "./application/kubeflow-metrics.ts";
import type { ScheduleSettings } from "./schedule/decide-types.ts";

/** The operator's flags: the runtime's settings, and those that only some kinds read. */
export interface Settings extends OperatorSettings {
  /** The cap on running applications in each namespace, or 0 for none. */
  maxRunning: number;
  kubeflowMetrics: KubeflowMetricSettings;
  schedule: ScheduleSettings;
}
