import type { StoredApplication } from "../../api/application.ts";
import type { PastAttempt } from "../../api/status.ts";
import { stateOf } from "../../workload/status-summary.ts";

/** What one status write changed, for the counters. */
export interface Transition {
  before: StoredApplication;
  after: StoredApplication;
  /** The new state, if the state has changed. */
  entered?: string;
  hasNewDriver: boolean;
  endedAttempt?: PastAttempt;
}

const lastAttemptOf = ({ status }: StoredApplication): PastAttempt | undefined => status?.firesteel?.attempts?.at(-1);

/** Undefined for an adoption, which only records what Kubeflow's operator has counted already. */
export function transitionOf(before: StoredApplication, after: StoredApplication): Transition | undefined {
  const [was, is] = [before.status?.firesteel, after.status?.firesteel];
  if (!was && is?.inherited) return undefined;
  return {
    before,
    after,
    entered: stateOf(after.status) === stateOf(before.status) ? undefined : stateOf(after.status),
    hasNewDriver: !!is?.driverUID && is.driverUID !== was?.driverUID,
    endedAttempt: lastAttemptOf(after)?.run === lastAttemptOf(before)?.run ? undefined : lastAttemptOf(after),
  };
}
