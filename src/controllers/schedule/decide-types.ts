// The inputs and the outputs of the state machine in decide.ts.
import type { Finding } from "../../api/finding.ts";
import type { RunPolicy } from "../../api/firesteel-spec.ts";
import type { PastRun, ScheduleStatus } from "../../api/schedule.ts";
import type { Effects } from "../../workload/decision-builder.ts";
import type { DeliveryOf } from "../../workload/pending-alerts.ts";
import type { Step } from "../../workload/step.ts";
import type { SkipReason } from "./run-history.ts";
import type { DueRun, Precision, RunView } from "./run-manifest.ts";

export type SchedulePrerequisite =
  { kind: "findings" } | { kind: "liveRuns"; names: string[] } | { kind: "create"; due: DueRun };
export type ScheduleStep = Step<SchedulePrerequisite>;

export interface ScheduleSettings {
  /** The time zone of schedules that name none. */
  localZone: string;
  precision?: Precision;
}

export interface ScheduleObserved extends ScheduleSettings {
  policyDefaults?: RunPolicy;
  /** The runs of any schedule of this name, including those that were just deleted. */
  runs: RunView[];
  deliveryOf?: DeliveryOf;
  hasLiveDriver: (run: PastRun) => boolean;

  // The rest are the answers to prerequisites.
  findings?: Finding[];
  liveRuns?: true;
  /** `run` is absent if an application that is no schedule's run has the name. */
  created?: { run?: RunView; refusal?: string };
}

export interface ScheduleAction {
  /** `replace` keeps the object until its pods are deleted. `discard` deletes the object only if it is unchanged. */
  kind: "release" | "replace" | "discard";
  run: RunView;
}

export interface ScheduleDecision extends Effects<ScheduleAction> {
  kind: "decided";
  status: ScheduleStatus;
  /** These two are for metrics. */
  lateByMs?: number;
  skips: SkipReason[];
}
