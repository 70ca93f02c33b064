import type { Receivers } from "../alerts/receivers.ts";
import type { KubeflowMetricSettings } from "../controllers/application/kubeflow-metrics.ts";
import type { ScheduleSettings } from "../controllers/schedule/status-builder.ts";
import type { LeaseOptions } from "../kube/lease.ts";
import type { RenderSettings } from "../plan/settings.ts";
import type { WorkloadSettings } from "../workload/decision.ts";

export interface Address {
  host?: string;
  port: number;
}

export interface OperatorSettings {
  /** In place of $KUBECONFIG. */
  kubeconfig?: string;
  /** The namespaces that are served by name, with "" for all. */
  namespaces: string[];
  /** Those with these labels are served too. */
  namespaceSelector?: string;
  /** Absent for the pod's own, if it runs in one. */
  ownNamespace?: string;
  /** Absent for no limit. */
  rate?: { perSecond: number; burst: number };
  lifecycle: WorkloadSettings & ScheduleSettings;
  receivers: Receivers;
  concurrency: number;
  /** The cap on running applications in each namespace; 0 for none. */
  maxRunning: number;
  watchSeconds: number;
  /** Absent where it is turned off. */
  healthAddress?: Address;
  metricsAddress?: Address;
  metricsPath: string;
  kubeflowMetrics: KubeflowMetricSettings;
  leaderElection?: Omit<LeaseOptions, "identity" | "namespace"> & { namespace?: string };
  render: RenderSettings;
}
