import type { Receivers } from "../alerts/receivers.ts";
import type { Kind } from "../api/manifest.ts";
import type { LeaseOptions } from "../kube/leader-election.ts";
import type { RenderSettings } from "../plan/operator-settings.ts";
import type { WorkloadSettings } from "../workload/decide-types.ts";

export interface Address {
  host?: string;
  port: number;
}

export interface OperatorSettings {
  /** In place of $KUBECONFIG. */
  kubeconfig?: string;
  /** The namespaces that are served by name, with "" for all. */
  namespaces: string[];
  /** The namespaces that match this label selector are served too. */
  namespaceSelector?: string;
  /** The operator's namespace. Absent for that of its pod, if it runs in one. */
  ownNamespace?: string;
  /** The ids of the optional kinds that are served. */
  optionalKinds?: string[];
  /** The limit on requests to the API server, if there is one. */
  rate?: { perSecond: number; burst: number };
  workload: WorkloadSettings;
  receivers: Receivers;
  concurrency: number;
  watchSeconds: number;
  /** Absent where it is turned off. */
  healthAddress?: Address;
  metricsAddress?: Address;
  metricsPath: string;
  leaderElection?: Omit<LeaseOptions, "identity" | "namespace"> & { namespace?: string };
  render: RenderSettings;
}

export const isServed = ({ optionalKinds }: OperatorSettings, { id, optional }: Kind): boolean =>
  !optional || !!optionalKinds?.includes(id);
